"""The state that an infection meets: the equilibrium that is stable while the invading states are held at zero."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from bifurcation.equilibria.balance import at_rest
from bifurcation.equilibria.search.multistart import Search
from bifurcation.equilibria.search.newton import Iterates
from bifurcation.errors import InputError, StepRejected
from bifurcation.frozen import Array
from bifurcation.stability.interface import spectra_on
from bifurcation.system.faces import Faces
from bifurcation.system.reduction import Reduced

IN_FRACTIONS = (
    "Give the population a constant inflow, or write the model in fractions of it: for each state X, x = X/N obeys "
    "x' = X'/N - x*N'/N."
)


class Residents:
    """`reduced` is the model without the invading states. `notes` tells of doubts about the last state found."""

    def __init__(self, reduced: Reduced, what: str) -> None:
        self.reduced, self.dynamics, self.what = reduced, reduced.dynamics, what
        self.notes: list[str] = []
        self._faces = Faces(self.dynamics, reduced.p) if self.dynamics.size else None
        self._last: Array | None = None

    def find(self, p: Array, rank: Callable[[Array], float], hint: Mapping[str, float] | None = None) -> Array:
        """The kept states at `p`. Of several stable equilibria, the one that `rank` puts highest."""
        if not self.dynamics.size:
            return np.zeros(0)
        guess = self._last if hint is None else np.array([hint[name] for name in self.dynamics.names])
        state = None if guess is None else self._follow(guess, p)
        self._last = self._search(p, rank) if state is None else state
        return self._last

    def polish(self, guess: Array, p: Array) -> Array | None:
        """The equilibrium that Newton's method reaches from `guess`, if it is in the model's region."""
        dynamics = self.dynamics
        if not dynamics.size:
            return guess
        start = Iterates.at(dynamics, guess[None].copy(), p[None], np.ones((1, dynamics.size)))
        with np.errstate(all="ignore"):
            if not at_rest(dynamics, start.x, p)[0]:
                start.solve()
            rests = at_rest(dynamics, start.x, p)[0]
        return start.x[0] if rests and (dynamics.lift(start.x, p)[0, dynamics.system.nonnegative] >= 0).all() else None

    def _follow(self, guess: Array, p: Array) -> Array | None:
        """A shortcut past the search, taken only to a stable state in which every population is present."""
        assert self._faces is not None
        if (state := self.polish(guess, p)) is None:
            return None
        face = self._faces.closure(state != 0)
        if not face.all() and face.sum() < self._faces.listed[-1].sum():
            return None
        return state if self.is_stable(state, p) else None

    def is_stable(self, state: Array, p: Array) -> bool:
        """In the absence of infection."""
        if self._faces is None:
            return True
        try:
            with np.errstate(all="ignore"):
                return not spectra_on(self._faces, self._faces.closure(state != 0), state, p).at(state, p).unstable
        except StepRejected:
            return False

    def _search(self, p: Array, rank: Callable[[Array], float]) -> Array:
        from bifurcation.equilibria.fixed_parameters import settle

        search = Search(replace(self.reduced, p=p))
        found, self.notes = settle(search, quiet_rounds=1, dense_up_to=0)
        if not found:
            raise InputError(
                f"the model has no {self.what}: with the infected states at zero, the others have no equilibrium. "
                f"Check that each population's births and deaths can balance. {IN_FRACTIONS}"
            )
        if search.has_continuum and any(search.faces.idle(seed.face).any() for seed, _ in found):
            self.notes.append(
                "Without infection some states can rest at any value, and no sum fixes them. They keep their "
                "[initial] values, although they would move while the others settle."
            )
        fewest = min(spectrum.unstable for _, spectrum in found)
        candidates = [seed.x for seed, spectrum in found if spectrum.unstable == fewest]
        if fewest:
            self.notes.append(f"No {self.what} is stable in the absence of infection, so this number is no threshold.")
        elif len(candidates) > 1:
            self.notes.append(
                f"{len(candidates)} equilibria are stable in the absence of infection; this is the worst case."
            )
        return max(candidates, key=rank) if len(candidates) > 1 else candidates[0]
