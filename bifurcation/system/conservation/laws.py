"""Linear conservation laws w · f(x) = 0, from a QR factorisation of the rates at random states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bifurcation.frozen import Array

_DEPENDENT_BELOW = 1e-9  # a diagonal entry of R, with the terms scaled to 1; generous, since each law is then checked
_MEMBER_ABOVE = 1e-7  # a smaller weight is the error of the first fit
_HOLDS_WITHIN = 1e-12  # of the terms: rounding error alone
_FRACTION_WITHIN = 1e-11  # relative: the error of the second fit


@dataclass(frozen=True)
class ConservedSum:
    """x[pivot] + Σ weights · x[others] is constant."""

    pivot: int
    others: tuple[int, ...]
    weights: tuple[float, ...]

    @property
    def members(self) -> list[int]:
        return [self.pivot, *self.others]

    def text(self, names: tuple[str, ...]) -> str:
        terms = sorted([(self.pivot, 1.0), *zip(self.others, self.weights, strict=True)])
        parts = [
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.6g}*'}{names[index]}"
            for index, weight in terms[:8]
        ]
        return " ".join(parts).removeprefix("+ ") + (f" + ... ({len(terms)} states)" if len(terms) > 8 else "")


def sample_states(hint: Array, count: int) -> Array:
    """Positive states near `hint` and many decades from it, so that every term dominates its equation somewhere."""
    # A hint may be lopsided (10 infected among 10^8), so every other sample puts all states at one size.
    samples = hint * _factors(count, hint.size)
    samples[1::2] *= np.exp(np.log(hint).sum() / max(hint.size, 1)) / hint
    return samples


@lru_cache(maxsize=8)
def _factors(count: int, size: int) -> Array:
    generator = np.random.default_rng(0)
    together = np.resize([0.3, 1.5, 4.0, 8.0, 2.0], count)[:, None] * generator.uniform(-1, 1, (count, 1))
    apart = np.resize([0.15, 0.7, 2.0, 0.5, 6.0], count)[:, None] * generator.uniform(-1, 1, (count, size))
    return 10 ** (together + apart)


def conserved_sums(rates: Array, sizes: Array, order: Array) -> list[ConservedSum]:
    """The laws among the columns `order` of `rates` (one sample a row); later columns are preferred as pivots.

    `sizes` holds the sum of the magnitudes of each rate's terms, which bounds its rounding error.
    """
    usable = np.isfinite(rates[:, order]).all(axis=1) & np.isfinite(sizes[:, order]).all(axis=1)
    rates, sizes = rates[usable][:, order], sizes[usable][:, order]
    if len(rates) <= len(order):
        return []
    columns = _nonzero(np.sort(sizes, axis=0)[len(sizes) // 2])
    rows = _nonzero((sizes / columns).max(axis=1))[:, None]
    columns = columns * _nonzero((sizes / columns / rows).max(axis=0))
    rates, sizes = rates / columns / rows, sizes / columns / rows
    dependent = np.abs(np.diagonal(np.linalg.qr(rates, mode="r"))) < _DEPENDENT_BELOW
    laws = []
    for pivot in np.flatnonzero(dependent):
        others = np.flatnonzero(~dependent[:pivot])
        others = others[np.abs(np.linalg.lstsq(rates[:, others], rates[:, pivot])[0]) > _MEMBER_ABOVE]
        # Refit on the law's own states, each sample at its own size, to check the law where its terms are small too.
        size = _nonzero(sizes[:, pivot] + sizes[:, others].sum(axis=1))
        block, target = rates[:, others] / size[:, None], rates[:, pivot] / size
        weights = -np.linalg.lstsq(block, target)[0]
        if np.abs(target + block @ weights).max() <= _HOLDS_WITHIN:
            weights = weights * columns[pivot] / columns[others]
            laws.append(ConservedSum(int(order[pivot]), tuple(order[others].tolist()), tuple(map(_tidy, weights))))
    return laws


def _nonzero(values: Array) -> Array:
    return np.where(values > 0, values, 1.0)


def _tidy(weight: float) -> float:
    """A weight that is a simple fraction up to rounding, as exactly that fraction."""
    from fractions import Fraction

    simple = float(Fraction(weight).limit_denominator(1000))
    return simple if abs(simple - weight) <= _FRACTION_WITHIN * abs(weight) else float(weight)
