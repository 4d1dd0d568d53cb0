"""All that a model settles on at one set of parameter values."""

from dataclasses import replace
from itertools import islice

import numpy as np

from bifurcation import progress
from bifurcation.attractors.anchors import fixed_anchors, positive_states
from bifurcation.attractors.census import AttractorCensus, Patience, Unsettled
from bifurcation.attractors.description import Describer, census_warnings
from bifurcation.attractors.kinds import evolution_of
from bifurcation.attractors.starts import Starts
from bifurcation.errors import InputError, listing, whole_number
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.maps import as_pulses
from bifurcation.periodic.ordinary import with_chains
from bifurcation.periodic.seasonal.forcing import Forcing
from bifurcation.results.attractors import Attractors
from bifurcation.sources import keeps_sources
from bifurcation.system.autonomy import without_idle_time
from bifurcation.system.reduction import Reduced, reduce_model
from bifurcation.turns import takes_turns

_STARTS, _FEWEST_STARTS, _MOST_STARTS = 200, 12, 100_000
_MOST_WORK = 1.2e10  # operations, or about ten seconds; no further start is begun after it
_PATIENCE = Patience(steps=200_000, growth=5000.0)  # that growth gives a chaotic exponent to about 1%
_MOST_STATES = 600  # equilibria are refined with dense matrices
_POINTS, _DOTS = 4000, 1000


@keeps_sources
@takes_turns
def find_attractors(model: Model, *, starts: int | None = None, seed: int = 0) -> Attractors:
    """Follow `model` from many starts, spread over its feasible states, and list what they settle on.

    There are 200 starts, or fewer if they prove costly, unless `starts` gives their number. The first is [initial].
    """
    wanted = _STARTS if starts is None else whole_number(starts, "starts", 1, _MOST_STARTS)
    seed, model = whole_number(seed, "seed", 0, 2**32), without_idle_time(model)
    reduced = reduce_model(as_pulses(with_chains(model)))
    dynamics, equations = reduced.dynamics, _equations(reduced)
    positive = positive_states(reduced, reduced.p[None])
    anchors = fixed_anchors(replace(reduced, model=with_chains(model)), positive)
    with np.errstate(all="ignore"):
        spread = Starts(dynamics, reduced.p, anchors, positive, seed)
        census = AttractorCensus(evolution_of(equations, 0.0, spread.sizes), _PATIENCE, spread.holds)
        first = [spread.beside(reduced.initial)] if dynamics.system.initial_given.any() else []
        for number, x in enumerate([*first, *islice(spread, wanted - len(first))]):
            if starts is None and number >= _FEWEST_STARTS and census.work > _MOST_WORK:
                break
            census.add(x)
            progress.advance("following starts", wanted)
        census.finish()
        describer = Describer(model, dynamics, reduced.p, census.evolution.period, _POINTS, _DOTS)
        attractors = describer.attractors(census)
    counts, tried = census.counts(), len(census.fates)
    warnings = [*reduced.notes, *_sign_note(reduced, positive & (anchors >= 0).all(axis=0)), *census_warnings(census)]
    if tried < wanted:
        warnings.append(f"The solutions are costly, so only {tried} starts were followed. --starts asks for more.")
    return Attractors(model, attractors, tried, counts[Unsettled.RUNAWAY], counts[Unsettled.UNDECIDED], warnings)


def _equations(reduced: Reduced) -> OrbitEquations:
    dynamics, forcing = reduced.dynamics, None
    if not dynamics.size:
        raise InputError("nothing in this model changes: its conserved totals fix every state")
    if dynamics.size > _MOST_STATES:
        raise InputError(
            f"attractors are sought for up to {_MOST_STATES} states, and this model has {dynamics.size}. "
            "`equilibria` and `simulate` take larger ones."
        )
    if dynamics.system.uses_time:
        forcing = Forcing(dynamics.system)
        forcing.check(reduced.p)
    return OrbitEquations.at_fixed_values(reduced, forcing)


def _sign_note(reduced: Reduced, positive: Array) -> list[str]:
    names = np.array(reduced.dynamics.names)[positive & ~reduced.dynamics.nonnegative].tolist()
    if not names:
        return []
    return [
        f"All starts have positive {listing(names)}, since the equations keep these states from falling below zero. "
        "`nonnegative = false` in the model file tries both signs, and `nonnegative = true` drops this warning."
    ]
