"""The exact ODE of a model whose delays are all whole numbers of exponential stages.

This is the linear chain trick (MacDonald 1978, Time Lags in Biological Models).
"""

from collections.abc import Mapping, Sequence

import numpy as np

from bifurcation.frozen import Array
from bifurcation.model.expression import Expression, Name, Number, is_call, rewrite, to_text
from bifurcation.model.model import Model
from bifurcation.model.spelling import unused_name
from bifurcation.system.delays.realisation import is_chain
from bifurcation.system.quantity import evaluate_quantity
from bifurcation.system.system import compile_model


def as_ode(model: Model) -> Model | None:
    """The model with each delay replaced by a chain of extra states, or None if a kernel is not such a chain."""
    system = compile_model(model)
    if not system.delays:
        return model
    laws = system.laws(system.parameter_vector(model))
    if not all(map(is_chain, laws)) or not all(isinstance(delay.kernel.shape, Number) for delay in system.delays):
        return None
    return _Chains(model).ode


def chain_state(
    model: Model, state: Mapping[str, float], parameters: Mapping[str, float], names: Sequence[str]
) -> Array:
    """The states `names` at an equilibrium of `model` at `parameters`. They may be among those that `as_ode` adds."""
    extended = dict(state)
    if not extended.keys() >= set(names):
        moved, columns = model.set(parameters), {name: np.array([value]) for name, value in state.items()}
        for stage, resting in _Chains(model).resting.items():
            values = evaluate_quantity(moved, resting, columns, by_node=True)[0]
            extended.update(zip(model._expand([stage]), values.tolist(), strict=True))
    return np.array([extended[name] for name in names])


class _Chains:
    def __init__(self, model: Model) -> None:
        self.structure = structure = model._structure
        self.stages: dict[str, str] = {}
        self.resting: dict[str, str] = {}
        self._outputs: dict[Expression, Expression] = {}
        self._added: dict[str, list[str]] = {"infected": [], "nonnegative": []}
        self._known = {"infected": set(model.infected), "nonnegative": set(model._nonnegative)}
        tables = {
            key: {name: rewrite(tree, self._replace) for name, tree in getattr(structure, key).items()}
            for key in ("definitions", "equations", "new_infections")
        }
        self.ode = model.replace(
            equations=tables["equations"] | self.stages,
            definitions=tables["definitions"],
            kernels={},
            new_infections=tables["new_infections"],
            infected=[*model.infected, *self._added["infected"]],
            nonnegative=[*sorted(self._known["nonnegative"]), *self._added["nonnegative"]],
        )

    def _replace(self, node: Expression) -> Expression:
        if not is_call(node, "delay"):
            return node
        if node not in self._outputs:
            self._outputs[node] = self._chain(*node.args)
        return self._outputs[node]

    def _chain(self, inner: Expression, lag: Expression) -> Expression:
        assert isinstance(lag, Name)
        kernel = self.structure.kernels[lag.name]
        shape, decay = to_text(kernel.shape), f"({to_text(kernel.decay)})"
        rate = f"({shape}/({to_text(kernel.mean)}))"
        source = resting = f"({to_text(inner)})"
        for _ in range(round(float(shape))):
            stage = unused_name(f"stage_{len(self.stages) + 1}", self.structure.roles)
            self.stages[stage] = f"{rate}*{source} - ({rate} + {decay})*{stage}"
            self.resting[stage] = resting = f"{resting}*{rate}/({rate} + {decay})"
            source = stage
            # A stage inherits these from a plain state or product, whose sign and zeros are evident.
            if isinstance(inner, Name) or not any(sign in to_text(inner) for sign in "+-("):
                states = self.structure.states_in(inner)
                if states <= self._known["nonnegative"]:
                    self._added["nonnegative"].append(stage)
                if states & self._known["infected"]:
                    self._added["infected"].append(stage)
        return Name(source)
