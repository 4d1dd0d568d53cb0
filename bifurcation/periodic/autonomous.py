"""The cycles of an autonomous model: those born at Hopf points or found by a search, and all that branch from them."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from bifurcation.continuation.endings import HOMOCLINIC, HOPF, Limit
from bifurcation.errors import InputError, StepRejected
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.branches.curves import OrbitCurve
from bifurcation.periodic.branches.description import OrbitDescription
from bifurcation.periodic.branches.explorer import FOUND, AttractorSearch, OrbitExplorer, OrbitSeed
from bifurcation.periodic.branches.limits import slowest_point
from bifurcation.periodic.branches.switching import hopf_orbit, leave
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.ordinary import ordinary_equations
from bifurcation.results.branch import SpecialPoint
from bifurcation.results.diagram import Diagram
from bifurcation.system.delays.chains import chain_state
from bifurcation.system.evaluator import Evaluator, dense_function
from bifurcation.system.reduction import Reduced

_SAME_PERIOD = 0.05  # relative, between a small cycle and its Hopf point
_NEAR_EQUILIBRIUM = 0.02  # of the orbit's swing
_SAME_VALUE = 1e-6  # of the parameter's reach
_SADDLE_ITERATIONS = 6
_SAME_MEAN, _SAME_MEAN_AT_ZERO = 0.01, 1e-3  # of a state's mean and of its unit, from the last orbit to its Hopf point
_STILL = 1e-9  # of a state's size: the swing that is granted to a constant one
_ROUNDING = 1e-12  # of the distance within which a saddle is sought: Newton's method leaves a zero this far off


def with_cycles(diagram: Diagram, search: AttractorSearch | None = None) -> Diagram:
    """`diagram`, which varies one parameter, with the branches of cycles and their special points added."""
    ((name, _),) = diagram.ranges.items()
    if search is None and not any(point.type == "hopf" for point in diagram.special):
        return replace(diagram, warnings=[*diagram.warnings, "No cycles are followed: the range has no Hopf point."])
    try:
        reduced, equations = ordinary_equations(diagram.model, diagram.ranges)
    except InputError as error:
        return replace(diagram, warnings=[*diagram.warnings, f"No cycles are followed: {error}."])
    explorer = OrbitExplorer()
    description = OrbitDescription(diagram.model, equations, explorer)
    with np.errstate(all="ignore"):
        warnings = explore_free(diagram, reduced, equations, explorer, search)
        homoclinic, doubts = _homoclinic_points(diagram, equations, description)
        branches, special = description.branches(), [*diagram.special, *description.special(), *homoclinic]
    return replace(
        diagram,
        branches=[*diagram.branches, *branches],
        special=sorted(special, key=lambda point: point.parameters[name]),
        warnings=[*diagram.warnings, *warnings, *doubts, *description.warnings(len(diagram.branches) + 1)],
        attractors=explorer.unbranched if search else None,
    )


def explore_free(
    diagram: Diagram,
    reduced: Reduced,
    equations: OrbitEquations,
    explorer: OrbitExplorer,
    search: AttractorSearch | None = None,
) -> list[str]:
    """Fill `explorer` from the Hopf points of `diagram`, and then by the `search`. Returns warnings."""
    ((name, _),) = diagram.ranges.items()
    origins: list[Sample] = []
    warnings, reached = [], set()

    def join_ends() -> None:
        for curve, side in product(explorer.branches, (0, -1)):
            if curve.ends[side].reason == HOPF and (limit := curve.ends[side].limit):
                curve.ends[side] = replace(curve.ends[side], limit=None)
                if origin := _join_hopf_point(curve, side, limit, origins):
                    reached.add(origin)
                else:
                    warnings.append(
                        f"A branch of cycles shrinks to a Hopf point near {name} = {limit.value:.8g}, on "
                        "equilibria that the search did not find."
                    )

    def follow(origin: Sample, direction: Array, is_simple: bool) -> OrbitCurve | None:
        join_ends()
        if is_simple and origin in reached:
            return None
        start = leave(origin, direction)
        return None if explorer.has(start.point.data.solution) else explorer.follow_from(start, HOPF)

    with np.errstate(all="ignore"):
        for point in (point for point in diagram.special if point.type == "hopf" and point.frequency):
            x, value = kept_state(diagram.model, equations, point), point.parameters[name]
            try:
                start = hopf_orbit(equations, x, value, point.frequency or 0.0)
            except StepRejected as rejection:
                explorer.lost.append((OrbitSeed("Hopf point", value, lambda: None), str(rejection)))
                continue
            if start:
                origin, directions = start
                origins.append(origin)
                ways = (partial(follow, origin, direction, len(directions) == 1) for direction in directions)
                explorer.add(*(OrbitSeed("Hopf point", value, way) for way in ways), rank=FOUND)
            else:
                warnings.append(f"The cycles from the Hopf point at {name} = {value:.8g} have negative states.")
        explorer.run()
        if search:
            search(diagram.model, reduced, equations, diagram.branches, explorer)
        join_ends()
    return warnings


def kept_state(model: Model, equations: OrbitEquations, point: SpecialPoint) -> Array:
    return chain_state(model, point.state, point.parameters, equations.dynamics.names)


def _join_hopf_point(curve: OrbitCurve, side: int, limit: Limit, origins: list[Sample]) -> Sample | None:
    """Add to the curve the Hopf point that it shrinks to, if that is among `origins`."""
    last = curve.samples[side].solution
    mean, spread = last.signature
    within = 3 * spread + _SAME_MEAN * np.abs(mean) + _SAME_MEAN_AT_ZERO * last.field.chart.units

    def matches(rest: Solution) -> bool:
        return bool(
            abs(rest.value - limit.value) <= limit.error
            and abs(np.log(rest.period / last.period)) < _SAME_PERIOD
            and (np.abs(rest.signature[0] - mean) <= within).all()
        )

    candidates = [origin for origin in origins if matches(origin.solution)]
    if not candidates:
        return None
    nearest = min(candidates, key=lambda origin: abs(origin.solution.value - limit.value))
    curve.extend(side, nearest, HOPF)
    return nearest


def _homoclinic_points(
    diagram: Diagram, equations: OrbitEquations, description: OrbitDescription
) -> tuple[list[SpecialPoint], list[str]]:
    """One for each equilibrium and parameter value at which some branch ends; and warnings on their precision."""
    name, found, warnings = description.parameter, [], []
    seen: list[tuple[float, Array]] = []
    for curve in description.explorer.branches:
        for side in (0, -1):
            if curve.ends[side].reason != HOMOCLINIC or (limit := curve.ends[side].limit) is None:
                continue
            solution = curve.samples[side].solution
            x, reach = slowest_point(solution)[0], equations.reach(limit.value)
            near = _NEAR_EQUILIBRIUM * np.ptp(solution.states, axis=(0, 1)) + _STILL * np.abs(x)
            within = 10 * limit.error + _SAME_VALUE * reach
            if any(abs(value - limit.value) < within and (np.abs(x - other) <= near).all() for value, other in seen):
                continue
            seen.append((limit.value, x))
            meetings = [
                point
                for point in diagram.special
                if point.type in ("fold", "branch")
                and abs(point.parameters[name] - limit.value) < within
                and (np.abs(kept_state(diagram.model, equations, point) - x) <= near).all()
            ]
            if meetings:
                found.append(SpecialPoint(HOMOCLINIC, meetings[0].parameters, meetings[0].state, form="saddle-node"))
                curve.ends[side] = replace(curve.ends[side], limit=Limit(meetings[0].parameters[name], 0.0))
            else:
                p = equations.parameters(limit.value)
                state = equations.dynamics.named_point(saddle_near(equations, x, p, near), p)
                state = {key: state[key] for key in description.columns}
                found.append(SpecialPoint(HOMOCLINIC, {name: float(limit.value)}, state))
                if limit.error > _SAME_VALUE * reach:
                    warnings.append(
                        f"The homoclinic point at {name} = {limit.value:.8g} is known to {limit.error:.1g}."
                    )
    return found, warnings


def saddle_near(equations: OrbitEquations, slowest: Array, p: Array, near: Array) -> Array:
    """The equilibrium next to the orbit's slowest point, or that point if Newton's method finds none."""
    dynamics, x = equations.dynamics, slowest
    evaluate = Evaluator(dense_function([dynamics.x, dynamics.p], [dynamics.rate, dynamics.jacobian]))
    try:
        for _ in range(_SADDLE_ITERATIONS):
            rate, jacobian = evaluate(x, p)
            x = x - np.linalg.solve(jacobian, rate)
    except np.linalg.LinAlgError:
        return slowest
    return np.where(np.abs(x) < _ROUNDING * near, 0.0, x) if (np.abs(x - slowest) <= near).all() else slowest
