import math

import numpy as np
import pytest
from common import load
from scipy import stats

import bifurcation as bf


def test_logistic_growth_in_any_units():
    for capacity in (1e-9, 1.0, 1e9):
        run = bf.simulate(bf.Model({"x": f"x*(1 - x/{capacity})"}, initial={"x": capacity / 100}), 10)
        assert run.states["x"] / capacity == pytest.approx(1 / (1 + 99 * np.exp(-run.time)), rel=1e-8)


def test_a_stiff_model():
    run = bf.simulate(bf.Model({"x": "-1e8*(x - cos(t)) - sin(t)"}, initial={"x": 1}), 20)
    assert run.states["x"] == pytest.approx(np.cos(run.time), abs=1e-8)


def test_an_epidemic_returns_from_a_deep_trough():
    run = bf.simulate(bf.Model({"I": "(t - 12)*I"}, initial={"I": 1}), 24)
    assert run.states["I"].min() == pytest.approx(math.exp(-72), rel=1e-6)
    assert run.states["I"][-1] == pytest.approx(1, rel=1e-6)


def test_a_short_pulse_is_not_stepped_over():
    run = bf.simulate(bf.Model({"x": "heav(t - 50)*heav(50.5 - t)"}, initial={"x": 1}), 100)
    assert run.states["x"][-1] == pytest.approx(1.5, rel=1e-7)


@pytest.mark.parametrize(("history", "shift"), [("constant", 1), ("empty", 0)])
def test_a_fixed_delay_by_the_method_of_steps(history, shift):
    run = bf.simulate(bf.Model({"x": "-delay(x, 1)"}, initial={"x": 1}), 6, history=history)
    exact = sum((-1) ** k * np.maximum(run.time - k + shift, 0) ** k / math.factorial(k) for k in range(8))
    assert run.states["x"] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize(
    ("kernel", "law"),
    [
        ({"law": "exponential", "mean": 2}, stats.expon(scale=2)),
        ({"law": "gamma", "mean": 2, "shape": 2.5}, stats.gamma(2.5, scale=0.8)),
        ({"law": "gamma", "mean": 2, "shape": 90.5}, stats.gamma(90.5, scale=2 / 90.5)),
        ({"law": "uniform", "mean": 2}, stats.uniform(0, 4)),
        (stats.lognorm(0.4, scale=2).sf, stats.lognorm(0.4, scale=2)),
    ],
)
def test_a_cohort_leaves_by_its_law(kernel, law):
    kernel = bf.Kernel.from_survival(kernel) if callable(kernel) else kernel
    model = bf.Model({"x": "0", "y": "delay(x, K)"}, kernels={"K": kernel}, initial={"x": 1, "y": 0})
    times = [1.0, 2.0, 5.0, 12.0]
    expected = [law.expect(lambda s, t=t: t - s, lb=0, ub=min(t, law.support()[1])) for t in times]
    assert bf.simulate(model, 12, times=times, history="empty").states["y"] == pytest.approx(expected, abs=1e-6)
    assert bf.simulate(model, 12, times=times).states["y"] == pytest.approx(times, rel=1e-6)


@pytest.mark.parametrize("law", ["fixed", "gamma"])
def test_an_equilibrium_with_a_constant_history_stays(law):
    model = load(f"serotypes_{law}")
    rest = bf.find_equilibria(model)[0]
    run = bf.simulate(model.replace(initial=rest.state), 3)
    assert {name: values[-1] for name, values in run.states.items()} == pytest.approx(rest.state, rel=1e-7)


def test_blow_up_is_reported_with_its_time():
    with pytest.raises(bf.NumericalError, match=r"stopped at t = (1|0\.99999)"):
        bf.simulate(bf.Model({"x": "x^2"}, initial={"x": 1}), 2)


def test_missing_initial_values_are_named():
    assert "y, z" in bf.simulate(load("lorenz").set(x=1), 1).warnings[0]
