"""`find_equilibria` and `derive_formulas`: the numerical search and R0, with exact algebra added on request."""

import random
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from os import PathLike

from bifurcation import shortcuts
from bifurcation.equilibria.fixed_parameters import search_equilibria
from bifurcation.errors import BifurcationError, InputError, listing
from bifurcation.model.model import Model, require_model
from bifurcation.results.equilibria import Equilibria
from bifurcation.results.exact import Formulas
from bifurcation.results.reproduction import Reproduction
from bifurcation.sources import keeps_sources, sources_of, with_sources
from bifurcation.system.autonomy import without_idle_time
from bifurcation.system.system import compile_model
from bifurcation.turns import takes_turns

_TRIES = 8  # sets of stand-in values; births exceed deaths in about half of them, for each population
_STAND_INS = (0.1, 0.9)  # so that a share, and 1 less it, are both positive


@keeps_sources
@takes_turns
def find_equilibria(
    model: Model,
    *,
    formula: bool = False,
    prove: bool = False,
    solve_for: str | None = None,
    time_limit: float | None = None,
) -> Equilibria:
    """Search for every equilibrium of `model`, and give each one's eigenvalues.

    `prove` counts them in exact arithmetic, and adds any that the search missed. `formula` derives them in terms of
    the parameters, with their stability, R0, and the threshold solved for the parameter `solve_for`. Each of the two
    may take `time_limit` seconds, 30 by default.
    """
    if solve_for is not None and not formula:
        raise InputError("solving the threshold for a parameter is part of the formulas: add --formula (formula=True)")
    found = search_equilibria(model)
    if prove:
        from bifurcation.exact.proof.comparison import proved_equilibria

        found = proved_equilibria(without_idle_time(model), found, time_limit)
    if formula:
        from bifurcation.exact.formulas.attaching import equilibria_with_formulas

        model = without_idle_time(model)
        found = equilibria_with_formulas(model, found, _number_if_any(model), solve_for, time_limit)
    return found


def _number_if_any(model: Model) -> Reproduction | None:
    """R0, where the model has a disease-free equilibrium of its own."""
    from bifurcation.epidemic.proportions import in_proportions
    from bifurcation.epidemic.reproduction import reproduction_number

    with suppress(BifurcationError):
        if model.infected and in_proportions(model, None) is None:
            return reproduction_number(model)
    return None


@takes_turns
def derive_formulas(
    model: Model | str | PathLike[str],
    *,
    equilibria: bool = False,
    without_values: Collection[str] = (),
    solve_for: str | None = None,
    time_limit: float | None = None,
) -> Formulas:
    """The formula for R0, and with `equilibria` those of `find_equilibria`, for a model that lacks parameter values.

    `model` is a file that uses names which it gives no value, or a Model whose values for the parameters
    `without_values` mean nothing.
    """
    from bifurcation.epidemic.next_generation import require_infected
    from bifurcation.epidemic.proportions import NOTE, in_proportions
    from bifurcation.epidemic.reproduction import reproduction_number
    from bifurcation.exact.formulas.attaching import derive

    if isinstance(model, str | PathLike):
        model, without_values = shortcuts.loading.load_without_values(model)
    sources = sources_of(require_model(model))
    if not equilibria:
        require_infected(model)
    model = without_idle_time(_with_stand_ins(model, without_values))
    if compile_model(model).uses_time:
        raise InputError("the equations depend on t, so they have neither equilibria nor a closed form for R0")
    notes = [f"No value is given for {listing(without_values)}; each is taken as a positive parameter."] * bool(
        without_values
    )
    if equilibria:
        number, states = _number_if_any(model), search_equilibria(model)
    else:
        number, states = reproduction_number(model), None
        if (shares := in_proportions(model, None)) is not None:
            model, notes = shares, [*notes, NOTE]
    found, _ = derive(model, number, states, solve_for, time_limit, has_values=not without_values)
    return with_sources(replace(found, warnings=[*notes, *found.warnings]), sources)


def _with_stand_ins(model: Model, names: Collection[str]) -> Model:
    """Numbers only guide and check the algebra. The best leave the most populations alive without the disease."""
    generator = random.Random(0)
    tries = [model.set({name: round(generator.uniform(*_STAND_INS), 4) for name in names}) for _ in range(_TRIES)]

    def populations(each: Model) -> int:
        number = _number_if_any(each)
        return -1 if number is None else sum(map(bool, number.state.values()))

    return max(tries, key=populations) if names else model
