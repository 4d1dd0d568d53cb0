"""`sweep`: R0, or a whole diagram, for many samples of uncertain parameters."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bifurcation import progress
from bifurcation.errors import BifurcationError, InputError, NumericalError, equalities, listing, whole_number
from bifurcation.formats.output import refuse_overwriting
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.results.sweep import LEVELS, Bands, Failure, Sweep
from bifurcation.sources import sources_of, with_sources
from bifurcation.system.changes import read_ranges
from bifurcation.uncertainty.checkpoint import Checkpoint, with_recorded_quantity
from bifurcation.uncertainty.digest import band_grid
from bifurcation.uncertainty.job import Job
from bifurcation.uncertainty.matching import match_points
from bifurcation.uncertainty.measures import SAME_LEVEL, Measures
from bifurcation.uncertainty.outcome import Outcome
from bifurcation.uncertainty.planning import plan
from bifurcation.uncertainty.sampling import draw
from bifurcation.uncertainty.workers import on_cluster, on_this_machine

_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.]*(e[-+]?\d+)?")


def sweep(
    model: Model,
    uncertain: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, tuple[float, float]] | None = None,
    posterior: Any = None,
    spread: str | None = None,
    measure: Sequence[str] = (),
    until: float | None = None,
    samples: int | None = None,
    method: str = "sobol",
    seed: int = 0,
    quantity: str | None = None,
    cycles: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> Sweep:
    """R0 for each sample of the `uncertain` parameters; with `vary`, the diagram in that one parameter as well.

    `uncertain` maps a name to (low, high), to a text such as "20%" or "normal(2, 0.1)", or to a frozen SciPy
    distribution. `method` is "sobol" or "lhs". `posterior` is a CSV file or a table with a column for each parameter.
    `samples` is 256 by default, or all of the posterior. `quantity` is the state or expression that the bands show.
    `spread`, such as "20%", draws every other parameter within that much of its value.

    `measure` adds outputs: any of "peak", "peak-time", "final-size" and "endemic-level", of `quantity` or else of an
    infected state. Outbreaks run to their end, or to `until`.

    The work is shared among `workers` processes (by default one a core), or sent to the Dask `scheduler` at that
    address; the result is the same. With a `checkpoint` file, an interrupted sweep goes on where it stopped.
    """
    if workers is not None:
        whole_number(workers, "the number of workers", 1)
        if scheduler is not None:
            raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"the scheduler is an address such as tcp://127.0.0.1:8786, not {scheduler!r}")
    model, ranges = (model, {}) if vary is None else read_ranges(model, vary)
    draws = draw(model, uncertain, posterior, samples, method, seed, spread)
    if checkpoint is not None:
        refuse_overwriting(checkpoint, sources_of(draws.model))
    names = [measure] if isinstance(measure, str) else list(measure)
    if until is not None and not names:
        raise InputError("an end time is for the peak or the final size: say what to measure")
    measures = Measures(draws.model, names, quantity, until) if names else None
    job, central, notes = plan(draws, ranges, quantity, cycles, measures)
    if checkpoint is not None and ranges and quantity is None:
        job = with_recorded_quantity(job, Path(checkpoint))
    outcomes = _run(job, draws.values, workers, scheduler, checkpoint)
    failures = [
        Failure(o.index, {name: column[o.index] for name, column in draws.values.items()}, o.error)
        for o in outcomes
        if o.error
    ]
    if len(failures) == len(outcomes):
        kind: type[BifurcationError] = InputError if all(o.input_at_fault for o in outcomes) else NumericalError
        where = equalities(failures[0].parameters)
        raise kind(f"all {len(outcomes)} samples failed. The first, with {where}: {failures[0].reason}")
    if failures:
        notes.append(f"{len(failures)} of {len(outcomes)} samples failed. Quantiles and shares describe the others.")
    special, doubts = match_points(outcomes, draws.values)
    result = Sweep(
        model=draws.model,
        uncertain=draws.sources,
        method=draws.method,
        seed=seed,
        parameters=draws.values,
        R0=np.array([outcome.R0 for outcome in outcomes], dtype=float) if job.with_r0 else None,
        ranges=ranges,
        special=special,
        direction=[outcome.direction for outcome in outcomes] if ranges else None,
        bands=_bands(job, outcomes) if ranges else None,
        central=central,
        failures=failures,
        warnings=[*draws.warnings, *notes, *doubts, *_grouped_warnings(outcomes)],
        measures=_measured(measures, outcomes) if measures else None,
        measured=measures.quantity if measures else None,
    )
    return with_sources(result, [] if checkpoint is None else [checkpoint])


def _run(
    job: Job, values: Mapping[str, Any], workers: int | None, scheduler: str | None, path: str | PathLike[str] | None
) -> list[Outcome]:
    count = len(next(iter(values.values())))
    checkpoint = None if path is None else Checkpoint(Path(path), job, values)
    done = checkpoint.resume() if checkpoint else {}
    waiting = [index for index in range(count) if index not in done]
    work = on_cluster(job, values, waiting, scheduler) if scheduler else on_this_machine(job, values, waiting, workers)
    with closing(work):
        for outcome in work:
            done[outcome.index] = outcome
            if checkpoint:
                checkpoint.add(outcome)
            progress.advance("samples", len(waiting))
    return [done[index] for index in range(count)]


def _measured(measures: Measures, outcomes: Sequence[Outcome]) -> dict[str, Array]:
    """One that no sample has is left out; the samples' warnings say why."""
    columns = {name: np.array([(o.measures or {}).get(name, np.nan) for o in outcomes]) for name in measures.names}
    return {name: column for name, column in columns.items() if np.isfinite(column).any()}


def _bands(job: Job, outcomes: Sequence[Outcome]) -> Bands:
    stable = np.array([outcome.stable for outcome in outcomes if outcome.stable is not None])
    share = np.isfinite(stable[:, 0]).mean(axis=0)
    quantiles = np.full((len(LEVELS), *stable.shape[1:]), np.nan)
    # Each quantile is some sample's value: between a state and its absence there is nothing to interpolate.
    quantiles[..., share > 0] = np.nanquantile(stable[..., share > 0], LEVELS, axis=0, method="inverted_cdf")
    lowest, highest = stable[:, 0], stable[:, 1]
    two_levels = bool(((lowest != 0) & (highest - lowest > SAME_LEVEL * np.abs(highest))).any())
    grid = band_grid(*next(iter(job.ranges.values())))
    return Bands(job.quantity, grid, quantiles[:, 0], quantiles[:, 1], share, two_levels)


def _grouped_warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """One warning for all that differ only in their numbers."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for outcome in outcomes:
        for warning in outcome.warnings:
            groups[_NUMBER.sub("", warning)].setdefault(outcome.index, warning)
    lines = []
    for group in groups.values():
        text, is_same = next(iter(group.values())), len(set(group.values())) == 1
        which = f"In {len(group)} of {len(outcomes)} samples ({listing(map(str, group), most=5)})"
        everywhere = is_same and len(group) == len(outcomes)
        lines.append(text if everywhere else f"{which}{'' if is_same else ', as in the first'}: {text}")
    return lines
