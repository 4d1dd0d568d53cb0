"""Whether an orbit lies on a known curve, whatever its mesh, its phase, or the mirror in which it is seen."""

from collections.abc import Callable

import numpy as np

from bifurcation.continuation.problem import Point
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.collocation.orbit import Solution

_PLACES = np.linspace(0, 1, 9)[:, None]
_STILL = 1e-4  # a state whose spread is below this share of its size counts as constant
_EXTREMES_WEIGHT = 0.2  # they are taken at the nodes, so they err by more than means do
# The error of an interpolation, as a share of the step and in all: in the plane, and in the orbit's features.
_IN_PLANE, _IN_FEATURES = (0.02, 2e-5), (0.35, 3e-3)


def features(orbit: Solution) -> Array:
    """Logarithms of the period and of the states' sizes and spreads, sorted so that symmetric twins share them."""
    mean, spread = orbit.signature[:, orbit.field.chart.present]
    chart = orbit.field.chart
    sizes = np.abs(mean) + spread
    sizes += np.where(chart.logs, 0.0, _STILL * sizes.max(initial=0.0)) + TINY  # a state may be zero but for noise
    return np.log(np.concatenate([np.sort(sizes), np.sort(spread + _STILL * sizes), [orbit.period]]))


def outline(orbit: Solution) -> Array:
    """`features` for a homoclinic orbit, whose period is arbitrary. Extremes are rougher, so they count for less."""
    chart = orbit.field.chart
    low, high = chart.states(np.array(orbit.extent))[:, chart.present]
    return _EXTREMES_WEIGHT * np.log(np.sort(high - low + _STILL * np.maximum(high, -low).max() + TINY))


def plane_arc(start: Point, end: Point) -> Array:
    """The parameters along the cubic between two points of a curve, which may lie on different meshes."""
    scale, chord = start.scale[-2:], end.data.values - start.data.values
    first, last = start.tangent[-2:], end.tangent[-2:]
    length = 2 * np.linalg.norm(chord / scale) / (np.linalg.norm(first / scale) + np.linalg.norm(last / scale) + TINY)
    first, last, s = length * first, length * last, _PLACES
    return start.data.values + s * (first + s * (3 * chord - 2 * first - last + s * (first + last - 2 * chord)))


def lies_between(
    start: Point, end: Point, values: Array, orbit: Solution, describe: Callable[[Solution], Array]
) -> bool:
    """Whether the curve passes through `orbit`, at `values`, on the step from `start` to `end`."""
    scale = start.scale[-2:]
    chord = np.linalg.norm((end.data.values - start.data.values) / scale)
    within = _IN_PLANE[0] * chord + _IN_PLANE[1]
    if np.linalg.norm((values - start.data.values) / scale) > 1.5 * chord + within:
        return False
    if miss((plane_arc(start, end) - values) / scale) > within:
        return False
    ends, own = np.array([describe(point.data.solution) for point in (start, end)]), describe(orbit)
    return len(own) == ends.shape[1] and bool(
        miss(ends - own) <= _IN_FEATURES[0] * np.linalg.norm(ends[1] - ends[0]) + _IN_FEATURES[1]
    )


def miss(polyline: Array) -> float:
    """The distance of a polyline from the origin."""
    sides = np.diff(polyline, axis=0)
    shares = np.clip(-(polyline[:-1] * sides).sum(axis=1) / ((sides * sides).sum(axis=1) + TINY), 0, 1)
    return float(np.linalg.norm(polyline[:-1] + shares[:, None] * sides, axis=1).min())
