"""Running studies, and writing or checking their folders."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from bifurcation import progress
from bifurcation.errors import InputError
from bifurcation.formats.output import FIGURE_ENDINGS
from bifurcation.model.spelling import resolve
from bifurcation.results.document import FORMAT
from bifurcation.study import folder
from bifurcation.study.claim import Claim
from bifurcation.study.drawing import draw
from bifurcation.study.finding import is_script, opened, own_studies
from bifurcation.study.report import StudiesReport, StudyReport, Threshold
from bifurcation.study.study import Study


@dataclass(frozen=True)
class _Outcome:
    record: dict[str, Any]
    files: dict[str, bytes]
    claims: list[Claim]
    warnings: list[str]
    cross_check: list[Threshold] | None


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
    outcomes = _compute_all(sources, [] if check else formats, cross_check, in_parallel=all(ours))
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


def _compute_all(
    sources: Sequence[Study | str], formats: Sequence[str], cross_check: bool, in_parallel: bool
) -> list[_Outcome]:
    workers = min(len(sources), cpu_count()) if in_parallel else 1
    # Our longest studies are listed last, and should start first.
    jobs = (delayed(_compute)(source, formats, cross_check) for source in reversed(sources))
    outcomes = []
    for outcome in Parallel(workers, return_as="generator", batch_size=1)(jobs):
        outcomes.append(outcome)
        progress.advance("studies", len(sources))
    return outcomes[::-1]


def _compute(source: Study | str, formats: Sequence[str], cross_check: bool) -> _Outcome:
    # One thread, so that the rounding does not depend on the number of cores.
    with opened(source) as study, threadpool_limits(1):
        figures = [draw(plan, formats) for plan in study._figures]
        claims = [claim for function in study._claims for claim in _claims_of(function)]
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
