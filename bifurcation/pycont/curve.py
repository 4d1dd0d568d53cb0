"""PyCont's equilibrium curve (EP-C), taken one step at a time, so that a failure costs one step and not the branch.

A point is u = (states, parameter), scaled to a size near 1 because PyCont's tolerances are absolute.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from bifurcation.continuation.registry import Bifurcation
from bifurcation.frozen import Array
from bifurcation.pycont.revival import import_pydstool

_TYPES = {"BP": "branch", "LP": "fold", "H": "hopf"}
_SAME_POINT = 1e-6  # far above the tolerances below
_SETTINGS = {"MaxCorrIters": 10, "MaxTestIters": 60, "VarTol": 1e-9, "FuncTol": 1e-8, "TestTol": 1e-11}
_CRITICAL = 1e-7  # the error in the critical eigenvalue of a point that PyCont has located
_AT_REST = 1e-12  # of the Jacobian: the rates at such a point
_ROUNDING = 1e-14  # an entry of u below this is zero


@dataclass(eq=False)
class PyContBifurcation(Bifurcation):
    u: Array
    frequency: float | None

    def coincides(self, other: "PyContBifurcation") -> bool:
        return bool(self.type == other.type and np.linalg.norm(self.u - other.u) < _SAME_POINT)

    def merge(self, other: "PyContBifurcation") -> None:
        """All are as exact, so the first stands."""


class PyContStep(NamedTuple):
    u: Array
    tangent: Array
    special: PyContBifurcation | None


class PyContFailure(Exception):
    """One step failed; a shorter one may not."""


class _BlankModel:
    """All that a curve asks of a model. PyDSTool's own lacks much of our language, and fails on Python 3.13."""

    def __init__(self, states: list[str]) -> None:
        self.query = {"vars": states, "pars": {"lam": 0.0}, "ics": dict.fromkeys(states, 0.0)}.get
        self.haveJacobian = self.haveJacobian_pars = lambda: False


class PyContCurve:
    def __init__(self, size: int, rate: Callable[[Array], Array], jacobian: Callable[[Array], Array]) -> None:
        dst = import_pydstool()
        points = import_module("PyDSTool.PyCont.BifPoint")
        # After locating a branch point, PyCont solves a system that is singular there, and often fails. Skip that.
        points.BranchPoint.process = lambda *args: points.BifPoint.process(*args) or True
        self._names = [*(f"x{index:03}" for index in range(size)), "lam"]  # PyDSTool sorts names
        blank = _BlankModel(self._names[:-1])
        settings = dst.args(name="curve", type="EP-C", freepars=["lam"], initpoint={}, verbosity=0, **_SETTINGS)
        self._curve = import_module("PyDSTool.PyCont.Continuation").EquilibriumCurve(blank, blank, None, None, settings)
        self._curve.sysfunc.func = rate
        self._curve.sysfunc.jac = lambda u, columns=None: jacobian(u)[:, slice(None) if columns is None else columns]

    def step(self, u: Array, tangent: Array, length: float, labels: tuple[str, ...]) -> PyContStep:
        """One predictor-corrector step, in which PyCont looks for the points with these labels and locates them."""
        curve = self._curve
        start = np.where(np.abs(u) < _ROUNDING, 0.0, u)  # its locator takes differences in proportion to each entry
        curve.sol, curve.initpoint, curve.initdirec = None, start, tangent.tolist()
        curve.StepSize = curve.MinStepSize = curve.MaxStepSize = length
        curve.MaxNumPoints, curve.LocBifPoints, curve.Corrector = 2, list(labels), curve._MoorePenrose
        try:
            curve.forward()
        except Exception as error:  # PyCont's failures come as IndexError, LinAlgError, ValueError and its own
            raise PyContFailure(f"{type(error).__name__}: {error}") from None
        if curve.sol.bylabel("MX") is not None or not np.isfinite(curve.curve[: curve.loc + 1]).all():
            raise PyContFailure("its corrector failed")
        found = [self._special(label, data) for label, kind in curve.BifPoints.items() for data in kind.found]
        end = 1 + len(found)  # a special point is put before the end of the step
        return PyContStep(curve.curve[end].copy(), curve.V[end].copy(), found[0] if found else None)

    def _special(self, label: str, data: Any) -> PyContBifurcation:
        u = np.array([data.X[name] for name in self._names])
        frequency = float(data.w) if label == "H" else None
        # PyCont reports its last iterate even if that has not converged, or is only a near miss of two branches.
        system = self._curve.sysfunc
        gap = np.abs(np.linalg.eigvals(system.jac(u)[:, :-1]) - 1j * (frequency or 0)).min()
        if not (gap < _CRITICAL and np.abs(system.func(u)).max() < _AT_REST * np.abs(system.jac(u)).max(initial=1)):
            raise PyContFailure(f"its search for a {_TYPES[label]} point did not converge")
        return PyContBifurcation(_TYPES[label], u, frequency)

    def at_parameter(self, guess: Array) -> Array | None:
        """The equilibrium near `guess` with the same parameter value."""
        u = guess.copy()
        try:
            converged = self._curve._Natural(u, np.eye(len(u))[-1])[1]
        except (ValueError, np.linalg.LinAlgError):
            return None
        return u if converged else None
