"""The work done for one sample, wherever it runs. Its outcome depends on no other sample."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import casadi as ca
from threadpoolctl import ThreadpoolController

from bifurcation import progress
from bifurcation.epidemic.next_generation import disease_free_generation
from bifurcation.epidemic.reproduction import reproduction_number
from bifurcation.errors import BifurcationError, InputError
from bifurcation.model.model import Model
from bifurcation.system.changes import Ranges
from bifurcation.system.system import compile_model
from bifurcation.tracing import trace
from bifurcation.turns import OUR_TURN
from bifurcation.uncertainty import digest
from bifurcation.uncertainty.measures import Measures
from bifurcation.uncertainty.outcome import Outcome

_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True)
class Job:
    """`ranges` is empty for R0 alone. `disease_free` is a start for Newton's method, in place of a search."""

    model: Model
    with_r0: bool
    disease_free: Mapping[str, float] | None
    ranges: Ranges
    quantity: str
    cycles: bool
    measures: Measures | None = None

    def run(self, index: int, values: Mapping[str, float]) -> Outcome:
        # One BLAS thread, so that the rounding does not depend on the number of cores.
        with OUR_TURN, _thread_pools().limit(limits=1), progress.listening(None):
            try:
                outcome = self._compute(index, self.model.set(values))
                if self.measures is None:
                    return outcome
                measures, warnings = self.measures(values)
                return replace(
                    outcome, measures=measures, warnings=tuple(dict.fromkeys([*outcome.warnings, *warnings]))
                )
            except BifurcationError as error:
                return Outcome(index, error=str(error), input_at_fault=isinstance(error, InputError))
            except MemoryError:
                raise  # no property of the sample, so it must not be recorded as one
            except Exception as error:
                return Outcome(index, error=f"a fault in bifurcation, {type(error).__name__}: {error}")

    def _compute(self, index: int, model: Model) -> Outcome:
        number, warnings = self._r0(model) if self.with_r0 else (None, ())
        if not self.ranges:
            return Outcome(index, number, warnings=warnings)
        diagram = trace(model, self.ranges, cycles=self.cycles, search=0)  # a search costs seconds
        special = digest.sightings(diagram)
        stable = digest.stable_extremes(diagram, self.quantity, digest.band_grid(*next(iter(self.ranges.values()))))
        warnings = tuple(dict.fromkeys([*warnings, *diagram.warnings]))
        return Outcome(index, number, special, digest.threshold_direction(special), stable, warnings)

    def _r0(self, model: Model) -> tuple[float, tuple[str, ...]]:
        if compile_model(model).uses_time:
            result = reproduction_number(model)
            return result.R0, tuple(result.warnings)
        generation = disease_free_generation(model)
        number = generation.at(generation.reduced.p, self.disease_free)
        return number, (*generation.reduced.notes, *generation.residents.notes, *generation.split.notes)


def only_disease_free_state(model: Model) -> Mapping[str, float] | None:
    """The disease-free state if linear equations make it the only one, so that no sample need search for another.

    Raises if the model has no R0.
    """
    system = compile_model(model)
    if system.uses_time:
        reproduction_number(model)
        return None
    generation = disease_free_generation(model)
    system = generation.system
    reduced = generation.reduced
    state = generation.state(reduced.p)
    generation.matrices(state, reduced.p)
    infected = system.x[generation.positions.tolist()]
    rates = ca.substitute(system.steady_rate, infected, ca.SX.zeros(infected.shape))
    if generation.residents.notes or ca.depends_on(ca.jacobian(rates, system.x), system.x):
        return None
    return reduced.dynamics.named_point(state, reduced.p)
