"""Settling what each sample will compute, by a trial at the medians. Slips should not wait for the end of a sweep."""

from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from bifurcation import progress
from bifurcation.epidemic.next_generation import require_infected
from bifurcation.errors import BifurcationError, InputError, NumericalError
from bifurcation.model.model import Model
from bifurcation.results.diagram import Diagram
from bifurcation.results.ordinate import default_quantity
from bifurcation.system.changes import Ranges
from bifurcation.system.quantity import check_quantity
from bifurcation.system.system import compile_model
from bifurcation.tracing import trace
from bifurcation.turns import takes_turns
from bifurcation.uncertainty.job import Job, only_disease_free_state
from bifurcation.uncertainty.measures import Measures
from bifurcation.uncertainty.sampling import Draws


@takes_turns
def plan(
    draws: Draws, ranges: Ranges, quantity: str | None, cycles: bool, measures: Measures | None = None
) -> tuple[Job, Diagram | None, list[str]]:
    """The job, the diagram at the medians of the samples, and warnings."""
    model = draws.model
    if len(ranges) > 1:
        raise InputError(f"a sweep's diagrams vary one parameter, not {len(ranges)}; the others can be uncertain")
    if not ranges:
        require_infected(model)
        if (quantity is not None and measures is None) or cycles:
            raise InputError("a quantity to draw, and cycles, need a diagram: say what to vary")
    if quantity is not None:
        check_quantity(model, quantity)
    medians = {name: float(np.median(column)) for name, column in draws.values.items()}
    middle = model.set(medians)
    with_r0, disease_free, central, notes = bool(model.infected), None, None, []
    with threadpool_limits(1), progress.listening(None):
        try:
            disease_free = only_disease_free_state(middle) if with_r0 else None
        except InputError as error:
            if ranges or measures:  # a model with imported cases has a diagram, though it has no R0
                with_r0 = False
                notes.append(f"R0 is not given: {error}")
        except NumericalError:
            pass  # the samples may fare better, and each that does not is reported
        if measures:
            with suppress(NumericalError):
                measures(medians)
        try:
            central = trace(middle, ranges, cycles=cycles, search=0) if ranges else None
        except BifurcationError as error:
            notes.append(f"There is no diagram at the medians of the parameters: {error}")
    shown = _band_quantity(model, central, quantity, cycles) if ranges else ""
    return Job(model, with_r0, disease_free, ranges, shown, cycles, measures), central, notes


def _band_quantity(model: Model, central: Diagram | None, quantity: str | None, cycles: bool) -> str:
    is_periodic = cycles or compile_model(model).uses_time
    if quantity is None and central is not None:
        quantity = default_quantity(central)
        if is_periodic:
            quantity = next(iter(model._entries_named(quantity, model.equations)), quantity)
    quantity = quantity or [*model.infected, *model.equations][0]
    if is_periodic and quantity not in model.states:
        raise InputError(f"bands over periodic orbits need one state, such as {model.states[0]}, not '{quantity}'")
    return quantity
