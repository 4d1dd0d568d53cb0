"""Regions and curves in the field's terms."""

from collections.abc import Iterable

import numpy as np

from bifurcation.equilibria.naming import DISEASE_FREE, ENDEMIC
from bifurcation.errors import listing
from bifurcation.frozen import Array
from bifurcation.system.reduction import Reduced
from bifurcation.two_parameter.curves.bordering import has_mixed_signs
from bifurcation.two_parameter.curves.codimension_two import VERTICAL
from bifurcation.two_parameter.curves.explorer import PlaneCurve
from bifurcation.two_parameter.curves.zero_eigenvalue import ThresholdCurve
from bifurcation.two_parameter.slices import Stable

BOTH, NOTHING_STABLE, THRESHOLD = "both", "no stable equilibrium", "R0 = 1"
UNDETERMINED = "undetermined"
OUTBREAK = "outbreak"  # without births, infection spreads and then ends
_MOST_NAMES = 4  # in a list; more would not fit in a legend


class Names:
    """`supports` says which of the model's states are present, for each equilibrium that is stable somewhere."""

    def __init__(self, reduced: Reduced, supports: Iterable[bytes]) -> None:
        self.model, self.dynamics, self.system = reduced.model, reduced.dynamics, reduced.dynamics.system
        self.infected = np.isin(np.arange(len(self.system.state_names)), self.system.infected)
        self._ever, self._healthy = np.zeros((2, len(self.infected)), dtype=bool)
        for present in (np.frombuffer(support, dtype=bool) for support in supports):
            self._ever |= present
            self._healthy |= present & ~(present & self.infected).any()

    def states(self, chosen: Array) -> str:
        """In a network, a compartment stands for itself in every town."""
        names, copies = [], self.system.copies
        for number, (name, towns) in enumerate(
            zip(self.system.structure.equations, chosen.reshape(-1, copies), strict=True)
        ):
            names += (
                [name] if towns.all() else [self.system.state_names[number * copies + k] for k in np.flatnonzero(towns)]
            )
        return listing(self.model._compartments(names), _MOST_NAMES)

    def _strains(self, chosen: Array, *, only: bool = False) -> str:
        """These infected states, or their strains where lists of states would be cut short."""
        equations = np.array(list(self.system.structure.equations))[chosen.reshape(-1, self.system.copies).any(axis=1)]
        title = self.model._strain_title(equations.tolist(), only) if len(self.model.infected) > _MOST_NAMES else ""
        return title or self.states(chosen) + " only" * only

    def detail(self, present: Array) -> str:
        """What sets a state apart from others of its name: the states that it lacks, or the strains that it has."""
        if not self.infected.any():
            absent = self._ever & ~present & self.system.nonnegative
            return f"without {self.states(absent)}" if absent.any() else ""
        if not (present & self.infected).any():
            absent = self._healthy & ~present
            return f"no {self.states(absent)}" if absent.any() else ""
        is_partial = (self.infected & self._ever & ~present).any()
        return self._strains(present & self.infected, only=True) if is_partial else ""

    def equilibrium(self, present: Array, count: int = 1) -> str:
        detail = self.detail(present)
        if not self.infected.any():
            name = "stable equilibrium" if count == 1 else f"{count} stable equilibria"
            return f"{name} {detail}".strip() if present.any() else "stable zero state"
        name = ENDEMIC if (present & self.infected).any() else DISEASE_FREE
        name = name if count == 1 else f"{count} {name} states"
        return f"{name} ({detail})" if detail else name

    def invasion(self, present: Array, invaders: Array, *, decides_alone: bool) -> str:
        """It `decides_alone` if the residents are stable somewhere on the curve, and no others ever invade there."""
        residents = present & self.infected
        if decides_alone and self.infected[invaders].any() and not residents.any():
            return THRESHOLD
        whom = f" of {self._strains(residents)}" if residents.any() else ""
        return f"invasion{whom} by {self._strains(invaders)}"

    def region(self, stable: Stable) -> str:
        """Empty if nothing is stable."""
        names = sorted(self.equilibrium(np.frombuffer(support, dtype=bool), count) for support, count in stable)
        if names == [DISEASE_FREE, ENDEMIC]:
            return BOTH
        if names and not self.infected.any() and not self.system.nonnegative.any():
            # A state that may have either sign is not absent in any useful sense.
            total = sum(count for _, count in stable)
            return "stable equilibrium" if total == 1 else f"{total} stable equilibria"
        return " and ".join(names)

    def curve(self, curve: PlaneCurve) -> str:
        """The threshold or the invasion that a curve of branch points is, or else the form of its branch points."""
        problem, dynamics = curve.problem, self.dynamics
        present, invaders = np.zeros((2, len(self.infected)), dtype=bool)
        present[dynamics.kept], invaders[dynamics.kept[problem.block]] = problem.face, True
        vector = curve.marked[len(curve.marked) // 2].data.borders.row[problem.block]
        one_sign = not has_mixed_signs(vector)
        invades = isinstance(problem, ThresholdCurve) and one_sign and dynamics.nonnegative[problem.block].all()
        if invades and (self.infected[invaders].any() or curve.form != VERTICAL):
            return self.invasion(present, invaders, decides_alone=_decides_alone(curve))
        return "line of equilibria" if curve.form == VERTICAL else curve.form or ""


def _decides_alone(curve: PlaneCurve) -> bool:
    spectra = [curve.problem.spectrum(point) for point in curve.marked if not point.event]
    return any(not one.unstable for one in spectra) and not any((one.positive & ~one.within).any() for one in spectra)
