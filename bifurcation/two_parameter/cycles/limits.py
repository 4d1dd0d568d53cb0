"""The ends that a curve of orbits only tends to: there some size of the orbit vanishes, and the parameters settle."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bifurcation.continuation.endings import FACE, HALVED, HOMOCLINIC, HOPF, RESONANCE, UNBOUNDED, UNDERFLOW
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.branches.limits import LOWEST_LOGARITHM, slowest_point
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.two_parameter.cycles.surface import Organiser, Surface

_SETTLED = 3e-4  # of the plane, for each factor of e by which a size falls
_SMALL = {HOPF: 0.2, HALVED: 0.2, RESONANCE: 0.2, FACE: 0.02, HOMOCLINIC: 0.5}  # beside the largest on the curve
_POWERS = {HOPF: 2, HALVED: 2, RESONANCE: 1, FACE: 1}  # of the size, in which the parameters are linear at the end
_NEAR_ORGANISER, _SHORT_OF_ORGANISER = 2e-3, 2e-2  # of the plane: on arrival, and if the curve stalls on its way
_DWELLING = 0.01  # swings per period
_HUGE = 1e9  # times the first orbit


@dataclass(frozen=True, eq=False)
class Sizes:
    """All that can vanish in `orbit`, each with the reason for which the curve then ends."""

    orbit: Solution
    values: Array

    @cached_property
    def departures(self) -> list[tuple[str, Array]]:
        """How the orbit differs from an equilibrium and from orbits of shorter period, at its Gauss points."""
        orbit, field = self.orbit, self.orbit.field
        parts = [2] if field.is_free else [k for k in range(2, field.multiple + 1) if field.multiple % k == 0]
        later = {k: orbit.mesh.at(orbit.profile, (orbit.mesh.nodes[:, 1:] + 1 / k) % 1) for k in parts}
        shorter = [(HALVED if k == 2 else RESONANCE, orbit.profile[:, 1:] - later[k]) for k in parts]
        return [(HOPF, orbit.oscillation), *shorter] if field.is_free else shorter

    @cached_property
    def reasons(self) -> list[str]:
        field = self.orbit.field
        return [reason for reason, _ in self.departures] + [FACE] * field.chart.logs.sum() + [HOMOCLINIC]

    @cached_property
    def logarithms(self) -> Array:
        departures = np.log([np.ptp(departure, axis=(0, 1)).sum() + TINY for _, departure in self.departures])
        peaks = self.orbit.extent[1][self.orbit.field.chart.logs]
        return np.concatenate([departures, peaks, [-np.log(self.orbit.period)]])

    def check_step_to(self, new: "Sizes") -> None:
        """Beyond a simpler orbit the same ones come again in another phase, so no step may pass it."""
        for (_, before), (_, after) in zip(self.departures, new.departures, strict=True):
            if np.vdot(before, after) < 0.2 * np.vdot(before, before):
                raise StepRejected("the step passes through a simpler orbit")


class Approach:
    """Remembers the orbits of one walk. When it has ended, `limit` is where it was heading."""

    def __init__(self, surface: Surface, organisers: Sequence[Organiser], start: Sizes, *, lingers: bool) -> None:
        self.surface, self.organisers, self.lingers = surface, organisers, lingers
        self.history = [start]
        self.limit: Array | None = None

    def longest_step(self, length: float) -> float:
        """After a step of `length`, the longest that leaves about half of each departure."""
        old, new = self.history[-2:]
        falls = np.expm1(old.logarithms - new.logarithms)[: len(new.departures)]
        return 0.5 * length / max(falls.max(initial=0.0), TINY)

    def reason(self, new: Sizes) -> str | None:
        old, orbit = self.history[-1], new.orbit
        self.history.append(new)
        logs, (low, high) = orbit.field.chart.logs, orbit.extent
        if (low[logs] < LOWEST_LOGARITHM).any():
            return UNDERFLOW
        grown = (high - self.history[0].orbit.extent[1])[logs]
        if np.maximum(high, -low).max(initial=0.0) > _HUGE or (grown > np.log(_HUGE)).any():
            return UNBOUNDED
        if self.organiser_ahead(_NEAR_ORGANISER):
            return HOPF
        falls, moved = old.logarithms - new.logarithms, self.surface.distance(old.values, new.values)
        shares = np.exp(new.logarithms - np.max([sizes.logarithms for sizes in self.history], axis=0))
        for reason, fall, share in zip(new.reasons, falls, shares, strict=True):
            if share < _SMALL[reason] and moved < _SETTLED * fall and self._can_end(reason, new):
                rest = 1 / np.expm1(_POWERS[reason] * fall) if reason in _POWERS else 0.0
                self.limit = new.values + rest * (new.values - old.values)
                return reason
        return None

    def _can_end(self, reason: str, new: Sizes) -> bool:
        if reason == HOMOCLINIC:
            return new.orbit.field.is_free and not self.lingers and slowest_point(new.orbit)[1] < _DWELLING
        if reason == HALVED and new.orbit.field.is_free:  # and not only because the whole cycle shrinks
            return bool(new.logarithms[1] - new.logarithms[0] < np.log(_SMALL[HALVED]))
        return True

    def organiser_ahead(self, within: float = _SHORT_OF_ORGANISER) -> Organiser | None:
        """The known point onto whose equilibrium the cycles are shrinking, if there is one."""
        if len(self.history) < 2 or not self.history[-1].orbit.field.is_free:
            return None
        old, new = self.history[-2:]
        fall = old.logarithms[0] - new.logarithms[0]
        mean, swing = new.orbit.signature[0], np.ptp(new.orbit.states, axis=(0, 1))
        for organiser in self.organisers:
            before, now = (self.surface.distance(organiser.values, sizes.values) for sizes in (old, new))
            # The size falls as the distance does, or as its root.
            in_step = now < before and fall > 0.3 * np.log(before / (now + TINY))
            if now < within and in_step and (np.abs(organiser.x - mean) <= 3 * swing + 0.02 * np.abs(mean)).all():
                return organiser
        return None
