"""A user's survival function as a quadrature table, which can be differentiated, pickled and saved."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from bifurcation.errors import InputError
from bifurcation.frozen import Array

Table = tuple[tuple[float, float], ...]  # quadrature ages and weights

_NEGLIGIBLE = 1e-14
_LONGEST_TAIL = 1e4  # medians
_PANELS_PER_MEDIAN = 12
_MAX_PANELS = 1500
_ROUNDING = 1e-12  # of a panel's integral beside the median, and of a rise in the survival
_STARTS_WITHIN = 1e-9  # of 1, for a function that is itself computed
_NARROWEST_PANEL = 1e-11  # of the median; halving stops here at a jump
_SHORTEST_AGE = 1e-12  # in any units; its inverse is the longest median
_gauss_rule = cache(lambda: np.polynomial.legendre.leggauss(12))  # on first use, since it imports a package


def tabulate(survival: Callable[[float], float]) -> tuple[float, Table]:
    """The law's mean, and (age, weight · survival) pairs for the same law stretched to a mean of 1."""

    def shares(ages: Array) -> Array:
        return np.array([float(survival(age)) for age in ages.tolist()])

    if not callable(survival) or abs(float(survival(0.0)) - 1) > _STARTS_WITHIN:
        raise InputError("a survival function takes an age, and must be 1 at age 0")
    median = _age_at(survival, 0.5, 1 / _SHORTEST_AGE)
    end = _age_at(survival, _NEGLIGIBLE, _LONGEST_TAIL * median)
    edges = [0.0]
    while edges[-1] < end:
        edges.append(min(end, edges[-1] + max(median / _PANELS_PER_MEDIAN, edges[-1] / 60)))
    pending, rows = list(pairwise(edges)), []
    while pending:
        low, high = pending.pop()
        middle = (low + high) / 2
        whole, *halves = (_panel(shares, *limits) for limits in ((low, high), (low, middle), (middle, high)))
        # A jump close to a panel's edge lies outside its nodes, so the edges are looked at too.
        hidden = np.abs(shares(np.array([low, high])) - whole[[0, -1], 2]).max() > np.ptp(whole[:, 2]) + _NEGLIGIBLE
        error = abs(whole[:, 1].sum() - sum(half[:, 1].sum() for half in halves))
        if (error > _ROUNDING * median or hidden) and high - low > _NARROWEST_PANEL * median:
            pending += [(low, middle), (middle, high)]
        else:
            rows.append(whole)
        if len(rows) > _MAX_PANELS:
            raise InputError("the survival function has too many jumps or kinks to be tabulated")
    ages, weights, values = np.concatenate(rows[::-1]).T
    if not (np.diff(values) <= _ROUNDING).all() or values.min() < 0:
        raise InputError("a survival function must fall from 1 to 0, and never rise")
    mean = float(weights.sum())
    return mean, tuple(zip((ages / mean).tolist(), (weights / mean).tolist(), strict=True))


def _panel(shares: Callable[[Array], Array], low: float, high: float) -> Array:
    """Rows of age, weight · survival, and survival."""
    nodes, weights = _gauss_rule()
    ages = low + (high - low) * (nodes + 1) / 2
    values = shares(ages)
    return np.column_stack([ages, (high - low) / 2 * weights * values, values])


def _age_at(survival: Callable[[float], float], share: float, longest: float) -> float:
    """The age at which the survival falls to `share`."""
    low, high = 0.0, _SHORTEST_AGE
    while not survival(high) <= share:
        low, high = high, 2 * high
        if low > longest:
            raise InputError(f"the survival function must fall to 0, but is still {survival(low):.3g} at age {low:.3g}")
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if survival(middle) <= share else (middle, high)
    return high
