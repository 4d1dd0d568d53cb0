import json

import numpy as np
import pytest
from common import MODELS

import bifurcation as bf
from bifurcation.plotting.diagrams.naming import branch_names


def rivals(first="I1", second="I2", season="", **keys):
    equations = {
        "S": f"1 - S - (b1*{first} + b2*{second})*S{season}",
        first: f"b1*S*{first}{season} - 2*{first}",
        second: f"b2*S*{second}{season} - 4*{second}",
    }
    return bf.Model(equations, {"b1": 3, "b2": 5}, infected=[first, second], **keys)


def test_each_disease_has_its_own_number():
    model = bf.load(MODELS / "field" / "hiv_malaria.toml")
    v = type("Values", (), dict(model.values))
    hiv = v.bH * (v.muH + v.dH + v.etaA * v.kap) / ((v.muH + v.kap) * (v.muH + v.dH))
    to_hosts = v.bM * v.bite * v.gV / (v.muV * (v.gV + v.muV))
    to_vectors = v.bV * v.bite * (v.LV / v.muV) / (v.LH / v.muH) * v.gH / ((v.gH + v.muH) * (v.muH + v.dM + v.phi1))
    named = model.replace(strains={"HIV": "AH", "malaria": "IV"})
    assert [strain.name for strain in model._strains] == ["M", "H"]
    assert bf.reproduction_number(named).strain_R0 == pytest.approx(
        {"malaria": np.sqrt(to_hosts * to_vectors), "HIV": hiv}
    )
    assert "is not used" in bf.reproduction_number(model.replace(strains={"both": "IHM"})).warnings[-1]


def test_second_infections_belong_to_their_serotype():
    model = bf.load(MODELS / "field" / "four_serotypes.toml")
    assert model._strains[1].states == ("x12", "x2", "x32", "x42")
    assert model._strain_title(["x1", "x13", "x3"]) == "strains 1 and 3"


@pytest.mark.parametrize(
    ("states", "names"),
    [
        ("I1 I10", "1 10"),
        ("I_hiv I_hpv", "hiv hpv"),
        ("Ih1 Ih2", "1 2"),
        ("wild mutant", "wild mutant"),
        ("I IR", "I IR"),
    ],
)
def test_short_names(states, names):
    assert [strain.name for strain in rivals(*states.split())._strains] == names.split()


def test_one_cycle_is_no_strain():
    equations = {"S": "1 - S - S*I", "E": "S*I - E", "I": "E - I", "spilled": "(1 - spilled)*I - spilled"}
    assert bf.reproduction_number(bf.Model(equations, infected=["E", "I", "spilled"])).strain_R0 is None


def test_seasonal_strains():
    """With one infected state each, the periodic R0 is that of the average."""
    number = bf.reproduction_number(rivals(season="*(1 + 0.5*cos(2*pi*t))", period=1))
    assert number.strain_R0 == pytest.approx({"1": 1.5, "2": 1.25})


def test_a_pulse_that_clears_one_strain():
    """Halving I1 once a period adds ln 2 to its rate of removal."""
    number = bf.reproduction_number(rivals(period=1, pulses=[{"at": 0, "set": {"I1": "I1/2"}}]))
    assert number.strain_R0 == pytest.approx({"1": 3 / (2 + np.log(2)), "2": 1.25})


def test_a_strains_number_is_an_axis_and_its_name_a_legend(tmp_path):
    diagram = bf.trace(rivals(), {"b1": (1, 4)})
    assert {"strain 1 only", "strain 2 only"} <= set(branch_names(diagram))
    diagram.with_r0().save(tmp_path / "d.json")
    saved = bf.load_result(tmp_path / "d.json")
    assert saved.plot(axis="R0[1]").get_xlim() == pytest.approx((0.5, 2))
    assert saved.plot(axis="R0").get_xlim() == pytest.approx((1.25, 2))
    with pytest.raises(bf.InputError, match=r"The numbers are R0\[1\], R0\[2\]"):
        saved.plot(axis="R0[3]")


def groups(contacts, **keys):
    equations = {
        "S[a]": "1 - S[a] - S[a]*sum(b, C[a,b]*I[b]/N[b])",
        "I[a]": "S[a]*sum(b, C[a,b]*I[b]/N[b]) - I[a] + sum(b, m*I[b]) - sum(b, m*I[a])",
    }
    indices = {"a": len(contacts), "b": "a"}
    definitions = {"N[a]": "S[a] + I[a]"}
    return bf.Model(
        equations, {"C[a,b]": contacts, "m": 0}, definitions=definitions, indices=indices, infected=["I"], **keys
    )


def test_a_groups_contribution_is_the_slope_of_r0_in_its_row():
    contacts = np.random.default_rng(1).uniform(0, 1, (3, 3))

    def radius(row, factor):
        return np.abs(np.linalg.eigvals(contacts * np.where(np.arange(3) == row, factor, 1)[:, None])).max()

    slopes = {str(row + 1): (radius(row, 1 + 1e-5) - radius(row, 1 - 1e-5)) / 2e-5 for row in range(3)}
    document = json.loads(json.dumps(bf.reproduction_number(groups(contacts)).to_dict()))
    assert document["contributions"] == {"a": pytest.approx(slopes)}


def test_seasonal_contributions():
    """A season that scales all contacts alike, with equal recovery, leaves the shares of the average."""
    model = groups(np.array([[2, 1], [0.5, 1]]))
    equations = model.to_dict()["equations"]
    forced = {key: text.replace("C[a,b]", "(1 + 0.5*sin(2*pi*t))*C[a,b]") for key, text in equations.items()}
    seasonal, steady = (bf.reproduction_number(one) for one in (model.replace(equations=forced, period=1), model))
    assert seasonal.contributions["a"] == pytest.approx(steady.contributions["a"])


def test_many_groups_that_all_meet_and_move():
    """Long sums take a quicker way, on which movement must still count as a transfer."""
    size = 26
    contacts = np.random.default_rng(2).uniform(0, 0.2, (size, size))
    number = bf.reproduction_number(groups(contacts).set(m=0.05))
    moves = (1 + 0.05 * size) * np.eye(size) - 0.05
    assert number.F == pytest.approx(contacts) and number.V == pytest.approx(moves)
    assert number.R0 == pytest.approx(np.abs(np.linalg.eigvals(contacts @ np.linalg.inv(moves))).max())
