"""How much of a control brings R0 to 1: sign changes on a grid, each solved by Brent's method (Brent 1973)."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from bifurcation import progress
from bifurcation.epidemic.annotation import ReproductionCurve
from bifurcation.errors import BifurcationError, InputError
from bifurcation.model.model import Model
from bifurcation.results.reproduction import CriticalValues
from bifurcation.sources import keeps_sources
from bifurcation.system.changes import read_ranges
from bifurcation.turns import takes_turns

_ROOT_WITHIN = 1e-14  # relative, and of the bracket for a root at 0: near rounding, since R0 is cheap
_JUMP = 1e-6  # R0 further than this from 1 at a converged root is not continuous there
_LEAST_SHARE = 1e-6  # of the range; the logarithmic grid of a range from 0 starts here
_ROUNDING = 1e-12  # a shallower dip in R0 is no turning point
_TURN_WITHIN = 1e-9  # of its bracket; R0 is flat there, so its value is then exact


@keeps_sources
@takes_turns
def critical_values(model: Model, vary: Mapping[str, tuple[float, float]]) -> CriticalValues:
    """The values of one parameter, within its (low, high) range, at which R0 = 1; there may be none."""
    model, ranges = read_ranges(model, vary)
    if len(ranges) != 1:
        raise InputError("give one parameter; `trace` with two draws the curve R0 = 1")
    ((name, (low, high)),) = ranges.items()
    curve = ReproductionCurve(model, ranges)

    @cache  # Brent's method starts from two samples, and ends on the root
    def excess(value: float) -> float:
        progress.advance("R0")
        return curve({name: value}) - 1

    samples, warnings = _sample(excess, name, low, high, 9 if curve.is_costly else 49)
    grid = sorted(samples)
    values = [value for value in grid if samples[value] == 0]
    for left, right in pairwise(grid):
        if samples[left] * samples[right] < 0:
            root = float(brentq(excess, left, right, xtol=_ROOT_WITHIN * (right - left), rtol=_ROOT_WITHIN))
            if abs(excess(root)) < _JUMP:
                values.append(root)
            else:
                warnings.append(f"R0 jumps across 1 at {name} = {root:.8g}, where the disease-free state changes.")
    least, most = (1 + extreme(samples.values()) for extreme in (min, max))
    if values:
        side = "below" if samples[grid[-1]] < 0 else "above"
        listed = " and ".join(f"{value:.10g}" for value in sorted(values))
        answer = f"R0 = 1 at {name} = {listed}; for larger {name}, up to {high:g}, R0 is {side} 1."
    else:
        answer = f"No {name} from {low:g} to {high:g} brings R0 to 1: it stays between {least:.6g} and {most:.6g}."
    return CriticalValues(name, (low, high), sorted(values), (least, most), answer, [*curve.notes, *warnings])


def _sample(
    excess: Callable[[float], float], name: str, low: float, high: float, count: int
) -> tuple[dict[float, float], list[str]]:
    """R0 - 1 on an even and a logarithmic grid, and at each turning point, where two close roots could hide."""
    grid = np.linspace(low, high, count)
    if low >= 0:
        grid = np.union1d(grid, np.geomspace(low or _LEAST_SHARE * high, high, count // 2)[:-1])
    samples, failures = {}, {}
    for value in grid.tolist():
        try:
            samples[value] = excess(value)
        except BifurcationError as error:
            failures[value] = error
    if len(failures) > len(samples):
        raise list(failures.values())[len(failures) // 2]
    known = list(samples)
    for left, middle, right in zip(known, known[1:], known[2:], strict=False):
        sign = np.sign(samples[middle])
        if sign * samples[middle] < min(sign * samples[left], sign * samples[right]) - _ROUNDING:
            options = {"xatol": _TURN_WITHIN * (right - left)}
            best = minimize_scalar(lambda value, s=sign: s * excess(value), bounds=(left, right), options=options)
            samples[float(best.x)] = float(sign * best.fun)
    return samples, [f"R0 is not defined at {name} = {value:g}: {error}" for value, error in list(failures.items())[:1]]
