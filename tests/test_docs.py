"""The manual's examples run, and print what it says they print."""

import re
import shlex
from pathlib import Path

import pytest

from bifurcation.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md"])
def test_examples(page, tmp_path, monkeypatch, capsys):
    text = (ROOT / page).read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names, ran = {}, 0
    for block in re.finditer(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        language, body = block.groups()
        if language == "toml":
            Path(re.findall(r"`(\w+\.toml)`", text[: block.start()])[-1]).write_text(body, encoding="utf-8")
        elif language == "python":
            capsys.readouterr()
            exec(body, names)
            ran += 1
        elif language == "text":
            assert capsys.readouterr().out == body
        elif language == "sh":
            for line in body.splitlines():
                assert main(shlex.split(line)[1:]) == 0, line
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r'(?:\]\(|src=")([^)"]+)', page.read_text(encoding="utf-8")):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], target
