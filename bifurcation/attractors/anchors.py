"""The states around which starts are scattered: [initial], and the equilibria of the model or of its average."""

from collections.abc import Mapping, Sequence

import numpy as np

from bifurcation.equilibria.fixed_parameters import search_equilibria
from bifurcation.equilibria.invariant_region import Region
from bifurcation.errors import BifurcationError
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.seasonal.forcing import with_mean_coefficients
from bifurcation.results.branch import Branch
from bifurcation.system.delays.chains import chain_state
from bifurcation.system.reduction import Reduced
from bifurcation.system.system import compile_model


def positive_states(reduced: Reduced, p: Array) -> Array:
    """The states that are declared non-negative, and those that the equations keep so at each row of `p`."""
    return reduced.dynamics.nonnegative | np.isin(reduced.dynamics.names, Region(reduced, p).names)


def _anchors(reduced: Reduced, positive: Array, equilibria: Sequence[tuple[Sequence[float], int]]) -> Array:
    """An equilibrium outside the positive states counts only if it is stable."""
    rows = [reduced.initial] if reduced.initial.any() else []
    rows += [np.array(x) for x, unstable in equilibria if not (unstable and (np.array(x)[positive] < 0).any())]
    return np.reshape(rows, (len(rows), len(positive)))


def fixed_anchors(reduced: Reduced, positive: Array) -> Array:
    """At the model's own parameter values, one a row."""
    dynamics = reduced.dynamics
    try:
        found = search_equilibria(
            with_mean_coefficients(reduced.model) if compile_model(reduced.model).uses_time else reduced.model
        )
    except BifurcationError:  # the starts can do without
        return _anchors(reduced, positive, [])
    return _anchors(
        reduced, positive, [([rest.state[name] for name in dynamics.names], rest.unstable) for rest in found]
    )


class BranchAnchors:
    """Across a range, from the `branches` of equilibria of `model`."""

    def __init__(self, model: Model, reduced: Reduced, equations: OrbitEquations, branches: Sequence[Branch]) -> None:
        self._model, self._reduced, self._branches = model, reduced, branches
        self._name = reduced.dynamics.system.parameter_names[equations.index]
        self.positive = positive_states(reduced, np.array([equations.parameters(value) for value in equations.span]))

    def at(self, value: float) -> Array:
        """The equilibria there. Of a branch that ends short of it, the nearest point: cycles often outlast one."""
        found, ghosts = [], []
        for branch in self._branches:
            values = branch.parameters[self._name]
            for index in np.flatnonzero((values[:-1] <= value) != (values[1:] <= value)):
                share = (value - values[index]) / (values[index + 1] - values[index])
                state = {name: x[index] + share * (x[index + 1] - x[index]) for name, x in branch.states.items()}
                found.append((self._kept(state, value), branch.unstable[index]))
            if not values.min() <= value < values.max():
                index = np.abs(values - value).argmin()
                ghosts.append((self._kept({name: x[index] for name, x in branch.states.items()}, values[index]), 1))
        has_interior = any(np.all(np.array(x)[self.positive] > 0) for x, _ in found)
        return _anchors(self._reduced, self.positive, found if has_interior else found + ghosts)

    def _kept(self, state: Mapping[str, float], value: float) -> list[float]:
        return chain_state(self._model, state, {self._name: value}, self._reduced.dynamics.names).tolist()
