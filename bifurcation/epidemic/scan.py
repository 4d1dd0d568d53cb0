"""R0 over a range of one parameter, or over a plane of two."""

from collections.abc import Mapping

import numpy as np

from bifurcation import progress
from bifurcation.epidemic.annotation import ReproductionCurve
from bifurcation.epidemic.control import critical_values
from bifurcation.errors import BifurcationError, InputError, equalities
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.results.scan import R0Scan
from bifurcation.system.changes import read_ranges
from bifurcation.turns import takes_turns

# Even steps along each parameter, by the number of parameters. A seasonal or large model's R0 costs far more.
_STEPS = {1: 120, 2: 32}
_COSTLY_STEPS = {1: 20, 2: 10}
_DECADES_FROM_ZERO = 3


@takes_turns
def scan_r0(model: Model, vary: Mapping[str, tuple[float, float]]) -> R0Scan:
    """R0 as one parameter or two run over their (low, high) ranges."""
    model, ranges = read_ranges(model, vary)
    if len(ranges) > 2:
        raise InputError(f"R0 is drawn against one parameter or two, not {len(ranges)}; `sweep` takes any number")
    curve = ReproductionCurve(model, ranges)
    steps = (_COSTLY_STEPS if curve.is_costly else _STEPS)[len(ranges)]
    grids = {name: spread_over(low, high, steps) for name, (low, high) in ranges.items()}
    crossings = critical_values(model, ranges) if len(ranges) == 1 else None
    if crossings:
        grids = {name: np.union1d(grid, crossings.values) for name, grid in grids.items()}
    mesh = np.meshgrid(*grids.values())
    numbers, troubles = np.full(mesh[0].shape, np.nan), []
    for index in np.ndindex(numbers.shape):
        values = {name: float(column[index]) for name, column in zip(grids, mesh, strict=True)}
        try:
            numbers[index] = curve(values)
        except BifurcationError as error:
            troubles.append((equalities(values), error))
        progress.advance("R0", numbers.size)
    if len(troubles) == numbers.size:
        raise troubles[len(troubles) // 2][1]
    warnings = [*curve.notes, *(crossings.warnings if crossings else ())]
    if troubles and not any(warning.startswith("R0 is not defined") for warning in warnings):
        where, reason = troubles[0]
        warnings.append(f"R0 is not defined at {len(troubles)} of {numbers.size} points. At {where}: {reason}")
    return R0Scan(model, grids, numbers, crossings.values if crossings else None, list(dict.fromkeys(warnings)))


def spread_over(low: float, high: float, steps: int) -> Array:
    """Even steps, and logarithmic ones where those are finer: much often happens just above zero."""
    even = np.linspace(low, high, steps + 1)
    if low < 0:
        return even
    decades = np.geomspace(low or high / 10**_DECADES_FROM_ZERO, high, steps // 2 + 1)
    finer = decades[:-1][np.diff(decades) < even[1] - even[0]]
    return np.union1d([low, *finer], even[even > finer.max(initial=low)])
