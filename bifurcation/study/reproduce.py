"""Running studies, and writing or checking their folders."""

import os
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from bifurcation import progress
from bifurcation.errors import InputError
from bifurcation.formats.output import FIGURE_ENDINGS
from bifurcation.model.spelling import resolve
from bifurcation.results.document import FORMAT
from bifurcation.study import folder
from bifurcation.study.claim import Claim
from bifurcation.study.drawing import Drawn, draw
from bifurcation.study.finding import is_script, opened, own_studies, own_study
from bifurcation.study.report import StudiesReport, StudyReport, Threshold
from bifurcation.study.study import Study
from bifurcation.subprocesses import start_worker


@dataclass(frozen=True)
class _Outcome:
    record: dict[str, Any]
    files: dict[str, bytes]
    claims: list[Claim]
    warnings: list[str]
    cross_check: list[Threshold] | None


class _Part(NamedTuple):
    """What some of a study's functions give, by their places among its figures and among its claims."""

    figures: dict[int, Drawn]
    claims: dict[int, list[Claim]]


def reproduce(
    sources: Sequence[Study | str],
    out: str | PathLike[str],
    *,
    formats: Sequence[str] = ("png",),
    check: bool = False,
    cross_check: bool = False,
) -> StudiesReport:
    """Run studies, given as objects, names or paths of scripts; ours if there are none."""
    out, sources = Path(out), list(dict.fromkeys(sources or own_studies()))
    formats = [resolve(ending, FIGURE_ENDINGS, "a format of figures") for ending in dict.fromkeys(formats)]
    if not formats:
        raise InputError("name at least one format: png, pdf or svg")
    ours = [isinstance(source, str) and not is_script(source) for source in sources]
    if check and not out.is_dir():
        raise InputError(f"{out}: no such folder, so there is nothing to check")
    if not check:
        folder.refuse_foreign_page(out)
    outcomes = (_in_parallel if all(ours) else _in_turn)(sources, [] if check else formats, cross_check)
    names = [outcome.record["name"] for outcome in outcomes]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two studies are named '{repeated[0]}', so they would share a folder")
    stale = None
    if check:
        stale = [line for outcome in outcomes for line in folder.stale_parts(out, outcome.record)]
        stale += folder.stale_gallery(out)
    else:
        for name in names:
            folder.refuse_foreign_page(out / name)
        for outcome in outcomes:
            folder.write_study(out, outcome.record, outcome.files)
        folder.write_gallery(out)
    studies = []
    for name, outcome in zip(names, outcomes, strict=True):
        paths = [str(out / name / f"{f['name']}.{ending}") for f in outcome.record["figures"] for ending in formats]
        studies.append(StudyReport(name, paths, outcome.claims, outcome.cross_check))
    return StudiesReport(studies, stale, [warning for outcome in outcomes for warning in outcome.warnings])


def _in_turn(sources: Sequence[Study | str], formats: Sequence[str], cross_check: bool) -> list[_Outcome]:
    outcomes = []
    for source in sources:
        with opened(source) as study:
            outcomes.append(_outcome(study, [_compute(study, None, formats)], cross_check))
    return outcomes


def _in_parallel(names: Sequence[Any], formats: Sequence[str], cross_check: bool) -> list[_Outcome]:
    """The functions of one module share their results, so they stay in one process. Each module is a job."""
    studies = {name: own_study(name) for name in names}
    jobs = [(name, module) for name, study in studies.items() for module in _modules(study)]
    jobs.reverse()  # our shortest studies are listed first, and should run last
    if (workers := min(len(jobs), cpu_count())) == 1:
        return _in_turn(names, formats, cross_check)
    pool = Parallel(
        workers, return_as="generator_unordered", batch_size=1, initializer=start_worker, initargs=(os.getpid(),)
    )
    parts: dict[str, list[_Part]] = {name: [] for name in names}
    for name, part in pool(delayed(_compute_own)(*job, formats) for job in jobs):
        parts[name].append(part)
        progress.advance("parts of studies", len(jobs))
    return [_outcome(study, parts[name], cross_check) for name, study in studies.items()]


def _modules(study: Study) -> list[str]:
    functions = [*(plan.draw for plan in study._figures), *study._claims]
    return list(dict.fromkeys(function.__module__ for function in functions))


def _compute_own(name: str, module: str, formats: Sequence[str]) -> tuple[str, _Part]:
    return name, _compute(own_study(name), module, formats)


def _compute(study: Study, module: str | None, formats: Sequence[str]) -> _Part:
    """The functions of `module`, or all."""
    part = _Part({}, {})
    with threadpool_limits(1):  # so that the rounding does not depend on the number of cores
        for place, plan in enumerate(study._figures):
            if module is None or module == plan.draw.__module__:
                part.figures[place] = draw(plan, formats)
                progress.advance("figures")
        for place, function in enumerate(study._claims):
            if module is None or module == function.__module__:
                part.claims[place] = _claims_of(function)
    return part


def _outcome(study: Study, parts: Sequence[_Part], cross_check: bool) -> _Outcome:
    drawn, claimed = (ChainMap(*side) for side in zip(*parts, strict=True))
    figures = [drawn[place] for place in sorted(drawn)]
    claims = [claim for place in sorted(claimed) for claim in claimed[place]]
    compared = _cross_check(study) if cross_check else None
    parameters = study.model.parameters.items()
    record = {
        "format": FORMAT,
        "name": study.name,
        "title": study.model.name or study.name,
        "paper": study.paper,
        "notes": study.notes,
        "parameters": [[name, float(f"{p.value:.12g}"), p.unit, p.about, p.source] for name, p in parameters],
        "claims": [claim.to_dict() for claim in claims],
        "figures": [
            {
                "name": figure.name,
                "caption": figure.caption,
                "size": figure.size,
                "files": {name: folder.digest(content) for name, content in figure.files.items()},
                "panels": figure.panels,
            }
            for figure in figures
        ],
    }
    files = {name: content for figure in figures for name, content in figure.files.items()}
    warnings = [f"{study.name}/{warning}" for figure in figures for warning in figure.warnings]
    return _Outcome(record, files, claims, warnings, compared)


def _cross_check(study: Study) -> list[Threshold]:
    from bifurcation.study.crosscheck import cross_check

    return [
        Threshold(model.name, next(iter(ranges)), *row)
        for model, ranges in study.thresholds
        for row in cross_check(model, ranges)
    ]


def _claims_of(function: Any) -> list[Claim]:
    given = function()
    claims = [given] if given is None or isinstance(given, Claim) else list(given)
    if not all(isinstance(claim, Claim) for claim in claims):
        raise InputError(f"{function.__name__}() is marked with @study.claims, so it must yield bf.Claim objects")
    return claims  # type: ignore[return-value]
