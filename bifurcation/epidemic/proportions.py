"""A population that grows or shrinks for ever, in proportions (Busenberg and van den Driessche, 1990).

If doubling every state doubles every rate f, the proportions obey x' = f(x) - x Σf(x), and add up to 1.
"""

import numpy as np

from bifurcation.epidemic.splitting import split_infections
from bifurcation.frozen import Array
from bifurcation.model.expression import to_text
from bifurcation.model.model import Model
from bifurcation.model.spelling import unused_name
from bifurcation.system.changes import Ranges
from bifurcation.system.conservation.laws import sample_states
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.reduction import reduce_model, set_aside
from bifurcation.system.system import System, compile_model

NOTE = (
    "Without infection the population grows or shrinks for ever, so this is R0 of the proportions: above 1, the "
    "infected share of the population rises. Their number has another threshold."
)
DIAGRAM_NOTE = "The population grows or shrinks for ever, so the states are shown as proportions of it."
_LINEAR_WITHIN = 1e-12  # doubling is exact in binary, so only a few functions round


def in_proportions(model: Model, ranges: Ranges | None = None) -> Model | None:
    """None unless the model is an epidemic in one population that has no size of its own, and keeps no total."""
    system = compile_model(model)
    if system.is_map or system.pulses:
        return None
    if not model.infected or model.network or system.delays or not _has_no_size(system, system.parameter_vector(model)):
        return None
    disease_free = reduce_model(model, ranges, without=system.infected)
    if disease_free.laws or not disease_free.dynamics.size:
        return None
    aside = set_aside(system)  # a count of cases is no part of the population, even if it is listed as infected
    names = [system.state_names[index] for index in disease_free.dynamics.shown if index not in aside]
    rates = {name: to_text(model._structure.equations[name]) for name in names}
    growth = unused_name("population_growth", model._structure.roles)
    per_head = f"({' + '.join(f'({rate})' for rate in rates.values())})/({' + '.join(names)})"
    first = disease_free.dynamics.names[0]
    return model.replace(
        equations={**model.equations, **{name: f"{rate} - {growth}*{name}" for name, rate in rates.items()}},
        definitions={**model.definitions, growth: per_head},
        new_infections={name: to_text(tree) for name, tree in split_infections(model, model.infected).new.items()},
        initial={name: float(name == first) for name in model.equations},
    )


def _has_no_size(system: System, p: Array) -> bool:
    function = system.cached("steady rates", lambda: dense_function([system.x, system.p], [system.steady_rate]))
    x = sample_states(np.ones(len(system.state_names)), 8)
    x[0] = 0
    single, double = (evaluate_many(function, factor * x, p)[0] for factor in (1, 2))
    # Linear equations scale too, but they are defined without a population, and have an R0 there.
    return bool(np.isnan(single[0]).any() and np.allclose(double[1:], 2 * single[1:], rtol=_LINEAR_WITHIN, atol=0))
