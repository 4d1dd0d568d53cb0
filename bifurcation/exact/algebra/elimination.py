"""Solves polynomial equations by elimination, with a separate case wherever a pivot or a factor may vanish.

This is a triangular decomposition with inequations, after Wang, "Elimination Methods" (Springer, 2001), chapter 2.
Each step replaces a case by disjoint cases that hold exactly the same admissible solutions. A case ends as a
`Component`, on which every unknown is a ratio of polynomials in the parameter and in one root of one polynomial.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

from bifurcation.exact.algebra.faces import Face
from bifurcation.exact.algebra.polynomials import (
    OutOfReach,
    Polynomial,
    TooLarge,
    coefficients,
    degree,
    distinct,
    irreducible_factors,
    leading,
    subresultants,
    substituted,
    terms_after,
    univariate,
    variables,
)
from bifurcation.exact.algebra.rational import Ratio
from bifurcation.exact.algebra.real_numbers import RationalInterval
from bifurcation.exact.algebra.signs import PARAMETER, Generic, Region, parameters_of, sign, specialised
from bifurcation.exact.algebra.system import PolynomialSystem

_OVERESTIMATE = 30  # how far the bound on a length may exceed the length, where terms merge
_MOST_SHEARS = 8  # all but finitely many shears separate the solutions, so the first nearly always does


@dataclass(frozen=True)
class Component:
    """The points of `region` and roots `variable` of `polynomial` at which none of `nonzero` vanishes.

    Each is an equilibrium with the states `values`, admissible if those in `face.positive` are positive. Without a
    polynomial the values depend on the parameter alone. Every factor of a denominator is among `nonzero`. If `loose`
    is not empty, those unknowns are not fixed, and the component only contains the solutions, which may be a continuum.
    `steps` gives the unknowns again, each in terms of later ones.
    """

    region: Region
    face: Face
    variable: int | None
    polynomial: Polynomial | None
    values: Mapping[int, Ratio]
    nonzero: tuple[Polynomial, ...]
    loose: frozenset[int]
    steps: tuple[tuple[int, Ratio], ...]

    @cached_property
    def repeated_parts(self) -> list[Polynomial]:
        """The subresultants of the polynomial and its derivative."""
        assert self.polynomial is not None and self.variable is not None
        return subresultants(self.polynomial, self.polynomial.derivative(self.variable), self.variable)


@dataclass(frozen=True)
class Strategy:
    """`late` unknowns are eliminated after the others, and `last` if possible never. `most_terms` bounds the work."""

    most_terms: int
    late: frozenset[int] = frozenset()
    last: int | None = None
    vanishing_pivots: bool = True


@dataclass(frozen=True)
class _Case:
    region: Region
    unknowns: tuple[int, ...]  # the later ones are eliminated first, when no equation is linear
    positive: frozenset[int]
    equations: tuple[Polynomial, ...]
    nonzero: tuple[Polynomial, ...]
    values: Mapping[int, Ratio]
    steps: tuple[tuple[int, Ratio], ...] = ()
    shears: int = 0


class Elimination:
    def __init__(self, system: PolynomialSystem, face: Face, strategy: Strategy) -> None:
        self.system, self.face, self.strategy = system, face, strategy
        self._remembered: dict[Any, list[tuple[tuple[Polynomial, ...], Any]]] = {}

    def components(self, region: Region) -> Iterator[Component]:
        system, face, strategy = self.system, self.face, self.strategy
        zeros = dict.fromkeys(face.zero, 0)
        present = [index for index in system.unknowns if index not in face.zero]
        start = _Case(
            region,
            tuple(sorted(present, key=lambda index: (index != strategy.last, index not in strategy.late))),
            face.positive,
            tuple(equation.subs(zeros) for equation in system.equations),
            (),
            {index: system.ring.variable(index) * int(index in present) for index in system.unknowns},
        )
        conditions = [
            *(divisor.subs(zeros) for divisor in system.divisors),
            *map(system.ring.context.gen, face.positive),
        ]
        pending = [self._assuming(start, conditions)]
        while pending:
            if (case := pending.pop()) is not None:
                outcome = self._step(case)
                if isinstance(outcome, Component):
                    yield outcome
                else:
                    pending += reversed(outcome)

    def _step(self, case: _Case) -> list[_Case | None] | Component:
        factored = []
        for equation in case.equations:
            if not (equation := specialised(equation, case.region)).is_zero():
                if not (factors := self._doubtful_factors(case, equation)):
                    return []
                factored.append(factors)
        factored.sort(key=lambda factors: sum(map(len, factors)))
        single = distinct(factors[0] for factors in factored if len(factors) == 1)
        several = [factors for factors in factored if not any(factor in single for factor in factors)]
        case = replace(case, equations=(*single, *map(prod, several)))
        for equation in single:
            if variables(equation) == {PARAMETER} and isinstance(case.region, RationalInterval):
                return [self._at(case, root) for root in case.region.roots(univariate(equation, PARAMETER))]
        if several:
            others, factors = (*single, *map(prod, several[1:])), several[0]
            return [self._assuming(replace(case, equations=(*others, f)), factors[:k]) for k, f in enumerate(factors)]
        return self._solve_linear(case) or self._reduce_pair(case) or self._finish(case)

    def _doubtful_factors(self, case: _Case, polynomial: Polynomial) -> list[Polynomial]:
        """The factors that may be zero, of a polynomial that is not zero throughout the region."""
        factors = self._remember(irreducible_factors, polynomial)
        if not isinstance(case.region, RationalInterval):
            factors = [factor for factor in factors if not variables(factor) <= parameters_of(case.region)]
        return [f for f in factors if f not in case.nonzero and not sign(f, case.region, case.positive)]

    def _assuming(self, case: _Case, nonzero: Iterable[Polynomial]) -> _Case | None:
        """The case with these not zero; None if one of them is."""
        factors = list(case.nonzero)
        for polynomial in nonzero:
            if specialised(polynomial, case.region).is_zero():
                return None
            factors += self._remember(irreducible_factors, polynomial)
        return replace(case, nonzero=tuple(distinct(factors)))

    def _at(self, case: _Case, region: Region) -> _Case | None:
        return self._possible(self._assuming(replace(case, region=region, nonzero=()), case.nonzero))

    def _possible(self, case: _Case | None) -> _Case | None:
        """None if an unknown that must be positive is plainly negative."""
        is_ruled_out = case is None or any(_is_negative(case.values[index], case) for index in self.face.positive)
        return None if is_ruled_out else case

    def _solve_linear(self, case: _Case) -> list[_Case | None]:
        """pivot · x + remainder = 0: either the pivot is not zero and gives x, or both are zero."""
        degrees = [equation.degrees() for equation in case.equations]
        options = []
        for row, equation in enumerate(case.equations):
            held = [index for index in case.unknowns if degrees[row][index] > 0]
            for index in held:
                if degrees[row][index] != 1 or (index == self.strategy.last and len(held) > 1):
                    continue
                pivot = equation.derivative(index)
                spread = max(len(pivot), len(equation) - len(pivot))
                growth = sum(
                    len(other) * (spread ** int(own[index]) - 1)
                    for other, own in zip(case.equations, degrees, strict=True)
                    if other is not equation and own[index] > 0
                )
                is_doubtful = len(held) > 1 and bool(self._doubtful_factors(case, pivot))
                options.append((len(held) > 1, is_doubtful, index in self.strategy.late, growth, row, index))
        if not options:
            return []
        *_, row, index = min(options)
        remainder, pivot = coefficients(case.equations[row], index)
        others = replace(case, equations=case.equations[:row] + case.equations[row + 1 :])
        value = Ratio(-remainder, pivot)
        if solved := self._assuming(others, [pivot]):
            unknowns = tuple(other for other in case.unknowns if other != index)
            solved = self._replaced(
                replace(solved, unknowns=unknowns, steps=(*case.steps, (index, value))), index, value
            )
        return [solved, self._vanishing(others, pivot, remainder)]

    def _vanishing(self, case: _Case, pivot: Polynomial, remainder: Polynomial) -> _Case | None:
        return replace(case, equations=(*case.equations, pivot, remainder)) if self.strategy.vanishing_pivots else None

    def _replaced(self, case: _Case, index: int, value: Ratio) -> _Case | None:
        def put(polynomial: Polynomial) -> Polynomial:
            return self._bounded(substituted(polynomial, index, value.top, value.bottom))

        if index in case.positive and _is_negative(value, case):  # the cheap test first: most side cases end here
            return None
        affected = (*case.equations, *case.nonzero, *(side for ratio in case.values.values() for side in ratio.sides))
        if max(terms_after(each, index, *value.sides) for each in affected) > _OVERESTIMATE * self.strategy.most_terms:
            raise TooLarge
        changed = [put(polynomial) for polynomial in case.nonzero if degree(polynomial, index) > 0]
        kept = tuple(polynomial for polynomial in case.nonzero if degree(polynomial, index) < 1)
        if (after := self._assuming(replace(case, nonzero=kept, positive=case.positive - {index}), changed)) is None:
            return None
        equations = tuple(map(put, case.equations))
        values = {key: Ratio(*map(self._bounded, ratio.at({index: value}).sides)) for key, ratio in case.values.items()}
        return self._possible(replace(after, equations=equations, values=values))

    def _main_variable(self, case: _Case, equation: Polynomial) -> int:
        return next(index for index in reversed(case.unknowns) if degree(equation, index) > 0)

    def _reduce_pair(self, case: _Case) -> list[_Case | None]:
        """Two equations in one main variable give way to their greatest common divisor, of each possible degree."""
        for index in case.unknowns:
            group = [equation for equation in case.equations if self._main_variable(case, equation) == index]
            if len(group) > 1:
                break
        else:
            return []
        second, first, *_ = sorted(group, key=lambda equation: (degree(equation, index), len(equation)))
        others = [equation for equation in case.equations if equation is not first and equation is not second]
        if len(first) * len(second) * degree(first, index) * degree(second, index) > self.strategy.most_terms**1.5:
            raise TooLarge
        pivot = leading(second, index)
        cases, vanished = [], list[Polynomial]()
        for member in self._remember(subresultants, first, second, index):
            lead = leading(self._bounded(member), index)
            if degree(member, index) > 0:
                cases.append(self._assuming(replace(case, equations=(*others, *vanished, member)), [pivot, lead]))
                if not self.strategy.vanishing_pivots:
                    break
            vanished.append(lead)
        tail = second - pivot * self.system.ring.context.gen(index) ** degree(second, index)
        return [*cases, self._vanishing(replace(case, equations=(*others, first)), pivot, tail)]

    def _finish(self, case: _Case) -> list[_Case | None] | Component:
        """Each equation now has a main variable of its own."""
        mains = {self._main_variable(case, equation): equation for equation in case.equations}
        loose = frozenset(case.unknowns).difference(mains)
        fixed = [index for index in case.unknowns if index in mains and not variables(mains[index]) & loose]
        if len(fixed) > 1 and not loose:
            return self._separate(case, mains, *fixed[:2])
        variable = next((k for k in fixed if variables(mains[k]).intersection(case.unknowns) == {k}), None)
        polynomial = None if variable is None else mains[variable]
        loose = frozenset(case.unknowns) - {variable}
        return Component(case.region, self.face, variable, polynomial, case.values, case.nonzero, loose, case.steps)

    def _separate(self, case: _Case, mains: Mapping[int, Polynomial], lower: int, upper: int) -> list[_Case | None]:
        """Two roots become one: lower + c·upper takes a different value at each solution, for nearly every c."""
        for index in (lower, upper):  # no shear can separate a repeated root from itself
            slope = mains[index].derivative(index)
            if not specialised(slope, case.region).is_zero() and self._doubtful_factors(case, slope):
                repeated = replace(case, equations=(*case.equations, slope)) if self.strategy.vanishing_pivots else None
                return [self._assuming(case, [slope]), repeated]
        if case.shears == _MOST_SHEARS or isinstance(case.region, Generic):
            raise OutOfReach("the equations do not reduce to one polynomial")
        ring = self.system.ring
        value = ring.variable(lower) - ring.variable(upper) * (case.shears + 1)
        return [self._replaced(replace(case, shears=case.shears + 1), lower, value)]

    def _bounded(self, polynomial: Polynomial) -> Polynomial:
        if len(polynomial) > self.strategy.most_terms:
            raise TooLarge
        return polynomial

    def _remember(self, function: Callable[..., Any], first: Polynomial, *more: Any) -> Any:
        """Sibling cases meet the same polynomials again and again."""
        bucket = self._remembered.setdefault((function, len(first), first.degrees(), first.leading_coefficient()), [])
        for arguments, result in bucket:
            if arguments == (first, *more):
                return result
        bucket.append(((first, *more), function(first, *more)))
        return bucket[-1][1]


def _is_negative(value: Ratio, case: _Case) -> bool:
    above = sign(value.top, case.region, case.positive)
    return above is not None and sign(value.bottom, case.region, case.positive) == -above
