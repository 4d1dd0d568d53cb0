"""Files written by a release keep loading, whole. Add files to saved/; never rewrite one."""

import json
from pathlib import Path

import pytest

import bifurcation as bf

SAVED = Path(__file__).parent / "saved"


def contains(now, then):
    """A later release may add keys, but keeps every value."""
    if isinstance(then, dict):
        return all(key in now and contains(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == then


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.json")), ids=lambda path: path.name)
def test_a_saved_result_loads_whole_and_draws(path):
    result = bf.load_result(path)
    assert contains(result.to_dict(), json.loads(path.read_text(encoding="utf-8")))
    assert result.plot().has_data()


def test_a_model_file_loads_whole():
    assert bf.load(SAVED / "model-1.toml") == bf.load_result(SAVED / "diagram-1.json").model
