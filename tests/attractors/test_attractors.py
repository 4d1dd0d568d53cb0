"""What models settle on, against closed forms and published values."""

import json
import pickle

import casadi as ca
import numpy as np
import pytest
from common import MODELS, load

import bifurcation as bf
from bifurcation.attractors.ordinary.steps import explicit_step, stiff_step
from bifurcation.cli import main
from bifurcation.system.machine_code import CHAIN, Iteration


def circle(x, y, growth, speed):
    """Rates whose radius obeys r' = r × growth, and whose angle turns at `speed`."""
    return {x: f"({growth})*{x} - {speed}*{y}", y: f"({growth})*{y} + {speed}*{x}"}


def kinds(found):
    return [attractor.kind for attractor in found]


@pytest.mark.parametrize(("step", "order"), [(explicit_step, 5), (stiff_step, 4)])
def test_each_method_has_its_order(step, order):
    t, y, h = ca.SX.sym("t"), ca.SX.sym("y", 2), ca.SX.sym("h")
    new = step(lambda t, y: ca.vertcat(-2 * t * y[0] ** 2, y[0] * y[1]), t, y, h)[0]
    function = ca.Function("step", [t, y, h], [new])

    def exact(t):
        return np.array([1 / (1 + t**2), np.exp(np.arctan(t))])

    errors = [np.abs(function(0.7, exact(0.7), h).full().ravel() - exact(0.7 + h)).max() for h in (0.04, 0.02)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.4)


def test_machine_code_gives_the_interpreters_numbers():
    row, c = ca.SX.sym("row", 2), ca.SX.sym("c")
    x, y = ca.vertsplit(row)
    mixed = ca.if_else(ca.logic_or(x < y, x == 0), ca.sign(x) * ca.fabs(y) ** c, ca.fmin(x, 1 / y)) + ca.floor(y)
    iteration = Iteration(ca.Function("f", [row, c], [ca.vertcat(ca.sin(3 * mixed), ca.exp(x) - ca.tanh(y) ** 2)]))
    start, constants = np.array([0.3, 0.8]), np.array([1.7])
    long = iteration(start, constants, 200 * CHAIN)
    assert iteration.compiled and np.array_equal(long[:CHAIN], iteration.interpreted(start, constants, CHAIN))


@pytest.mark.parametrize("unit", [1.0, 1e-5])
def test_an_equilibrium_inside_two_cycles(unit):
    square = f"(x^2 + y^2)/{unit}^2"
    model = bf.Model(circle("x", "y", f"-({square} - 0.25)*({square} - 1)", 2), initial={"x": unit})
    rest, cycle = sorted(bf.find_attractors(model, starts=20), key=lambda attractor: attractor.kind)
    assert rest.state == {"x": 0, "y": 0} and rest.lyapunov == pytest.approx(-0.25)
    assert cycle.period == pytest.approx(np.pi, rel=1e-9) and cycle.lyapunov == 0
    assert cycle.maximum["x"] == pytest.approx(unit, rel=1e-6) and rest.share + cycle.share == 1


def test_a_torus():
    equations = circle("x", "y", "1 - x^2 - y^2", 1) | circle("u", "v", "1 - u^2 - v^2", "(1 + sqrt(5))/2")
    (torus,) = bf.find_attractors(bf.Model(equations), starts=3)
    assert torus.kind == "quasiperiodic" and abs(torus.lyapunov) < 1e-3 and torus.maximum["u"] == pytest.approx(1, 1e-3)


def test_a_weakly_damped_spiral_is_neither_a_cycle_nor_a_torus():
    assert set(kinds(bf.find_attractors(bf.Model(circle("x", "y", "-2e-5", 1)), starts=2))) <= {"equilibrium"}


def test_lorenz_has_the_published_exponent():
    (chaos,) = bf.find_attractors(load("lorenz").set(r=28), starts=4)
    assert chaos.kind == "chaotic" and chaos.lyapunov == pytest.approx(0.9056, abs=0.02) and chaos.lyapunov_error < 0.01


def test_transient_chaos_is_no_attractor():
    """Below r = 24.06 the Lorenz system's chaos ends at one of its two equilibria (Yorke and Yorke, 1979)."""
    found = bf.find_attractors(load("lorenz").set(r=23), starts=6)
    assert kinds(found) == ["equilibrium"] * 2 and "transient" in " ".join(found.warnings)


def test_a_stiff_relaxation_oscillation():
    model = bf.Model({"x": "1000*(x - x^3/3 - y)", "y": "x/1000"}, initial={"x": 1})
    (cycle,) = bf.find_attractors(model, starts=3)
    assert cycle.period == pytest.approx((3 - 2 * np.log(2)) * 1000 + 3 * 2.33811 / 10, rel=2e-5)  # Dorodnitsyn


def test_starts_that_run_away_are_counted():
    found = bf.find_attractors(bf.Model({"x": "x^2 - 1"}), starts=30)
    assert [one.state for one in found] == [{"x": -1}] and found.runaway and not found.undecided
    assert found[0].share == 1 - found.runaway / 30 and "ran away" in found.warnings[0]


def test_a_seasonal_infection_that_dies_out():
    equations = {"S": "0.1*(1 + cos(2*pi*t)) - 0.1*S - 30*S*I", "I": "30*S*I - 50*I"}
    (free,) = bf.find_attractors(bf.Model(equations, infected=["I"], period=1), starts=4)
    assert (free.name, free.period, free.maximum["I"]) == ("disease-free", 1, 0)
    assert free.lyapunov == pytest.approx(-0.1) and free.maximum["S"] == pytest.approx(
        1 + 0.1 / np.hypot(0.1, 2 * np.pi)
    )


def test_an_epidemic_without_births_ends_on_a_continuum():
    model = bf.Model({"S": "-3*S*I", "I": "3*S*I - I"}, initial={"S": 0.999, "I": 0.001}, infected=["I"])
    (end,) = found = bf.find_attractors(model, starts=8)
    assert end.state["S"] == pytest.approx(0.999 * np.exp(-3 * (1 - end.state["S"])), rel=1e-3)
    assert end.maximum["S"] < 1 / 3 and "continuum" in " ".join(found.warnings)


def test_the_command_saves_what_can_be_drawn_again(tmp_path, capsys):
    saved, model = tmp_path / "saved.json", str(MODELS / "sis_vaccination.toml")
    assert main(["attractors", model, "--set", "beta=3", "--starts", "12", "--json", "--out", str(saved)]) == 0
    document = json.loads(capsys.readouterr().out)
    assert {one["name"] for one in document["attractors"]} == {"disease-free", "endemic"}
    assert pickle.loads(pickle.dumps(bf.load_result(saved))).to_dict() == document
    assert main(["attractors", str(saved), "--out", str(tmp_path / "again.svg")]) == 0
    assert main(["attractors", model, "--starts", "0"]) == 2 and "starts must be" in capsys.readouterr().err


def test_a_start_may_be_at_odds_with_the_contents_of_a_delay():
    equations = {"I": "0.5*I*(1 - I - C) - I", "C": "I - 0.1*C - delay(I, immunity)"}
    kernels = {"immunity": bf.Kernel("exponential", 2, decay=0.1)}
    (free,) = bf.find_attractors(bf.Model(equations, kernels=kernels, infected=["I"]), starts=10)
    assert free.share == 1 and free.state == {"I": 0, "C": 0}
