"""Why a branch stops. Every analysis uses these reasons, and these words for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bifurcation.results.branch import Branch, End

RANGE, CLOSED, BOUNDARY, UNBOUNDED, BRANCH_POINT = "range", "closed", "boundary", "unbounded", "branch-point"
FAILURES = ("stalled", "too-long", "too-fine", "inexact", "underflow")
STALLED, TOO_LONG, TOO_FINE, INEXACT, UNDERFLOW = FAILURES
HOPF, HOMOCLINIC, DOUBLING, IMPERFECT = "hopf", "homoclinic", "period-doubling", "imperfect"
JUNCTION, VERTICAL, FACE, HALVED = "junction", "vertical", "face", "halved"
RESONANCE = "resonance"

_WORDS = {
    RANGE: "reaches the end of the range at {where}",
    CLOSED: "closes on itself",
    BOUNDARY: "leaves the non-negative region at {where}",
    FACE: "has states that fall to zero near {where}",
    UNBOUNDED: "runs to infinity near {where}",
    VERTICAL: "continues as a line of solutions at {where}",
    BRANCH_POINT: "meets another branch at {where}",
    JUNCTION: "meets another branch near {where}",
    IMPERFECT: "ends near {where}, beyond which the branches no longer cross",
    HOPF: "shrinks to a Hopf point at {where}",
    HOMOCLINIC: "has a period that grows without bound as it nears {where}",
    DOUBLING: "meets the branch of half its period at {where}",
    HALVED: "meets a branch of half its period near {where}",
    RESONANCE: "has orbits that shrink onto one of shorter period at {where}",
    STALLED: "could not be followed beyond {where}: {trouble}",
    TOO_LONG: "was cut off at {where}, at the limit on steps or work",
    TOO_FINE: "was cut off at {where}, where the orbit needs more mesh intervals than are allowed",
    INEXACT: "was cut off at {where}, beyond which its orbits fail a check: the trivial multiplier is far from 1",
    UNDERFLOW: "was cut off at {where}, where a trough falls below 1e-278",
}
_AT_SPECIAL_POINT = "ends at the {reason} point at {where}"
# These differ from the reason that a result gives only in their words.
_REPORTED_AS = {JUNCTION: BRANCH_POINT, VERTICAL: UNBOUNDED, FACE: BOUNDARY, HALVED: DOUBLING}


@dataclass(frozen=True)
class Limit:
    """The parameter value that a branch tends to, and an estimate of its error."""

    value: float
    error: float


@dataclass(frozen=True)
class Ending:
    """`reason` is one of those above, or the type of a special point. `trouble` says what stalled the stepper."""

    reason: str
    trouble: str = ""
    limit: Limit | None = None

    def described(self, where: str) -> End:
        words = _WORDS.get(self.reason, _AT_SPECIAL_POINT).format(reason=self.reason, where=where, trouble=self.trouble)
        return End(_REPORTED_AS.get(self.reason, self.reason), words)


def unfinished(branches: Sequence[Branch], noun: str = "Branch", first_number: int = 1) -> Iterator[str]:
    """A warning for each end at which the numerics gave up."""
    for number, branch in enumerate(branches, start=first_number):
        yield from (f"{noun} {number} {end.message}." for end in dict.fromkeys(branch.ends) if end.reason in FAILURES)
