"""Special points that lie close together, and branches whose orbits cannot be trusted."""

from dataclasses import replace

import numpy as np
import pytest
from common import load, located
from scipy.integrate import solve_ivp

import bifurcation as bf
from bifurcation.periodic.autonomous import with_cycles
from bifurcation.periodic.branches.explorer import OrbitExplorer


@pytest.fixture
def first_branch(monkeypatch):
    """Traces the cycles from one Hopf point, without the many that branch from them."""
    monkeypatch.setattr(OrbitExplorer, "follow", lambda _, seed: seed.follow() if seed.origin == "Hopf point" else None)

    def trace(model, ranges, which=0):
        diagram = bf.trace(model, ranges)
        return with_cycles(replace(diagram, special=[[p for p in diagram.special if p.type == "hopf"][which]]))

    return trace


@pytest.mark.parametrize("which", [0, 1])
def test_folds_that_wind_towards_a_homoclinic_orbit(first_branch, which):
    diagram = first_branch(load("field/chu"), {"alpha": (1, 12)}, which)
    folds = np.array(located(diagram, "cycle-fold"))
    for fold in (11.0672807, 11.0785884):  # from AUTO, as is the homoclinic point
        assert np.abs(folds - fold).min() < 2e-6
    assert located(diagram, "homoclinic") == pytest.approx([11.0784016], abs=2e-6)
    assert not any("trivial" in warning for warning in diagram.warnings)


def test_a_branch_that_stalls_at_such_a_fold_is_not_called_homoclinic(first_branch, monkeypatch):
    def stop(problem, point):
        problem.watches[-1].reason(point)
        return "stalled" if point.data.solution.period > 10.69 else None

    monkeypatch.setattr("bifurcation.periodic.branches.problem.BranchProblem.stop", stop)
    diagram = first_branch(load("field/chu"), {"alpha": (1, 12)})
    assert not located(diagram, "homoclinic") and diagram.branches[-1].ends[1].reason == "stalled"


def test_a_branch_point_beside_a_fold_with_a_large_multiplier(first_branch):
    diagram = first_branch(load("field/tor"), {"nu": (-0.9, -0.4)})
    point = next(point for point in diagram.special if point.type == "cycle-branch")
    assert (point.parameters["nu"], point.period) == pytest.approx((-0.832437926, 19.636653), rel=1e-6)  # AUTO
    assert any("too soon after a fold" in warning for warning in diagram.warnings)


def test_a_cycle_branch_is_not_invented_beside_a_nearly_degenerate_hopf_point():
    diagram = bf.trace(load("field/four_serotypes"), {"phi": (1.6, 1.7252)}, cycles=True, search=0)
    (branch,) = [branch for branch in diagram.branches if branch.kind == "cycle"]
    assert not located(diagram, "cycle-branch") and not located(diagram, "cycle-fold")
    assert [end.reason for end in branch.ends] == ["hopf", "range"] and (np.diff(branch.parameters["phi"]) > 0).all()


def test_a_branch_ends_where_its_trivial_multiplier_fails(first_branch, monkeypatch):
    # Left to run on, the orbit comes so close to the saddle that its speed there is rounding error.
    monkeypatch.setattr("bifurcation.periodic.branches.limits.Watch.diverges", lambda *arguments: False)
    diagram = first_branch(load("field/chu"), {"alpha": (1, 12)})
    branch = diagram.branches[-1]
    assert branch.ends[1].reason == "inexact" and any(branch.ends[1].message in text for text in diagram.warnings)
    assert np.abs(branch.multipliers[-1] - 1).min() < 0.3


def test_a_branch_point_just_after_a_fold_is_no_junction():
    # With u = x² + y², the cycles have p = u² - u, and z starts to grow on them at u = 0.502.
    rate = "(p + (x^2 + y^2) - (x^2 + y^2)^2)"
    equations = {"x": f"{rate}*x - y", "y": f"x + {rate}*y", "z": "z*(x^2 + y^2 - 0.502 - z^2)"}
    diagram = bf.trace(bf.Model(equations, {"p": 0}), {"p": (-0.5, 0.5)}, cycles=True, search=0)
    assert located(diagram, "cycle-fold")[0] == pytest.approx(-0.25, abs=1e-9)
    assert located(diagram, "cycle-branch") == pytest.approx([-0.25 + 0.002**2], abs=1e-9)


def test_immune_boosting_has_a_fold_that_shooting_confirms():
    equations = {
        "S": "(1 - S)/80 - 260*S*I + 0.2*W",
        "I": "260*S*I - (17 + 1/80)*I",
        "W": "0.2*(1 - S - I - W) - (0.2 + 1/80)*W - k*260*W*I",
    }
    diagram = bf.trace(bf.Model(equations, {"k": 1}, infected=["I"]), {"k": (0.1, 30)}, cycles=True, search=0)
    (branch,), (k,) = [branch for branch in diagram.branches if branch.kind == "cycle"], located(diagram, "cycle-fold")
    (orbit,) = [orbit for orbit in branch.orbits if branch.parameters["k"][orbit.index] == k]

    def once_round(start):
        def rate(t, z):
            s, i, w = np.exp(z)
            return [
                ((1 - s) / 80 + 0.2 * w) / s - 260 * i,
                260 * s - 17.0125,
                0.2 * (1 - s - i - w) / w - 0.2125 - k * 260 * i,
            ]

        return solve_ivp(rate, (0, orbit.time[-1]), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]

    start = np.log([orbit.states[name][0] for name in "SIW"])
    assert once_round(start) == pytest.approx(start, abs=1e-7)
    monodromy = np.array([once_round(start + step) - once_round(start - step) for step in 1e-5 * np.eye(3)]) / 2e-5
    assert np.sort(np.linalg.eigvals(monodromy).real)[1:] == pytest.approx([1, 1], abs=1e-2)


def test_a_hopf_point_whose_multipliers_fail_gets_a_warning():
    model = bf.Model({"x": "8*delay(x, tau)*exp(-delay(x, tau)) - 0.175*x"}, {"tau": 1})
    diagram = bf.trace(model, {"tau": (14.5, 15)})
    assert len(located(diagram, "hopf")) == 1
    assert any("No new branch is followed from the Hopf point" in warning for warning in with_cycles(diagram).warnings)
