import pickle

import pytest
from formats.rates import rates

import bifurcation as bf
from bifurcation.limits import MAX_FILE_BYTES

SIS = """\
name = "Año"
infected = ["I"]

[parameters]
beta = 0.5  # [not a table]
"µ" = { value = "1/4", label = '\\mu' }

[equations]
I = '''beta*I*(1 - I)
  - µ*I'''
R = "I - R"
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load("a.toml", SIS.replace("\n", line_end).encode(encoding)) == load("b.toml", SIS)


def test_a_code_page_is_read_with_a_warning(load):
    with pytest.warns(UserWarning, match="read as Windows-1252; if 'name = \"Año\"'"):
        assert load("a.toml", SIS.encode("cp1252")) == load("b.toml", SIS)


def test_text_pasted_from_a_pdf(load):
    text = "```toml\n[parameters]\nμ\u00a0=\u00a0−2\nϕ = 3\n[equations]\nξ = “µ·ξ² − 2×φ + 10⁻¹”\n[initial]\nξ = 3\n```"
    assert rates(load("m.toml", text)) == pytest.approx({"ξ": -18 - 6 + 0.1})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"I - R"', '"I - RR"', r"line 11: \[equations\] R: unknown name 'RR'"),
        ('"I - R"', '"beta R I"', r"line 11: .*'\*' is missing"),
        ('"I - R"', '"9^9^9^9"', "line 11: .*not finite"),
        ('"I - R"', "\"__import__('os')\"", "line 11: .*not a function"),
        ("I - R", "(" * 45 + "R" + ("*R" * 50 + ")") * 45, "line 11: .*limit of 100"),
        ('"I - R"', "I - R", "line 11: .*in quotes"),
        ('"I - R"', '"I - R', "line 11: .*Close the quotes"),
        ("R =", "dR/dt =", "line 11: .*name alone"),
        ("R =", "I =", "line 11: .*given twice"),
        ("0.5", "0,5", "line 5: .*decimals with a point"),
        ("0.5", ".5", "line 5: .*both sides of the point"),
        ("0.5", "nan", "line 5: .*not finite"),
        ("0.5", "9" * 5000, "too many digits"),
        ("0.5", "[" * 5000, "line 5: .*limit of 100"),
        ("value", "valeu", "line 6: .*Did you mean 'value'"),
        ("'\\mu'", '"\\mu"', "line 6: .*single quotes"),
        ("'\\mu'", '"\\beta"', "line 6: .*single quotes"),
        ("[parameters]", "[Parameter]", "line 4: .*Did you mean 'parameters'"),
        ('["I"]', '["J"]', "line 2: infected: 'J' is not a state"),
        ('infected = ["I"]\n\n[parameters]', '[parameters]\ninfected = ["I"]', "line 3: .*Move `infected` above"),
        ('R = "I - R"', "nonnegative = true", "line 11: .*Move `nonnegative` above"),
        ('name = "Año"', 'network = { nodes = ["a"], edges = 3 }', "line 1: .*list of edges"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_the_file_and_line(load, old, new, message):
    with pytest.raises(bf.InputError, match=f"m.toml.*{message}") as caught:
        load("m.toml", SIS.replace(old, new))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_period_below_a_header_is_noticed(load):
    with pytest.warns(UserWarning, match="Move `period` above"):
        load("m.toml", '[equations]\nx = "cos(2*pi*t) - x"\nperiod = 1')


def test_files_that_cannot_be_read(load, tmp_path):
    load("model.toml", SIS)
    with pytest.raises(bf.InputError, match="no such file. Did you mean 'model.toml'"):
        bf.load(tmp_path / "modle.toml")
    with pytest.raises(bf.InputError, match="folder"):
        bf.load(tmp_path)
    with pytest.raises(bf.InputError, match="limit of 20 MB"):
        load("large.toml", b"#" * (MAX_FILE_BYTES + 1))
    with pytest.raises(bf.InputError, match="workbook"):
        load("book.toml", b"PK\x03\x04")
