"""What all the formulas for one model share: the ring, the names, the numbers to check with, and the lines so far."""

import random
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from flint import acb

from bifurcation.exact.algebra.conversion import Converter
from bifurcation.exact.algebra.evaluation import ExactEvaluator, ball, same
from bifurcation.exact.algebra.polynomials import OutOfReach, Polynomial, variables
from bifurcation.exact.algebra.rational import Ratio, Ring
from bifurcation.exact.algebra.rest import RestEquations
from bifurcation.exact.algebra.signs import Generic
from bifurcation.exact.algebra.system import room_needed
from bifurcation.exact.formulas.grouping import Grouper
from bifurcation.exact.formulas.sums import Sums
from bifurcation.model.dependencies import names_reached
from bifurcation.model.expression import Expression, Name, written_out

_SPARE_VARIABLES = 30  # for parts that are not rational, eigenvalues and named quantities
_SCATTER = 0.02  # of the parameters, for checks: enough to break a coincidence, too little to leave a switch's piece


class CheckFailed(OutOfReach):
    def __init__(self) -> None:
        super().__init__("the formula that was derived failed its check, which is a fault of this program")


@dataclass(frozen=True)
class Line:
    """left = right, or another `relation`, under the heading `group`. `value` is that of the right side."""

    group: str
    left: Expression
    right: Expression
    about: str = ""
    relation: str = "="
    value: float | None = None
    is_plain: bool = False  # only rates of exit are abbreviated
    is_restated: bool = False  # it repeats an earlier line in another form


class Workspace:
    """Definitions that are quotients stay as symbols, unless they hold the parameter `solve_for`."""

    def __init__(self, rest: RestEquations, taken: Iterable[str], solve_for: str | None = None) -> None:
        self.rest, self.taken, self.solve_for = rest, {_folded(name) for name in taken}, solve_for
        self.ring = Ring(len(rest.values) + room_needed(rest) + 2 * len(rest.equations) + _SPARE_VARIABLES)
        self.lines: list[Line] = []
        self.notes: list[str] = []
        self.named: dict[str, Expression] = {}  # our own names for functions of the parameters
        self.auxiliary: list[str] = []  # our own names for totals and forces of infection
        self.about: dict[str, str] = {}
        self.thresholds: list[tuple[Expression, Ratio]] = []  # a power of a reproduction number, and its value
        self.known = {name: self.ring.variable(name) for name in rest.values}
        self.definitions = dict(rest.definitions)
        generator = random.Random(0)
        moved = {
            name: value * (1 + _SCATTER * generator.uniform(-1, 1)) if value else _SCATTER * generator.random()
            for name, value in rest.values.items()
        }
        self.actual = ExactEvaluator(dict(rest.values), self.definitions)
        self.scattered = ExactEvaluator(moved, self.definitions)
        self.typical: Mapping[str, acb] = {}  # values of the unknowns, to decide between 1 - I and I - 1
        self._keep_quotients()
        self.sums = Sums(rest, self.converter())
        self.grouper = Grouper(self.ring, self.sums.found, self._is_positive)

    def converter(self, more: Mapping[str, Ratio] | None = None) -> Converter:
        return Converter(self.ring, self.rest.definitions, {**self.known, **(more or {})}, opaque=True)

    def fresh(self, *wanted: str) -> str:
        """The first of these names that is unlike any in use, or else the first with a subscript."""
        wanted = tuple(re.sub(r"\W+", "_", name.replace("]", "")) for name in wanted)  # from a name with subscripts
        options = (name for names in (wanted, (f"{wanted[0]}_{k}" for k in count(1))) for name in names)
        name = next(name for name in options if _folded(name) not in self.taken)
        self.taken.add(_folded(name))
        return name

    def numbered(self, letters: str, numbers: Sequence[int]) -> list[str]:
        """Names such as a2, a1, a0, with the first of `letters` for which all are free."""
        stems = (letter + "_x" * extra for extra in count() for letter in letters)
        options = ([f"{stem}{number}" for number in numbers] for stem in stems)
        return [
            self.fresh(name) for name in next(names for names in options if self.taken.isdisjoint(map(_folded, names)))
        ]

    def define(self, name: str, tree: Expression, about: str = "") -> Name:
        self.named[name] = self.definitions[name] = tree
        self.about[name] = about
        return Name(name)

    def fix(self, numbers: Mapping[str, float]) -> None:
        """Names that keep these values in every check."""
        self.actual, self.scattered = self.actual.given(numbers), self.scattered.given(numbers)

    def reach(self, tree: Expression) -> set[str]:
        return names_reached([tree], self.definitions)

    def written_out(self, tree: Expression) -> Expression:
        """Without our own names for functions of the states."""
        return written_out(tree, self.definitions, lambda node: node.name in self.auxiliary)

    def region(self, unknowns: Iterable[int]) -> Generic:
        """Every other variable is a parameter, taken as positive unless its value is negative."""
        constant = [k for k, meaning in enumerate(self.ring.meanings) if self.is_constant(meaning)]
        parameters = frozenset(constant).difference(unknowns)
        return Generic(parameters, frozenset(k for k in parameters if self.actual.real(self.ring.meanings[k]) >= 0))

    def is_constant(self, tree: Expression) -> bool:
        """Whether it has a value before any state or root is given one."""
        return all(name in self.actual.numbers or name in self.definitions for name in self.reach(tree))

    def value(self, ratio: Ratio, at: ExactEvaluator) -> acb:
        numbers = {index: at(self.ring.meanings[index]) for index in ratio.variables}

        def of(polynomial: Polynomial) -> acb:
            result = acb(0)
            for monomial, coefficient in polynomial.terms():
                term = acb(coefficient)
                for index, number in numbers.items():
                    term = term * number ** monomial[index] if monomial[index] else term
                result += term
            return result

        return of(ratio.top) / of(ratio.bottom)

    def write(self, ratio: Ratio) -> Expression:
        return self.measured(ratio)[0]

    def measured(self, ratio: Ratio) -> tuple[Expression, float]:
        """The tidy tree and its length in symbols. A factor that is zero at a threshold is written with R0 - 1."""
        for power, value in self.thresholds:
            if ratio and len(ratio.top.gcd(value.top - value.bottom)) > 1:
                ratio = ratio * (self.ring.variable(power) - 1) / (value - 1)
        return self.grouper.write(ratio)

    def learn(self, ratios: Iterable[Ratio]) -> None:
        self.grouper.learn(ratios, {k for value in self.known.values() for k in value.variables})

    def require_same(self, one: acb, two: acb | float, *within: float) -> None:
        if not same(one, ball(two), *within):
            raise CheckFailed

    def _is_positive(self, polynomial: Polynomial) -> bool:
        meanings = [self.ring.meanings[index] for index in variables(polynomial)]
        if not any(power in meanings for power, _ in self.thresholds):
            with suppress(KeyError):  # an eigenvalue, say, has no value
                return bool(self.value(Ratio(polynomial), self.actual.given(self.typical)).real.mid() >= 0)
        return bool(polynomial.leading_coefficient() > 0)

    def _keep_quotients(self) -> None:
        for name, tree in self.rest.definitions.items():
            is_free = not self.rest.varies(tree) and self.solve_for not in self.rest.reach([tree])
            if is_free and not self.converter()(tree).bottom.is_constant():
                self.known[name] = self.ring.variable(name)


def _folded(name: str) -> str:
    """R0 and R_0 would be typeset alike."""
    return name.replace("_", "")
