"""Sweeps of models whose thresholds are known in closed form."""

import csv
import json
import pickle

import numpy as np
import pytest
from common import MODELS, load

import bifurcation as bf
from bifurcation import progress
from bifurcation.cli import main
from bifurcation.uncertainty.matching import match_points
from bifurcation.uncertainty.outcome import Outcome, Sighting

SIS = bf.Model({"I": "beta*I*(1 - I) - sqrt(g)*I"}, {"beta": 2, "g": 1}, infected=["I"])


def sweep(*arguments, **options):
    return bf.sweep(*arguments, workers=1, **options)


@pytest.fixture(scope="module")
def vaccine():
    uncertain = {"phi": "loguniform(0.002, 0.1)", "sigma": (0.1, 0.4)}
    return sweep(load("sis_vaccination"), uncertain, vary={"beta": (0.5, 8)}, samples=16)


@pytest.fixture(scope="module")
def partly_failed():
    return sweep(SIS, posterior={"g": [1, -1, 2.25, 0.49, 16, 4.84]}, vary={"beta": (0.5, 3)})


def test_thresholds_folds_and_directions_of_the_vaccine_model(vaccine):
    phi, sigma, leave, wane = vaccine.parameters["phi"], vaccine.parameters["sigma"], 1.01, 0.02
    threshold = leave * (wane + phi) / (wane + sigma * phi)
    # Endemic states solve a quadratic in I. It is backward if the linear term is negative at the threshold.
    backward = sigma * (leave - threshold) + wane + sigma * phi < 0
    fold = (sigma * leave - wane - sigma * phi + 2 * np.sqrt(sigma * (1 - sigma) * phi * leave)) / sigma
    assert 0 < backward.sum() < 16
    np.testing.assert_allclose(vaccine.R0, 3 / threshold, rtol=1e-10)
    np.testing.assert_allclose(vaccine.outputs["branch"], threshold, rtol=1e-9)
    np.testing.assert_allclose(vaccine.outputs["fold"], np.where(backward, fold, np.nan), rtol=1e-9)
    np.testing.assert_allclose(vaccine.outputs["R0 at fold"], np.where(backward, fold / threshold, np.nan), rtol=1e-9)
    assert vaccine.backward_share == vaccine.share("fold") == backward.mean()
    assert vaccine.quantiles("fold", [0.5])[0.5] == pytest.approx(np.median(fold[backward]))
    assert vaccine.prcc("branch")["phi"] > 0.8 and vaccine.prcc("R0")["sigma"] > 0.5
    assert f"backward in {backward.sum()} of 16" in str(vaccine) and not vaccine.warnings


def test_r0_quantiles_and_progress():
    reports = []
    with progress.listening(lambda *report: reports.append(report)):
        result = sweep(SIS, {"beta": (1, 3)}, samples=128)
    for level, value in result.quantiles().items():
        assert value == pytest.approx(1 + 2 * level, abs=2 / 64)
    assert reports == [("samples", 128)] * 128 and result.backward_share is None


@pytest.mark.parametrize(
    ("name", "uncertain"),
    [
        ("yellow_fever_migration", {"v": (0, 1), "delta": "50%"}),
        ("sirs_closed", {"gamma": "50%", "mu": "50%"}),
        ("dengue_one_city", {"mu_M": "50%"}),
        ("towns", {"alpha": "50%"}),
        ("seasonal_seir", {"gamma": "10%"}),
    ],
)
def test_each_r0_is_that_of_the_sample_on_its_own(name, uncertain):
    result = sweep(load(name), uncertain, samples=3)
    for index, number in enumerate(result.R0):
        alone = result.model.set({key: column[index] for key, column in result.parameters.items()})
        assert number == pytest.approx(bf.reproduction_number(alone).R0, rel=1e-9)


def test_a_second_disease_free_state_in_some_samples_is_not_missed():
    equations = {"S": "-(S - 1)*((S - 3)^2 - a) - S*I", "I": "S*I - I"}
    result = sweep(bf.Model(equations, {"a": -1}, infected=["I"]), posterior={"a": [-1, -2, 1]})
    np.testing.assert_allclose(result.R0, [1, 1, 4])
    assert result.warnings[0].startswith("In 1 of 3 samples (2): 2 equilibria are stable")


def test_a_starting_population_that_is_uncertain():
    model = bf.Model({"S": "-S*I", "I": "S*I - I"}, {"N": 2}, infected=["I"], initial={"S": "N", "I": 0})
    result = sweep(model, {"N": (1, 5)}, samples=4)
    np.testing.assert_allclose(result.R0, result.parameters["N"])


def test_bands_are_quantiles_of_the_stable_state(partly_failed):
    bands = partly_failed.bands
    prevalence = np.sort(np.maximum(1 - np.array([[1], [1.5], [0.7], [4], [2.2]]) / bands.grid, 0), axis=0)
    np.testing.assert_allclose(bands.highest, prevalence, atol=2e-4)
    assert (bands.share == 1).all() and not bands.two_levels


def test_bands_of_cycles_span_their_amplitude():
    equations = {"x": "(m - a)*x - y - x*(x^2 + y^2)", "y": "x + (m - a)*y - y*(x^2 + y^2)"}
    result = sweep(bf.Model(equations, {"m": 0, "a": 0}), posterior={"a": [0.2]}, vary={"m": (0, 1)}, cycles=True)
    bands = result.bands
    away = np.abs(bands.grid - 0.2) > 0.02
    radius = np.sqrt(np.maximum(bands.grid - 0.2, 0))[away]
    np.testing.assert_allclose([bands.lowest[2, away], bands.highest[2, away]], [-radius, radius], atol=2e-3)
    assert bands.two_levels and result.R0 is None and result.outputs["hopf"] == pytest.approx([0.2])


def test_failed_samples_are_counted_and_shown_everywhere(partly_failed, tmp_path):
    result = partly_failed
    assert len(result) == 6 and [(f.sample, f.parameters) for f in result.failures] == [(1, {"g": -1})]
    np.testing.assert_allclose(result.outputs["branch"], [1, np.nan, 1.5, 0.7, np.nan, 2.2])
    assert result.share("branch") == 0.8 and result.backward_share == 0
    assert "1 failed" in str(result) and "g = -1" in str(result) and "1 of 6 samples failed" in result.warnings[0]
    assert "backward in 0 of 4 samples (0%). In 1 more" in str(result)
    for view in ("bands", "distribution", "prcc"):
        assert result.plot(view=view).get_title("left") == "1 of 6 samples failed"
    result.save(tmp_path / "all.csv")
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    assert [bool(row["failure"]) for row in rows] == [False, True, False, False, False, False]
    with pytest.raises(bf.InputError, match="all 2 samples failed. The first, with g = -1"):
        sweep(SIS, posterior={"g": [-1, -2]})


def test_a_fold_that_leaves_the_range_does_not_pass_on_its_name():
    model = bf.Model({"x": "r - a + 3*x - x^3"}, {"r": 0, "a": 0})
    result = sweep(model, posterior={"a": [-4, -3.5, 0, 3.5, 4]}, vary={"r": (-3, 3)})
    folds = sorted(result.outputs.values(), key=lambda values: values[2])
    np.testing.assert_allclose(folds, [[np.nan, np.nan, -2, 1.5, 2], [-2, -1.5, 2, np.nan, np.nan]])


def test_like_points_are_matched_by_where_the_parameters_put_them():
    shift = np.linspace(-4, 4, 33)
    truth = np.array([shift + 2, shift + 5, shift + 8])
    truth[(truth < 0) | (truth > 9.5)] = np.nan
    outcomes = [
        Outcome(index, special=tuple(Sighting("hopf", "", 1, "", x, None, "") for x in column[np.isfinite(column)]))
        for index, column in enumerate(truth.T)
    ]
    points, warnings = match_points(outcomes, {"shift": np.exp(shift), "idle": np.random.default_rng(0).random(33)})
    assert [point.name for point in points] == ["hopf 1", "hopf 2", "hopf 3"] and "by position" in warnings[0]
    np.testing.assert_array_equal([point.values for point in points], truth)


def test_imported_cases_have_diagrams_but_no_r0():
    model = bf.Model({"I": "beta*I*(1 - I) - I + m*(1 - I)"}, {"beta": 2, "m": 0.01}, infected=["I"])
    result = sweep(model, {"m": "50%"}, vary={"beta": (0.5, 3)}, samples=2)
    assert result.R0 is None and not result.failed and "R0 is not given" in result.warnings[0]
    assert "No sample has a special point" in str(result) and result.plot().has_data()


def test_saved_and_pickled_results_are_whole(vaccine, partly_failed, tmp_path):
    for result in (vaccine, partly_failed):
        result.save(tmp_path / "saved.json")
        for again in (bf.load_result(tmp_path / "saved.json"), pickle.loads(pickle.dumps(result))):
            assert again.to_dict() == result.to_dict() and str(again) == str(result)
            assert not again.R0.flags.writeable
    (tmp_path / "saved.json").write_text(json.dumps(vaccine.to_dict() | {"R0": [1]}))
    with pytest.raises(bf.InputError, match="damaged"):
        bf.load_result(tmp_path / "saved.json")


def test_figures_show_the_numbers(vaccine):
    bars = vaccine.plot("R0", view="prcc").containers[0]
    assert sorted(bar.get_width() for bar in bars) == sorted(vaccine.prcc().values())
    ax = vaccine.plot("fold")
    assert ax.patches[0].get_data().values.sum() == 16 * vaccine.share("fold")
    assert ax.lines[-1].get_xdata()[0] == vaccine.quantiles("fold")[0.5]
    ax = vaccine.plot()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == vaccine.bands.highest.max() < ax.get_ylim()[1]
    with pytest.raises(bf.InputError, match="kept the bands of 'I'"):
        vaccine.plot("V")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sis.toml").write_text((MODELS / "sis_vaccination.toml").read_text())
    return lambda line: (main(["sweep", *line.split()]), *capsys.readouterr())


def test_the_command_computes_saves_and_draws_again(command, tmp_path):
    line = "sis.toml --draw phi=20% --vary beta=0.5:8 --samples 4 --workers 1 --method lhs --seed 3 --plot V"
    status, out, _ = command(f"{line} --json --out saved.json")
    same = sweep(
        load("sis_vaccination"), {"phi": "20%"}, vary={"beta": (0.5, 8)}, samples=4, method="lhs", seed=3, quantity="V"
    )
    assert status == 0 and json.loads(out) == same.to_dict()
    assert command("saved.json --plot fold --out fold.svg")[0] == 0 and (tmp_path / "fold.svg").exists()
    assert command("saved.json --seed 0")[0] == 2
    status, out, err = command("sis.toml --draw c=-1:3 --samples 4 --workers 1")
    assert status == 1 and "failed sample" in out and "1 of 4 samples failed" in err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "--draw beta=2:4"),
        ("--draw phi", "NAME=DISTRIBUTION"),
        ("--draw phii=1:2", "Did you mean 'phi'"),
        ("--draw phi=9% --view bands", "add --vary"),
        ("--draw phi=9% --plot I", "need a diagram"),
        ("--draw phi=9% --vary beta=1:2 --plot J", "'J'"),
        ("--draw phi=9% --vary beta=1:2 --plot I --view prcc", "special point"),
        ("--draw phi=9% --vary beta=1:2 --vary c=1:2", "one parameter"),
        ("--draw phi=9% --vary beta=1:2 --cycles --plot I+V", "one state"),
        ("--draw phi=9% --workers 0", "workers"),
        ("--posterior fit.csv --out fit.csv", "overwrite"),
    ],
)
def test_the_command_refuses_slips(command, line, words):
    status, out, err = command(f"sis.toml {line}")
    assert status == 2 and words in err and not out
