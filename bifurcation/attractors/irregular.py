"""Solutions that keep moving and never repeat: their Lyapunov exponent, and whether two of them fill the same set.

The exponent is the mean growth of one tangent vector (Benettin, Galgani, Giorgilli and Strelcyn 1980). Its standard
error comes from the growth in equal blocks of time.
"""

from dataclasses import dataclass, field

import numpy as np

from bifurcation.attractors.evolution import Stretch
from bifurcation.attractors.recurrence import closest_repeat, dying, returns, scales
from bifurcation.frozen import Array

_BLOCKS = 8  # of a stretch, whose exponents give the standard error
_LEAST_RETURNS = 24
_CHAOTIC_GROWTH = 12.0  # e-folds; the shear along a torus or a cycle stretches a tangent far less
_SIGNIFICANT = 2.5  # standard errors
_TORUS_RETURNS = 150
_TORUS_GROWTH = 3.0  # e-folds either way
_TORUS_DRIFT, _CHAOS_DRIFT = 0.01, 0.35  # of the swing, between the extremes of two halves of a stretch
_LOCKED = 4e-3  # of the swing: returns that repeat this well may be closing in on a cycle
_CLOUD, _PROBES = 600, 60  # points
_GAPS = 3.0  # sets are the same if they lie this close, in units of the gaps between the points of one
_SAME_SET = 0.03  # of the swing


@dataclass(eq=False)
class Irregular:
    """A chaotic or quasiperiodic set. `stretch` lies on it, and `blocks` holds durations and the growth in each.

    `outermost` lists the points of other stretches at which some state was least or greatest.
    """

    stretch: Stretch
    absent: Array
    is_chaotic: bool
    blocks: list[Array] = field(default_factory=list)

    outermost: list[Array] = field(default_factory=list)

    def extend(self, new: Stretch) -> float:
        """Take in one more stretch on the set. Returns the growth of its tangent."""
        self.blocks.append(blocks := growth_blocks(new))
        self.outermost.append(new.x[np.append(new.y.argmin(axis=0), new.y.argmax(axis=0))])
        return float(blocks[1].sum())

    @property
    def x(self) -> Array:
        return self.stretch.x

    @property
    def end(self) -> Array:
        """A state on the set, at the start of a forcing period if there is one."""
        ticks = np.flatnonzero(self.stretch.ticks)
        return self.stretch.states(self.stretch.y[ticks[-1] if len(ticks) else -1])

    @property
    def exponent(self) -> tuple[float, float]:
        """The largest Lyapunov exponent and its standard error."""
        return _exponent(np.concatenate(self.blocks, axis=1))


def growth_blocks(stretch: Stretch) -> Array:
    """Two rows: the durations of equal parts of the stretch, and how much the tangent's logarithm grew in each."""
    rows = np.flatnonzero(stretch.ticks) if stretch.ticks.sum() > _BLOCKS else np.arange(len(stretch))
    edges = rows[np.linspace(0, len(rows) - 1, _BLOCKS + 1).astype(int)]
    return np.diff([stretch.time[edges], stretch.growth[edges]])


def _exponent(blocks: Array) -> tuple[float, float]:
    durations, growth = blocks
    mean = growth.sum() / durations.sum()
    return float(mean), float(np.linalg.norm(growth - mean * durations) / durations.sum())


def find_irregular(stretch: Stretch, sizes: Array, is_forced: bool) -> Irregular | None:
    """The set that `stretch` fills, if it shows no trend and its exponent is clearly positive, or clearly zero."""
    stretch = stretch[int(np.isnan(stretch.growth).sum()) :]
    if len(stretch) < _LEAST_RETURNS:
        return None
    absent = dying(stretch, sizes)
    scale = scales(stretch, sizes, absent, is_forced)
    if len(points := returns(stretch, scale, is_forced)[1]) < _LEAST_RETURNS:
        return None
    blocks = growth_blocks(stretch)
    (mean, error), growth = _exponent(blocks), blocks[1].sum()
    if growth > _CHAOTIC_GROWTH and mean > _SIGNIFICANT * error and _drift(stretch.y / scale) < _CHAOS_DRIFT:
        return Irregular(stretch, absent, True, [blocks])
    # A slow spiral towards a cycle looks like a torus, but for the shrinking of the circle that its returns draw.
    is_steady = len(points) > _TORUS_RETURNS and abs(growth) < _TORUS_GROWTH and _drift(points) < _TORUS_DRIFT
    if is_steady and closest_repeat(points) > _LOCKED * max(np.ptp(points, axis=0).max(), 1.0):
        return Irregular(stretch, absent, False, [blocks])
    return None


def _drift(points: Array) -> float:
    early, late = (np.array([half.min(axis=0), half.max(axis=0)]) for half in np.array_split(points, 2))
    return float(np.abs(late - early).max() / np.ptp(points, axis=0).max())


def same_set(one: Irregular, other: Irregular, sizes: Array, is_forced: bool) -> bool:
    """Whether the points of the shorter lie as near the longer as the longer's own points do."""
    if (one.stretch.logs != other.stretch.logs).any() or (one.absent != other.absent).any():
        return False
    short, long = sorted((one.stretch, other.stretch), key=len)
    scale = scales(long, sizes, one.absent, is_forced)

    def seen(part: Stretch) -> Array:
        rows = part.ticks if is_forced else slice(None)
        return part.with_past(part.time[rows], part.y[rows], scale)[1]

    visitors, own = seen(short), seen(long)
    split = 2 * len(own) // 3
    cloud = _spread(own[:split], _CLOUD)

    def gap(points: Array) -> float:
        probes = _spread(points, _PROBES)
        squares = sum((one[:, None] - other) ** 2 for one, other in zip(probes.T, cloud.T.copy(), strict=True))
        return float(np.median(np.min(squares, axis=1))) ** 0.5

    return gap(visitors) < max(_GAPS * gap(own[split:]), _SAME_SET * np.ptp(own, axis=0).max())


def _spread(points: Array, count: int) -> Array:
    """A random choice, since an even one could keep step with the solution and see only part of the set."""
    return points[np.random.default_rng(0).permutation(len(points))[:count]]
