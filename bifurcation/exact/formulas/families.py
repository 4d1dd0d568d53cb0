"""Equilibria with every parameter left as a symbol. A family is one closed form, or the roots of one polynomial."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import acb, acb_poly

from bifurcation.errors import listing
from bifurcation.exact.algebra.elimination import Component, Elimination, Strategy
from bifurcation.exact.algebra.evaluation import BITS, ExactEvaluator, ball, same
from bifurcation.exact.algebra.faces import Face, possible_faces
from bifurcation.exact.algebra.polynomials import (
    OutOfReach,
    Polynomial,
    coefficients,
    degree,
    irreducible_factors,
    variables,
)
from bifurcation.exact.algebra.rational import Ratio, exact_number
from bifurcation.exact.algebra.rest import RestEquations
from bifurcation.exact.algebra.signs import Generic
from bifurcation.exact.algebra.system import PolynomialSystem, polynomial_system
from bifurcation.exact.formulas.derivatives import smooth_piece
from bifurcation.exact.formulas.workspace import Workspace
from bifurcation.model.expression import Call, Expression, Name, Number

AS_FOUND = 1e-6  # the relative error of a state that the search found, at worst: near a fold half the digits go
_NEGLIGIBLE = 1e-13  # of the largest state: the rounding error in one that should be zero
_MOST_TERMS = 2500
_BARELY_PRESENT = 1e-30  # picks the side of a switch, such as max(I, 0), on which an absent state can appear

State = Mapping[str, float]
_SAME_TOTAL = 1e-12  # relative: the rounding error of a sum of states


@dataclass(frozen=True)
class EquilibriumFamily:
    """`values` has every state, in the parameters and the component's root. `condition` says when it holds."""

    rest: RestEquations
    system: PolynomialSystem
    component: Component
    values: dict[str, Ratio]
    idle: tuple[str, ...] = ()
    condition: str = ""

    @property
    def coefficients(self) -> list[Polynomial]:
        """Of its polynomial, from the highest power down; none if it is in closed form."""
        variable = self.component.variable
        return [] if variable is None else coefficients(self.component.polynomial, variable)[::-1]


class Families:
    def __init__(self, space: Workspace) -> None:
        self.space, self.ring = space, space.ring
        self.trouble = ""  # why the last face that failed did
        self.failures: list[tuple[str, str]] = []  # each face that failed, in words, and why
        self._totals: list[tuple[Ratio, Ratio]] = []

    def every(self, absent: Collection[str] = (), like: State | None = None) -> Iterator[EquilibriumFamily]:
        """Those with the states `absent` at zero, smaller faces first; only those that could hold `like`, if given."""
        yield from self._solve(self.space.rest, dict.fromkeys(absent, self.ring.number(0)), like)

    def holding(self, state: State, absent: Collection[str] = ()) -> EquilibriumFamily | None:
        """The family of an equilibrium that the search found, under as few conditions as can be."""
        space, zero = self.space, self.ring.number(0)
        rest = self.piece_at(state)
        condition = "" if rest == space.rest else "on this side of the switches in the equations"
        empty = {name: zero for name in rest.equations if not state[name]}
        idle = {
            name: zero
            for name, value in rest.values.items()
            if not value and name in rest.reach(rest.equations.values())
        }
        attempts = [(dict.fromkeys(absent, zero), False), (empty, True), *([(empty | idle, True)] if idle else [])]
        for known, thorough in attempts:
            with suppress(OutOfReach):
                for family in self._solve(rest, known | self._inverted(rest, known, state), state, thorough):
                    if self.root_at(family, state) is not None:
                        family = replace(family, idle=tuple(name for name in idle if name in known))
                        if self.satisfies(family):
                            words = [f"for {' = '.join(family.idle)} = 0" if family.idle else "", condition]
                            return replace(family, condition=", ".join(filter(None, words)))
        return None

    def piece_at(self, state: State) -> RestEquations:
        """The equations with their switches set as they are at this state."""
        rest = self.space.rest
        equations, definitions = (
            {name: self.smooth(tree, state) for name, tree in trees.items()}
            for trees in (rest.equations, rest.definitions)
        )
        return replace(rest, equations=equations, definitions=definitions)

    def smooth(self, tree: Expression, state: State) -> Expression:
        rest = self.space.rest
        at = self.space.actual.given({name: state[name] or _BARELY_PRESENT for name in rest.equations})
        return smooth_piece(tree, rest.varies, at)

    def describe(self, present: Iterable[str]) -> str:
        kept = set(present)
        absent = [name for name in self.space.rest.equations if name not in kept]
        return f"{listing(absent, 6)} at zero" if absent else "every state present"

    def held(self, family: EquilibriumFamily) -> dict[str, Ratio]:
        """The parameters that are zero in the model, where the family exists only so."""
        return dict.fromkeys(family.idle, self.ring.number(0))

    def numbers(self, family: EquilibriumFamily, at: ExactEvaluator) -> ExactEvaluator:
        """`at`, with the parameters that the family holds at zero."""
        return at.given(dict.fromkeys(family.idle, 0.0))

    def roots(self, family: EquilibriumFamily, at: ExactEvaluator) -> list[dict[str, acb]]:
        """The value of the family's root, by name, for each member, real or not. A closed form has one, empty."""
        if (variable := family.component.variable) is None:
            return [{}]
        balls = [self.space.value(Ratio(coefficient), at) for coefficient in reversed(family.coefficients)]
        while len(balls) > 1 and balls[-1].contains(0):
            balls.pop()
        name = self.name(variable)
        try:
            return [{name: root} for root in acb_poly(balls).roots(tol=2.0 ** -(BITS // 2), maxprec=4 * BITS)]
        except ValueError:  # a repeated root, exactly at a fold
            return [{name: -balls[1] / (2 * balls[2])}] if len(balls) == 3 else []

    def name(self, variable: int) -> str:
        meaning = self.ring.meanings[variable]
        assert isinstance(meaning, Name)
        return meaning.name

    def root_at(self, family: EquilibriumFamily, state: State) -> dict[str, acb] | None:
        """The root at which the family has this state; None if it has not."""
        floor = _NEGLIGIBLE * max(map(abs, state.values()))
        for root in self.roots(family, self.space.actual):
            at = self.space.actual.given(root)
            pairs = ((self.space.value(value, at), ball(state[name])) for name, value in family.values.items())
            if all(same(one, two, AS_FOUND) or abs(one - two) < floor for one, two in pairs):
                return root
        return None

    def satisfies(self, family: EquilibriumFamily) -> bool:
        """Whether every equation of the model is zero on the family, at parameter values other than its own."""
        numbers = self.numbers(family, self.space.scattered)
        for root in self.roots(family, numbers)[:1]:
            at = numbers.given(root)
            return self.is_at_rest(family, numbers, {n: self.space.value(v, at) for n, v in family.values.items()})
        return False

    def is_at_rest(self, family: EquilibriumFamily, numbers: ExactEvaluator, state: Mapping[str, acb]) -> bool:
        at = ExactEvaluator({**numbers.numbers, **state}, {**self.space.definitions, **family.rest.definitions})
        return all(same(at(tree), acb(0)) for tree in family.rest.equations.values())

    def _solve(
        self, rest: RestEquations, known: Mapping[str, Ratio], like: State | None, thorough: bool = False
    ) -> Iterator[EquilibriumFamily]:
        system = self.system(rest, known, like)
        unknowns = set(system.unknowns)
        used = set().union(*map(variables, system.equations))
        if used.intersection(self.ring.depending_on(unknowns)) - unknowns:
            self.trouble = "the equations are not rational there"
            raise OutOfReach(self.trouble)
        region = self.space.region(unknowns)
        for face in possible_faces(system, region):
            if like is not None and any(like[name] and index in face.zero for name, index in system.states.items()):
                continue
            for component in self._simplest(system, face, region, thorough):
                values = {name: component.values[index] for name, index in system.states.items()}
                yield EquilibriumFamily(
                    rest, system, component, {name: (values | dict(known))[name] for name in rest.equations}
                )

    def system(self, rest: RestEquations, known: Mapping[str, Ratio], like: State | None = None) -> PolynomialSystem:
        space = self.space
        system = polynomial_system(
            rest, self.ring, space.known | dict(known), opaque=True, total_of=lambda w, t: self._total(w, t, like)
        )
        for index in system.auxiliary:  # a denominator that is written in the equations has no name yet
            self._name(index, *(("D",) if known else ("N", "D")))
        if not self._forces(system) and (force := self._standard_incidence(system)) is not None:
            system = system.with_auxiliary(index := self.ring.index(self.ring.tree(force)), force)
            self._name(index, "lambda", "F")
        return system

    def _name(self, index: int, *wanted: str) -> None:
        if not isinstance(meaning := self.ring.meanings[index], Name):
            self.space.auxiliary.append(name := self.space.fresh(*wanted))
            self.space.definitions[name] = meaning
            self.ring.rename(index, name)

    def _without_infection(self, system: PolynomialSystem, value: Ratio) -> Ratio:
        infected = (index for name, index in system.states.items() if name in self.space.rest.infected)
        return value.at(dict.fromkeys(infected, self.ring.number(0)))

    def _forces(self, system: PolynomialSystem) -> list[int]:
        return [k for k, value in system.auxiliary.items() if not self._without_infection(system, Ratio(value.top))]

    def _standard_incidence(self, system: PolynomialSystem) -> Ratio | None:
        """The first force of infection that divides by a total. In terms of that, the polynomial is simplest."""
        for name, index in system.states.items():
            loss = -system.rates[name].derivative(index)
            if name not in self.space.rest.infected and variables(loss.bottom) & system.auxiliary.keys():
                force = loss - self._without_infection(system, loss)
                if force and index not in force.variables:
                    return force
        return None

    def _total(self, weights: Mapping[str, Ratio], initial: Ratio, like: State | None) -> Ratio:
        """A conserved total as a formula of parameters, or else as a named number."""
        space, ring = self.space, self.ring
        if like is not None:  # those who start infected may count towards the total of the uninfected
            found = sum((space.value(w, space.actual) * ball(like[name]) for name, w in weights.items()), acb(0))
            infected = sum((space.converter()(space.rest.initial[name]) for name in space.rest.infected), initial)
            fitting = (one for one in (initial, infected) if same(space.value(one, space.actual), found, _SAME_TOTAL))
            initial = next(fitting, ring.number(exact_number(float(found.real.mid()))))
        if (number := initial.constant) is None or number in (0, 1):
            return initial
        if (symbol := next((symbol for value, symbol in self._totals if value == initial), None)) is None:
            about = "the conserved total of " + ", ".join(weights)
            symbol = ring.variable(space.define(space.fresh("N", "N0", "T"), Number(float(number)), about))
            self._totals.append((initial, symbol))
        return symbol

    def _simplest(self, system: PolynomialSystem, face: Face, region: Generic, thorough: bool) -> list[Component]:
        """Of the lowest degree, and in a force of infection or else an infected state if that costs no more."""
        infected = [index for name, index in system.states.items() if name in self.space.rest.infected]
        forces = self._forces(system)
        best: tuple[int, list[Component]] | None = None
        present = [[k for k in group if k not in face.zero] for group in (forces, infected, system.states.values())]
        for last in [*([*present[0][:2], *present[1][:2]] or present[2][:2]), None]:
            for late in dict.fromkeys([frozenset(system.auxiliary), frozenset[int]()]):
                try:
                    found = list(
                        Elimination(system, face, Strategy(_MOST_TERMS, late, last, thorough)).components(region)
                    )
                except OutOfReach as reason:
                    self.trouble = str(reason)
                    continue
                if any(component.loose for component in found):
                    self.trouble = "the equilibria are not isolated"
                found = [component for component in found if not component.loose]
                order = sum(1 if c.variable is None else degree(c.polynomial, c.variable) for c in found)
                if best is None or 0 < order < best[0]:
                    best = order, found
                break
            if best is not None and all(c.variable is None or degree(c.polynomial, c.variable) < 3 for c in best[1]):
                break
        if best is None:
            self.failures.append(
                (self.describe(n for n, k in system.states.items() if k not in face.zero), self.trouble)
            )
        return best[1] if best else []

    def _inverted(self, rest: RestEquations, known: Mapping[str, Ratio], state: State) -> dict[str, Ratio]:
        """States that one equation fixes through a function that can be inverted, as r·exp(-k·N) = d fixes N."""
        ring, found = self.ring, dict[str, Ratio]()
        for equation in rest.equations.values():
            convert = self.space.converter({**known, **found})
            convert.definitions = rest.definitions
            rate = convert(equation)
            states = {ring.index(name) for name in rest.equations}
            for factor in irreducible_factors(rate.top):
                held = variables(factor).intersection(ring.depending_on(states))
                if len(held) != 1 or held <= states or degree(factor, function := min(held)) != 1:
                    continue
                constant, slope = coefficients(factor, function)
                call, value = ring.meanings[function], Ratio(-constant, slope)
                if not isinstance(call, Call) or (inverse := _inverse(call, ring.tree(value))) is None:
                    continue
                gap = convert(call.args[0]) - convert(inverse)
                inside = variables(gap.top).intersection(ring.depending_on(states))
                if len(inside) == 1 and inside <= states and degree(gap.top, unknown := min(inside)) == 1:
                    constant, slope = coefficients(gap.top, unknown)
                    name, solution = self.name(unknown), Ratio(-constant, slope)
                    if same(self.space.value(solution, self.space.actual), ball(state[name]), AS_FOUND):
                        found[name] = solution
                        args = (ring.tree(convert(arg).at({unknown: solution})) for arg in call.args)
                        ring.equal_to[Call(call.function, tuple(args))] = value
        return found


def _inverse(call: Call, value: Expression) -> Expression | None:
    """The first argument at which `call` has this value."""
    match call:
        case Call("exp", _):
            return Call("neg", (Call("log", (Call("/", (Number(1.0), value)),)),))  # log(r/d), which is positive
        case Call("log", _):
            return Call("exp", (value,))
        case Call("sqrt", _):
            return Call("*", (value, value))
        case Call("^", (_, power)):
            return Call("^", (value, Call("/", (Number(1.0), power))))
    return None
