"""The result of running studies."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bifurcation.frozen import Frozen
from bifurcation.results.document import Result, Table
from bifurcation.study.claim import Claim, shown
from bifurcation.study.pages import VERDICTS

_WIDTH = 110
_ENGINES_AGREE = 1e-6


@dataclass(frozen=True)
class Threshold:
    """A special point from both engines, and their relative difference. One that an engine misses has None."""

    model: str
    parameter: str
    type: str
    ours: float | None
    pycont: float | None
    difference: float | None

    @property
    def agrees(self) -> bool:
        return self.difference is not None and self.difference <= _ENGINES_AGREE


@dataclass(frozen=True, eq=False)
class StudyReport(Frozen):
    name: str
    figures: Sequence[str]
    claims: Sequence[Claim]
    cross_check: Sequence[Threshold] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class StudiesReport(Result):
    """`stale` is None unless the folder was checked; then it says what is out of date."""

    studies: Sequence[StudyReport]
    stale: Sequence[str] | None = None
    warnings: Sequence[str] = ()

    @property
    def failed(self) -> bool:
        """Something is stale, or the engines disagree. A claim that differs is a finding, not a failure."""
        return bool(self.stale) or not all(row.agrees for study in self.studies for row in study.cross_check or ())

    def _summary(self) -> list[str | Table]:
        parts: list[str | Table] = []
        for study in self.studies:
            counts = Counter(claim.verdict for claim in study.claims)
            tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)
            lines = [f"{study.name}: {len(study.figures)} figure{'s' * (len(study.figures) != 1)}; claims: {tally}"]
            if self.stale is None:
                lines += [line for claim in study.claims for line in _claim_lines(claim)]
                lines += [f"  wrote {path}" for path in study.figures]
            parts.append("\n".join(lines))
            if study.cross_check is not None:
                parts.append(_engines_table(study.cross_check) or f"{study.name} has no threshold to cross-check.")
        if self.stale:
            advice = "If the change is meant, run `bifurcation reproduce` without --check."
            parts.append("\n".join([*(f"stale: {line}" for line in self.stale), advice]))
        elif self.stale is not None:
            parts.append("The figures and claims are up to date.")
        return parts

    def _table(self) -> Table:
        rows = [
            [study.name, claim.statement, shown(claim.expected, claim.relation), shown(claim.computed)]
            + [claim.verdict, claim.evidence]
            for study in self.studies
            for claim in study.claims
        ]
        return Table(["study", "claim", "expected", "computed", "verdict", "evidence"], rows)


def _engines_table(thresholds: Sequence[Threshold]) -> Table | None:
    rows = [
        [t.model, t.parameter, t.type, t.ours, t.pycont, "" if t.difference is None else f"{t.difference:.1e}"]
        + ["agree" if t.agrees else "DISAGREE"]
        for t in thresholds
    ]
    return Table(["model", "parameter", "point", "ours", "PyCont", "difference", ""], rows) if rows else None


def _claim_lines(claim: Claim) -> list[str]:
    details = [f"expected {shown(claim.expected, claim.relation)}; computed {shown(claim.computed)}"]
    details[0] += f" ({claim.evidence})"
    details += [f"misprint: {claim.misprint}"] if claim.misprint else []
    indent = " " * 13
    lines = textwrap.wrap(claim.statement, _WIDTH, initial_indent=f"  {claim.verdict:11}", subsequent_indent=indent)
    return lines + [f"{indent}  {line}" for detail in details for line in textwrap.wrap(detail, _WIDTH - 15)]


Report = StudiesReport  # its name in pickles from format 1
