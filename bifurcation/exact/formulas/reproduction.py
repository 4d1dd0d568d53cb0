"""R0 as a formula: the spectral radius of F V⁻¹ (van den Driessche and Watmough, 2002), one cycle at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from bifurcation.exact.algebra.matrices import (
    Matrix,
    characteristic_polynomial,
    identity,
    irreducible_blocks,
    matrix_product,
    part,
    solve,
)
from bifurcation.exact.algebra.polynomials import OutOfReach, coefficients, degree, irreducible_factors
from bifurcation.exact.algebra.rational import Ratio, raised
from bifurcation.exact.formulas.derivatives import derivative
from bifurcation.exact.formulas.families import EquilibriumFamily, Families, State
from bifurcation.exact.formulas.workspace import Line, Workspace
from bifurcation.model.expression import Call, Expression, Name, Number, negative, times, total

AS_COMPUTED = 1e-7  # the relative error of the numerical R0, at worst
_WORTH_A_BRACKET = 6  # symbols that a common factor must save before the routes share it
_SQUARE = "its square, which many papers call R0: from host to host, with the same threshold"


@dataclass(frozen=True)
class InfectionCycle:
    """A closed cycle of infection through `states`, with the number `name`, which is 1 where `excess` is 0."""

    name: str
    states: list[str]
    excess: Ratio


@dataclass(frozen=True)
class ThresholdFormula:
    """`resident` is the state that the infection meets, and `family` its family if it has one."""

    name: str
    cycles: list[InfectionCycle]
    resident: dict[str, Ratio]
    family: EquilibriumFamily | None
    new: Mapping[str, Expression]


def derive_number(
    families: Families, state: State, new: Mapping[str, Expression], other: Mapping[str, Expression], value: float
) -> ThresholdFormula:
    """Adds the lines for R0, or for an invasion number if `new` leaves infected states out, which is `value`."""
    space, ring, names = families.space, families.ring, list(new)
    is_invasion = set(names) != space.rest.infected
    group, name = ("invasion number", space.fresh("R_inv")) if is_invasion else ("R0", space.fresh("R0", "R_c"))
    family = families.holding(state, names)
    resident = _resident(families, family, state)
    rest = family.rest if family else families.piece_at(state)
    convert = space.converter(resident | (families.held(family) if family else {}))
    gains, changes = (
        [
            [convert(derivative(rest.written_out(families.smooth(tree, state)), by)) for by in names]
            for tree in side.values()
        ]
        for side in (new, other)
    )
    for k in range(len(names)):  # a state on which no infection depends may have no way out; any will do
        if not any(row[k] for row in (*gains, *changes)):
            changes[k][k] = ring.number(-1)
    stays = solve([[-entry for entry in row] for row in changes], identity(ring, len(names)))
    matrix = matrix_product(gains, stays)
    blocks = [block for block in irreducible_blocks(matrix) if len(block) > 1 or matrix[block[0]][block[0]]]
    parts = [part(matrix, block) for block in blocks]
    blocks = [block for k, block in enumerate(blocks) if parts[k] not in parts[:k]]  # twins count once
    lines: list[Line] = []
    cycles = []
    for block in blocks:
        sources = [
            names[j] for j in range(len(names)) if any(gains[i][j] and stays[j][k] for i in block for k in block)
        ]
        own = name if len(blocks) == 1 else space.fresh(f"R_{sources[0]}")
        routes = [sum((gains[i][j] * stays[j][i] for i in block), ring.number(0)) for j in range(len(names))]
        about = "" if len(blocks) == 1 else "the cycle through " + ", ".join(sources)
        excess = _Radius(space, group, own, about, lines).derive(part(matrix, block), routes)
        cycles.append(InfectionCycle(own, [names[k] for k in block], excess))
    if len(blocks) != 1:
        largest = Call("max", tuple(Name(cycle.name) for cycle in cycles)) if cycles else Number(0.0)
        if all(cycle.name in space.named for cycle in cycles):
            space.define(name, largest)
        lines.insert(0, Line(group, Name(name), largest))
    space.require_same(space.actual(Name(name)), value, AS_COMPUTED)
    space.lines += lines
    if family and family.condition:
        space.notes.append(f"The formula for {'the ' * is_invasion}{group} holds {family.condition}.")
    return ThresholdFormula(name, cycles, resident, family, new)


def _resident(families: Families, family: EquilibriumFamily | None, state: State) -> dict[str, Ratio]:
    """In the parameters, or with the root of a quadratic; failing that, each state that is present stays a symbol."""
    space, ring = families.space, families.ring
    if family is not None and not family.coefficients:
        return family.values
    if family is not None and len(family.coefficients) == 3 and (variable := family.component.variable) is not None:
        a, b, c = (Ratio(each) for each in family.coefficients)
        a, b, c = (a, b, c) if space.value(a, space.actual).real > 0 else (-a, -b, -c)
        ((unknown, root),) = (families.root_at(family, state) or {}).items()
        radical: Expression = Call("sqrt", (space.write(b * b - a * c * 4),))
        if root.real < space.value(-b / (a * 2), space.actual).real:
            radical = negative(radical)
        tree = Call("/", (total([space.write(-b), radical] if b else [radical]), space.write(a * 2)))
        symbol = ring.variable(
            space.define(space.fresh(f"{unknown}_0"), tree, f"{unknown} before the infection arrives")
        )
        return {name: value.at({variable: symbol}) for name, value in family.values.items()}
    space.fix({name: state[name] for name in space.rest.equations})
    return {name: ring.variable(name) * int(bool(state[name])) for name in space.rest.equations}


@dataclass(frozen=True)
class _Radius:
    """The spectral radius of one irreducible block, under the name `name`."""

    space: Workspace
    group: str
    name: str
    about: str
    lines: list[Line]

    def derive(self, block: Matrix, routes: list[Ratio]) -> Ratio:
        """Adds its lines, and returns what is zero where it is 1."""
        space = self.space
        whole = characteristic_polynomial(space.ring, block)
        while not whole[-1]:
            whole.pop()
        steps = math.gcd(*(order for order, coefficient in enumerate(whole) if coefficient))
        polynomial = self._dominant_factor(whole[::steps])
        excess = -sum(polynomial, space.ring.number(0))
        if len(polynomial) > 3:
            self._as_root(polynomial, steps)
            return excess
        if len(polynomial) == 3:
            power = self._quadratic(block if len(block) == 2 else None, -polynomial[1], -polynomial[2])
        else:
            if steps == 2:
                routes = [block[i][j] * block[j][i] for i, j in combinations(range(len(block)), 2)]
            adds_up = sum(routes, space.ring.number(0)) == -polynomial[1]
            power = self._sum_of([route for route in routes if route] if adds_up else [-polynomial[1]])
            space.require_same(space.scattered(power), space.value(-polynomial[1], space.scattered))
            space.learn([polynomial[1]])
            if excess:
                space.thresholds.append((raised(Name(self.name), steps), -polynomial[1]))
        root = Call("sqrt", (power,)) if steps == 2 else Call("^", (power, Call("/", (Number(1.0), Number(steps)))))
        space.define(self.name, power if steps == 1 else root)
        self.lines.append(Line(self.group, Name(self.name), space.named[self.name], self.about, is_plain=True))
        if steps > 1:
            about = _SQUARE if steps == 2 else "over one whole cycle, with the same threshold"
            self.lines.append(
                Line(self.group, raised(Name(self.name), steps), power, about, is_plain=True, is_restated=True)
            )
        return excess

    def _dominant_factor(self, polynomial: list[Ratio]) -> list[Ratio]:
        """The monic factor that has the Perron root."""
        if len(polynomial) == 2:
            return polynomial
        ring = self.space.ring
        unknown = ring.index("")
        top = reduce(lambda value, coefficient: value * ring.variable(unknown) + coefficient, polynomial).top
        factors = [coefficients(f, unknown)[::-1] for f in irreducible_factors(top) if degree(f, unknown) > 0]
        return max(([Ratio(each, factor[0]) for each in factor] for factor in factors), key=self._largest_root)

    def _largest_root(self, polynomial: list[Ratio]) -> float:
        numbers = [float(self.space.value(each, self.space.actual).real.mid()) for each in polynomial]
        return float(np.roots(numbers).real.max())

    def _sum_of(self, routes: list[Ratio]) -> Expression:
        """One term for each route of infection."""
        measure = self.space.grouper.write
        apart = [measure(route) for route in routes]
        common = Ratio(
            *(reduce(lambda x, y: x.gcd(y), sides) for sides in zip(*(r.sides for r in routes), strict=True))
        )
        shared = [measure(each) for each in (common, *(route / common for route in routes))]
        if sum(cost for _, cost in apart) < sum(cost for _, cost in shared) + _WORTH_A_BRACKET:
            return total([tree for tree, _ in apart])
        return Call("*", (shared[0][0], total([tree for tree, _ in shared[1:]])))

    def _quadratic(self, block: Matrix | None, first: Ratio, second: Ratio) -> Expression:
        """The larger root of x² = first·x + second."""
        space = self.space
        if block is not None and block[0][0] and block[1][1]:
            about = "entries of the next-generation matrix"
            entries = zip(space.numbered("KGM", (11, 12, 21, 22)), (*block[0], *block[1]), strict=True)
            a, b, c, d = (space.define(name, space.grouper.write(entry)[0], about) for name, entry in entries)
            outside, inside = [a, d], [raised(total([a, negative(d)]), 2), times(Number(4.0), b, c)]
        else:
            pairs = zip(space.numbered("KGM", (1, 2)), (first, second), strict=True)
            a, b = (space.define(name, space.grouper.write(value)[0]) for name, value in pairs)
            outside, inside = [a], [raised(a, 2), times(Number(4.0), b)]
        return Call("/", (total([*outside, Call("sqrt", (total(inside),))]), Number(2.0)))

    def _as_root(self, polynomial: list[Ratio], steps: int) -> None:
        space, order = self.space, len(polynomial) - 1
        terms = [raised(Name(self.name), steps * order)]
        for k, name in enumerate(space.numbered("KGM", range(1, order + 1)), start=1):
            try:
                symbol = space.define(name, space.grouper.write(polynomial[k])[0])
            except OutOfReach:
                raise OutOfReach(
                    f"it is the root of a polynomial of degree {order} that is too long to print"
                ) from None
            terms.append(times(symbol, *([raised(Name(self.name), steps * (order - k))] if k < order else [])))
        space.fix({self.name: self._largest_root(polynomial) ** (1 / steps)})
        self.lines.append(Line(self.group, total(terms), Number(0.0), f"{self.name} is the largest root"))
        space.notes.append(f"{self.name} has no closed form: it is the largest root of a polynomial of degree {order}.")
