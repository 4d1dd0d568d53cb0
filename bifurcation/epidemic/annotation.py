"""R0 at the points of a diagram."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bifurcation import progress
from bifurcation.epidemic.next_generation import NextGeneration
from bifurcation.epidemic.reproduction import require_infected
from bifurcation.errors import BifurcationError, InputError
from bifurcation.frozen import Array
from bifurcation.model.changes import Ranges
from bifurcation.model.model import Model
from bifurcation.model.system import compile_model
from bifurcation.results.diagram import Diagram


class ReproductionCurve:
    """R0 as a function of the varied parameters, quick when successive values are close."""

    def __init__(self, model: Model, ranges: Ranges) -> None:
        require_infected(model)
        self.model = model
        self.seasonal = compile_model(model).uses_time
        self._generation = None if self.seasonal else NextGeneration(model, model.infected, ranges)

    def __call__(self, values: Mapping[str, float], hint: Mapping[str, float] | None = None) -> float:
        """`hint` is a state that may be near the disease-free one."""
        if self._generation is None:
            from bifurcation.epidemic.periodic import periodic_r0

            return periodic_r0(self.model.set(values))
        reduced = self._generation.reduced
        p = reduced.p.copy()
        p[[reduced.index(name) for name in values]] = list(values.values())
        return self._generation.at(p, hint)


def with_r0_at_special_points(diagram: Diagram) -> Diagram:
    """A point at which R0 is not defined keeps None, and a warning says why."""
    special, troubles, curve = [], [], None
    for point in diagram.special:
        if point.R0 is None:
            try:
                curve = curve or ReproductionCurve(diagram.model, diagram.ranges)
                point = replace(point, R0=curve(point.parameters, point.state))
            except BifurcationError as error:
                troubles.append(f"R0 is not given: {error}")
        special.append(point)
    return replace(diagram, special=special, warnings=list(dict.fromkeys([*diagram.warnings, *troubles[:1]])))


def with_r0_along_branches(diagram: Diagram) -> Diagram:
    """R0 is NaN at points where it is not defined; if that is all of them, the reason is raised."""
    if all(branch.R0 is not None for branch in diagram.branches):
        return diagram
    curve = ReproductionCurve(diagram.model, diagram.ranges)
    troubles: list[BifurcationError] = []
    total = sum(map(len, diagram.branches))

    def number(row: Array, names: list[str]) -> float:
        progress.advance("R0", total)
        try:
            return curve(dict(zip(names, row.tolist(), strict=True)))
        except BifurcationError as error:
            troubles.append(error)
            return np.nan

    branches = []
    for branch in diagram.branches:
        rows = np.column_stack(list(branch.parameters.values()))
        branches.append(replace(branch, R0=np.array([number(row, list(branch.parameters)) for row in rows])))
    if len(troubles) > total / 2:
        raise InputError(f"R0 is not defined along this diagram: {troubles[len(troubles) // 2]}")
    return replace(diagram, branches=branches)
