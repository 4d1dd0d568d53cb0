"""The region that the equations never leave, where the model does not say which states are non-negative."""

from collections.abc import Mapping, Sequence

import numpy as np

from bifurcation.errors import listing
from bifurcation.frozen import Array
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.reduction import Reduced
from bifurcation.system.system import System

MAX_OUTSIDE = 12  # branches; a chain of n reactions has about 2^n, which would bury the one that matters
_SAMPLES = 96  # on each face
_SAMPLED_UP_TO = 200  # states, since the work grows with their square
_DECADES = (1, 3, 6, 15)  # to either side of 1, which covers any units
_ROUNDING = 1e-12  # of the largest state: a zero that was solved for can be this far off


class Region:
    """`names` are the states that stay non-negative from [initial], at each row of parameter values in `p`."""

    def __init__(self, reduced: Reduced, p: Array) -> None:
        model, self.dynamics = reduced.model, reduced.dynamics
        system = self.dynamics.system
        kept = np.full(len(system.state_names), model.nonnegative is None and not model.infected)
        for values in p:
            if kept.any():
                kept &= _never_negative(system, values, system.initial_state(reduced.p))
        self.equations = [name for name in model.equations if kept[system.positions([name])].all()]
        self.names = [system.state_names[index] for index in self.dynamics.shown if kept[index]]
        self._kept = kept

    def holds(self, x: Array, p: Array) -> bool:
        if not self.names:
            return True
        full = self.dynamics.lift(x[None], p)[0]
        return bool((full[self._kept] >= -_ROUNDING * np.abs(full).max()).all())

    def negative(self, states: Mapping[str, float] | Mapping[str, Array], error: float = 0.0) -> tuple[str, ...]:
        """The states of a point, or of a branch anywhere along it, that lie outside by more than `error`."""
        noise = _ROUNDING * np.abs(np.array(list(states.values()))).max(axis=0) if self.names else 0.0
        return tuple(name for name in self.names if np.any(states[name] < -noise - error))

    def warning(self, results: Sequence[str], negative: set[str]) -> list[str]:
        """Says that `results` lie outside, where the `negative` states are below zero."""
        if not negative:
            return []
        names = listing(name for name in self.names if name in negative)
        every = len(self.equations) == len(self.dynamics.system.structure.equations)
        key = "true" if every else "[" + ", ".join(f'"{name}"' for name in self.equations) + "]"
        return [
            f"Negative values of {names} occur {', and '.join(results)}. The equations keep these states from falling "
            f"below zero, so no solution from [initial] goes there. To leave such results out, write `nonnegative = "
            f"{key}` in the model file or pass `--nonnegative {'all' if every else ','.join(self.equations)}`; "
            "`nonnegative = false` keeps them without this warning."
        ]


def _never_negative(system: System, p: Array, start: Array) -> Array:
    """The states for which that is proved, and those whose rate is never negative at samples where they are zero.

    The proof fails where terms cancel, as they do when a rate is written as a sum of net reaction fluxes.
    """
    from bifurcation.system.positivity import kept_nonnegative

    proved, size = kept_nonnegative(system, p, start), len(start)
    if proved.all() or system.delays or system.is_map or system.pulses or size > _SAMPLED_UP_TO:
        return proved
    function = system.cached("rates", lambda: dense_function([system.x, system.p, system.t], [system.steady_rate]))
    generator, shape = np.random.default_rng(0), (_SAMPLES, size)
    sizes = 10 ** (np.resize(_DECADES, _SAMPLES)[:, None] * generator.uniform(-1, 1, shape))
    signs = generator.choice([-1.0, 1.0], shape)
    kept, before = start >= 0, np.zeros(size, dtype=bool)
    while not np.array_equal(kept, before):
        before = kept.copy()
        for state in np.flatnonzero(kept & ~proved):
            x = np.where(kept, sizes, signs * sizes) * (np.arange(size) != state)
            rates = evaluate_many(function, x, p, np.zeros(1))[0][:, state]
            kept[state] = np.isfinite(rates).mean() > 0.5 and not (rates < 0).any()
    return kept
