"""R0 at the points of a diagram."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from bifurcation import progress
from bifurcation.epidemic.next_generation import disease_free_generation, require_infected
from bifurcation.errors import BifurcationError, InputError, NumericalError, equalities
from bifurcation.frozen import Array
from bifurcation.linalg.algebra import SPARSE, algebra_for
from bifurcation.model.model import Model
from bifurcation.results.diagram import Diagram
from bifurcation.system.autonomy import without_idle_time
from bifurcation.system.changes import Ranges
from bifurcation.system.system import compile_model
from bifurcation.turns import takes_turns

_AT_THRESHOLD = 1e-5  # far above the error of a located point


class ReproductionCurve:
    """R0 as a function of the varied parameters, quick when successive values are close."""

    def __init__(self, model: Model, ranges: Ranges) -> None:
        require_infected(model)
        self.model = model = without_idle_time(model, ranges)
        self.seasonal = compile_model(model).uses_time
        self._generation = None if self.seasonal else disease_free_generation(model, ranges)

    @property
    def is_costly(self) -> bool:
        """Whether each value takes an integration or sparse iterations, so that fewer should be asked for."""
        return self.seasonal or algebra_for(len(self.model.states)) is SPARSE

    @property
    def notes(self) -> list[str]:
        """Which disease-free state is meant."""
        return [*self._generation.reduced.notes, *self._generation.residents.notes] if self._generation else []

    @property
    def slips(self) -> tuple[str, ...]:
        """What looks mistyped among the terms that the automatic split has matched."""
        generation = self._generation
        return generation.split.notes if generation and not generation.model.new_infections else ()

    def __call__(self, values: Mapping[str, float], hint: Mapping[str, float] | None = None) -> float:
        """`hint` is a state that may be near the disease-free one."""
        if self._generation is None:
            from bifurcation.epidemic.seasonal.reproduction import periodic_r0

            return periodic_r0(self.model.set(values))
        return self._generation.at(self._parameters(values), hint)

    def with_strains(self, values: Mapping[str, float]) -> list[float]:
        """R0, and then that of each strain."""
        if (generation := self._generation) is None:
            from bifurcation.epidemic.seasonal.reproduction import periodic_strain_radii

            return [self(values), *periodic_strain_radii(self.model.set(values)).values()]
        p = self._parameters(values)
        matrices = generation.matrices(generation.state(p), p)
        return [generation.radius(*matrices), *generation.strain_radii(*matrices).values()]

    def _parameters(self, values: Mapping[str, float]) -> Array:
        assert self._generation is not None
        reduced = self._generation.reduced
        p = reduced.p.copy()
        p[[reduced.index(name) for name in values]] = list(values.values())
        return p

    def check_threshold(self, values: Mapping[str, float], state: Mapping[str, float], number: float) -> str | None:
        """Compare R0, which is `number`, with a point that may be a threshold of the disease-free `state`.

        Raises if the two come from different totals. Returns a warning if both states are stable.
        """
        generation = self._generation
        if generation is None or abs(number - 1) < _AT_THRESHOLD or any(map(state.get, generation.names)):
            return None
        p, dynamics = self._parameters(values), generation.reduced.dynamics
        x = np.array([state.get(name, 0.0) for name in generation.system.state_names])
        try:
            if abs(generation.radius(*generation.matrices_at(x, p)) - 1) >= _AT_THRESHOLD:
                return None  # something else crosses here: the vectors, a second strain, a later town
        except InputError:
            return None
        found = f"starts to spread at {equalities(values, 8)}, where R0 is {number:.6g}, not 1"
        fixed = dynamics.lift(x[None, dynamics.kept], p)[0]
        if not np.allclose(fixed[dynamics.shown], x[dynamics.shown], rtol=0, atol=_AT_THRESHOLD * np.abs(x).max()):
            raise NumericalError(
                f"the diagram is not shown, since in it infection {found}: its disease-free state has other totals "
                "than that of R0. `r0 --critical` gives the threshold."
            )
        if not generation.residents.is_stable(x[dynamics.kept], p):
            return None
        return f"Infection {found}: that point is on a disease-free state other than the one of R0."


def with_r0_at_special_points(diagram: Diagram) -> Diagram:
    """A point at which R0 is not defined keeps None, and a warning says why. Each threshold is checked against R0."""
    make_curve = cache(lambda: ReproductionCurve(diagram.model, diagram.ranges))
    troubles, doubts, slips = [], [], list[str]()

    def number(values: Mapping[str, float], state: Mapping[str, float], is_crossing: bool) -> float | None:
        try:
            found = make_curve()(values, state)
        except BifurcationError as error:
            troubles.append(f"R0 is not given: {error}")
            return None
        slips.extend(make_curve().slips)
        if is_crossing and (doubt := make_curve().check_threshold(values, state, found)):
            doubts.append(doubt)
        return found

    special = [
        replace(point, R0=number(point.parameters, point.state, point.type == "branch")) if point.R0 is None else point
        for point in diagram.special
    ]
    for curve in (branch for branch in diagram.branches if branch.kind == "branch"):
        values, state = (
            {name: float(column[len(curve) // 2]) for name, column in table.items()}
            for table in (curve.parameters, curve.states)
        )
        number(values, state, True)
    return replace(
        diagram, special=special, warnings=list(dict.fromkeys([*slips, *diagram.warnings, *troubles[:1], *doubts[:1]]))
    )


@takes_turns
def with_r0_along_branches(diagram: Diagram) -> Diagram:
    """R0 is NaN at points where it is not defined; if that is all of them, the reason is raised."""
    strains = [strain.name for strain in diagram.model._strains]
    if all(branch.R0 is not None and (branch.strain_R0 or not strains) for branch in diagram.branches):
        return diagram
    curve = ReproductionCurve(diagram.model, diagram.ranges)
    troubles: list[BifurcationError] = []
    total = sum(map(len, diagram.branches))

    def numbers(row: Array, names: list[str]) -> list[float]:
        """R0, and then that of each strain."""
        progress.advance("R0", total)
        values = dict(zip(names, row.tolist(), strict=True))
        try:
            return curve.with_strains(values) if strains else [curve(values)]
        except BifurcationError as error:
            troubles.append(error)
            return [np.nan] * (1 + len(strains))

    branches = []
    for branch in diagram.branches:
        rows = np.column_stack(list(branch.parameters.values()))
        whole, *own = np.array([numbers(row, list(branch.parameters)) for row in rows]).T
        branches.append(replace(branch, R0=whole, strain_R0=dict(zip(strains, own, strict=True)) or None))
    if len(troubles) > total / 2:
        raise InputError(f"R0 is not defined along this diagram: {troubles[len(troubles) // 2]}")
    return replace(diagram, branches=branches)
