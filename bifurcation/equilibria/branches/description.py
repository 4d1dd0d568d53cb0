"""From what the explorer found to the branches and special points that the user sees."""

import numpy as np

from bifurcation.continuation.endings import BOUNDARY, BRANCH_POINT, RANGE, STALLED, UNBOUNDED, VERTICAL, Ending
from bifurcation.continuation.problem import Point
from bifurcation.equilibria.branches.detection import parameter_heading
from bifurcation.equilibria.branches.explorer import EquilibriumCurve, EquilibriumExplorer
from bifurcation.equilibria.branches.map_normal_forms import map_details
from bifurcation.equilibria.branches.normal_forms import branch_form, lyapunov_coefficient, lyapunov_details
from bifurcation.equilibria.branches.special_points import EquilibriumBifurcation
from bifurcation.equilibria.naming import state_name
from bifurcation.frozen import Array
from bifurcation.results.branch import Branch, End, SpecialPoint

_EIGENVALUES_KEPT = 20
AT_MARK = 1e-6  # of the range: this near its end, or a special point, the model may be degenerate
_VANISHED = 1e-8  # of a state's typical size; the stepper stalls about here on its way to a face
_SPLIT, _SAME_EIGENVALUE = 1e-6, 1e-9  # relative: how far rounding splits a multiple eigenvalue, and moves a simple one
_SIDEWAYS = 1e-6  # a heading that is zero to the accuracy of an interpolated tangent
_MOVED = 1e-10  # of the parameter's scale, beyond the error of a located point


def describe_branch(explorer: EquilibriumExplorer, curve: EquilibriumCurve, name: str) -> Branch:
    dynamics, points = explorer.dynamics, curve.points
    u = np.array([point.u for point in points])
    p = np.tile(explorer.reduced.p, (len(u), 1))
    p[:, explorer.index] = u[:, -1]
    states = dynamics.named(u[:, :-1] + 0.0, p)
    first, last = (_end(explorer, curve, side, name) for side in (0, -1))
    spectra: dict = {"multipliers" if dynamics.system.is_map else "eigenvalues": _leading_eigenvalues(points)}
    return Branch(
        kind="equilibrium",
        name=state_name(explorer.reduced.model, states),
        parameters={name: u[:, -1]},
        states=states,
        unstable=np.array([point.data.unstable for point in points]),
        ends=(first, last),
        **spectra,
    )


def _leading_eigenvalues(points: list[Point]) -> Array:
    shape = len(points), max(len(point.data.real) for point in points)  # a joint has another branch's positions
    real, imag = np.full(shape, -np.inf), np.zeros(shape)
    for row, point in enumerate(points):
        spectrum, count = point.data, len(point.data.real)
        real[row, :count] = spectrum.real if spectrum.neutral is None else np.where(spectrum.neutral, 0, spectrum.real)
        imag[row, :count] = spectrum.imag
    order = np.argsort(-real, axis=1, kind="stable")[:, :_EIGENVALUES_KEPT]
    real, imag = np.take_along_axis(real, order, axis=1), np.take_along_axis(imag, order, axis=1)
    known = np.isfinite(real)
    values = points[0].data.reported(np.where(known, real, 0.0), imag)
    return np.where(known, values, complex(np.nan, np.nan))[:, known.any(axis=0)]


def _end(explorer: EquilibriumExplorer, curve: EquilibriumCurve, side: int, name: str) -> End:
    problem, point, reason = curve.problem, curve.points[side], curve.reasons[side]
    value = point.u[-1]
    if any(known.type == "branch" and np.array_equal(known.point.u, point.u) for known in explorer.special):
        reason = BRANCH_POINT
    if reason in (STALLED, BOUNDARY) and min(abs(value - limit) for limit in explorer.limits) < AT_MARK * problem.span:
        reason = RANGE  # the model is degenerate at the very end of the range
    if reason == STALLED and (point.u[problem.positive] < _VANISHED * problem.typical[problem.positive]).any():
        reason = BOUNDARY
    if reason == UNBOUNDED and problem.vertical:
        reason = VERTICAL
    return Ending(reason, curve.ends[side].trouble).described(f"{name} = {value:.10g}")


def describe_point(explorer: EquilibriumExplorer, bifurcation: EquilibriumBifurcation, name: str) -> SpecialPoint:
    dynamics, point = explorer.dynamics, bifurcation.point
    x, p = point.u[:-1], bifurcation.problem.parameters(point.u).copy()
    details: dict = {}
    if bifurcation.frequency and dynamics.system.is_map:
        is_simple = _multiplicity(point, 1j * bifurcation.frequency) == 1
        details = map_details(dynamics, x, p, bifurcation.frequency, point.scale[:-1] if is_simple else None)
    elif bifurcation.frequency:
        details = {"frequency": bifurcation.frequency, "period": 2 * np.pi / bifurcation.frequency}
        if _multiplicity(point, 1j * bifurcation.frequency) == 1:
            details |= lyapunov_details(lyapunov_coefficient(dynamics, x, p, bifurcation.frequency, point.scale[:-1]))
    elif bifurcation.type == "branch":
        details = _branch_details(explorer, bifurcation, x, p)
    elif not bifurcation.smooth:
        details = {"form": "corner"}
    x = np.where(~dynamics.nonnegative & (np.abs(x) < np.finfo(float).eps * point.scale[:-1]), 0.0, x)
    return SpecialPoint(bifurcation.type, {name: float(point.u[-1])}, dynamics.named_point(x, p), **details)


def _multiplicity(point: Point, eigenvalue: complex) -> int:
    """How many eigenvalues are here, to the accuracy with which the point is known."""
    spectrum = point.data
    known = np.isfinite(spectrum.real)
    values = spectrum.real[known] + 1j * spectrum.imag[known]
    gaps = np.abs(values - eigenvalue)
    neutral = spectrum.neutral[known] & (gaps <= _SPLIT * np.abs(values).max())
    return int(np.count_nonzero(neutral | (gaps <= max(10 * gaps.min(), _SAME_EIGENVALUE * abs(eigenvalue)))))


def _branch_details(explorer: EquilibriumExplorer, bifurcation: EquilibriumBifurcation, x: Array, p: Array) -> dict:
    point, dynamics = bifurcation.point, explorer.dynamics
    on_continuum = len(bifurcation.visitors) == 1 and explorer.search.has_continuum
    if on_continuum or any(visitor.vertical for visitor in bifurcation.visitors):
        return {"form": "vertical"}
    if _multiplicity(point, 0) > 1:
        return {"form": "multiple"} | _direction_of_visitors(explorer, bifurcation)
    if abs(parameter_heading(point)) < _SIDEWAYS:  # met from the side; the trunk's slope does not enter a
        return {"form": "pitchfork"} | _direction_of_visitors(explorer, bifurcation)
    form = branch_form(dynamics, x, p, explorer.index, point.tangent[:-1] / point.tangent[-1], point.scale[:-1])
    if form is None:
        return {}
    details = {"coefficients": {"a": form.a, "b": form.b}}
    if form.a == 0:
        return details | {"form": "pitchfork"} | _direction_of_visitors(explorer, bifurcation)
    invades = (form.vector[x == 0] > 0).any() and (form.vector[(x == 0) & dynamics.nonnegative] >= 0).all()
    return details | {
        "form": "transcritical",
        "direction": ("backward" if form.a > 0 else "forward") if invades else None,
    }


def _direction_of_visitors(explorer: EquilibriumExplorer, bifurcation: EquilibriumBifurcation) -> dict:
    """Where the coefficient a cannot decide: forward if every new branch lies on the trunk's more unstable side."""
    u = bifurcation.point.u
    sides: dict[bool, int] = {}
    leaving = set()
    for curve in explorer.branches:
        points = curve.points
        for position in (k for k, point in enumerate(points) if point.event and np.array_equal(point.u, u)):
            # On each side, the first point at which the parameter has moved: a flat branch takes several.
            moved = [k for k, point in enumerate(points) if abs(point.u[-1] - u[-1]) > _MOVED * point.scale[-1]]
            around = [
                points[k] for k in [k for k in moved if k < position][-1:] + [k for k in moved if k > position][:1]
            ]
            counts = {bool(point.u[-1] > u[-1]): point.data.unstable for point in around}
            if len(counts) == 2 and not sides:
                sides = counts
            else:
                leaving |= set(counts)
    if not sides or not leaving or sides[True] == sides[False]:
        return {}
    forward = leaving == {sides[True] > sides[False]}
    if (u[:-1][explorer.dynamics.nonnegative] == 0).any():
        return {"direction": "forward" if forward else "backward"}
    return {"criticality": "supercritical" if forward else "subcritical"} if len(leaving) == 1 else {}
