"""The parameter values of every sample. All are drawn before any work is shared out, so workers cannot change them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import qmc

from bifurcation.errors import InputError, listing, whole_number
from bifurcation.frozen import Array
from bifurcation.model.expression import Call, Name, Number, calls_in
from bifurcation.model.model import Model
from bifurcation.model.parameter import read_constant
from bifurcation.model.spelling import resolve
from bifurcation.system.changes import with_parameter
from bifurcation.system.system import compile_model
from bifurcation.turns import takes_turns
from bifurcation.uncertainty.distributions import Distribution, read_distribution
from bifurcation.uncertainty.posterior import read_posterior

METHODS = ("sobol", "lhs")
POSTERIOR = "posterior"
_USUAL_SAMPLES = 256
_MOST_SAMPLES = 10_000_000
_SOBOL_BITS = 30


@dataclass(frozen=True)
class Draws:
    """In `model` every name of `values` is a parameter. `sources` says where each one's values came from."""

    model: Model
    values: dict[str, Array]
    sources: dict[str, str]
    method: str
    warnings: list[str]


@takes_turns
def draw(
    model: Model, uncertain: Any, posterior: Any, samples: int | None, method: str, seed: int, spread: str | None = None
) -> Draws:
    method = resolve(method, METHODS, "a sampling method")
    for_rows, for_design = np.random.default_rng(whole_number(seed, "the seed", 0)).spawn(2)
    count = _USUAL_SAMPLES if samples is None else whole_number(samples, "the number of samples", 1, _MOST_SAMPLES)
    values: dict[str, Array] = {}
    warnings: list[str] = []
    if posterior is not None:
        model, columns, warnings = read_posterior(model, posterior)
        available = len(next(iter(columns.values())))
        count = available if samples is None else count
        if count > available:
            raise InputError(f"{count} samples were asked for, but the posterior has only {available}")
        rows = np.sort(for_rows.choice(available, count, replace=False))
        values = {name: column[rows] for name, column in columns.items()}
    sources = dict.fromkeys(values, POSTERIOR)
    model, distributions = _read_distributions(model, {} if uncertain is None else uncertain)
    if spread is not None:
        others, remarks = _spread(model, spread, {*values, *distributions})
        distributions, warnings = dict(sorted((distributions | others).items())), [*warnings, *remarks]
    if not distributions and not values:
        raise InputError('name the uncertain parameters, such as {"beta": (2, 4)}, or give posterior samples')
    design = _unit_cube(method, count, len(distributions), for_design) if distributions else np.empty((count, 0))
    for (name, distribution), levels in zip(distributions.items(), design.T, strict=True):
        if name in values:
            raise InputError(f"'{name}' has both a distribution and a column in the posterior")
        values[name], sources[name] = distribution.quantiles(levels), distribution.description
        if values[name].shape != (count,) or not np.isfinite(values[name]).all():
            raise InputError(f"{sources[name]} does not give one finite number for each sample of '{name}'")
        if model.values[name] >= 0 and 0 < (negative := np.count_nonzero(values[name] < 0)) < count / 2:
            warnings.append(
                f"{name} is negative in {negative} of {count} samples. If it cannot be, cut its range at 0."
            )
    return Draws(model, values, sources, method if distributions else POSTERIOR, warnings)


def _read_distributions(model: Model, uncertain: Any) -> tuple[Model, dict[str, Distribution]]:
    if not isinstance(uncertain, Mapping):
        raise InputError('expected a mapping such as {"beta": (2, 4)}; a file of samples goes in `posterior`')
    found = {}
    for given, entry in uncertain.items():
        model, name = with_parameter(model, given)
        if name in found:
            raise InputError(f"'{name}' has two distributions")
        found[name] = read_distribution(entry, name, model.values[name])
    return model, dict(sorted(found.items()))  # so that the order in which they were typed changes no draw


def _spread(model: Model, percentage: str, taken: Collection[str]) -> tuple[dict[str, Distribution], list[str]]:
    """Each parameter that the model uses, within a percentage of its value; and warnings."""
    found = re.fullmatch(r"\s*(?:±|\+/?-)?([^%]+)%\s*", percentage) if isinstance(percentage, str) else None
    if not found or not 0 < (share := read_constant(found[1], ("spread",)) / 100) <= 1:
        raise InputError(f"the spread of all parameters is a percentage up to 100%, such as 20%, not {percentage!r}")
    system, shares = compile_model(model), _taken_from_one(model)
    free = [
        name
        for k, name in enumerate(model.values)
        if name in model.parameters and name not in taken and system.depends_on(k)
    ]
    zeros = [name for name in free if not model.values[name]]
    cut = [name for name in free if name in shares and model.values[name] <= 1 < (1 + share) * model.values[name]]
    entries = {
        name: ((1 - share) * model.values[name], 1) if name in cut else percentage for name in free if name not in zeros
    }
    warnings = [f"Not drawn, since a percentage of 0 is no range: {listing(zeros)}."] * bool(zeros)
    warnings += [f"Drawn only up to 1, since the equations subtract them from 1: {listing(cut)}."] * bool(cut)
    return {name: read_distribution(entry, name, model.values[name]) for name, entry in entries.items()}, warnings


def _taken_from_one(model: Model) -> set[str]:
    """The names p for which the equations hold 1 - p. They are shares."""
    structure, found = model._structure, set()
    for node in calls_in([*structure.balances.values(), *structure.definitions.values()], "+"):
        match node:
            case Call("+", (Number(1), Call("neg", (Name(name),)), *_)):
                found.add(name)
    return found


def _unit_cube(method: str, count: int, dimensions: int, generator: np.random.Generator) -> Array:
    if method == "lhs":
        return qmc.LatinHypercube(dimensions, rng=generator).random(count)
    points = qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=generator).random_base2((count - 1).bit_length())
    return points[:count] + 0.5 ** (_SOBOL_BITS + 1)  # off 0, where a normal's quantile is infinite
