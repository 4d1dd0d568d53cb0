"""The lines for one family of equilibria: its polynomial, if it has one, and each state."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from flint import acb

from bifurcation.exact.algebra.evaluation import ExactEvaluator
from bifurcation.exact.algebra.polynomials import Polynomial, coefficients, degree, variables
from bifurcation.exact.algebra.rational import Ratio, raised
from bifurcation.exact.formulas.families import EquilibriumFamily, Families
from bifurcation.exact.formulas.grouping import TooLong
from bifurcation.exact.formulas.workspace import CheckFailed, Line
from bifurcation.model.expression import Expression, Name, Number, names_in, substitute, times, to_text, total

_SHORT = 16  # symbols: a formula up to this long is given in the parameters, however it could lean on other states
_LONGEST = 600  # symbols in one line


@dataclass(frozen=True)
class Written:
    """Each state in the parameters and the root `variable` alone, and the coefficients from the highest power down."""

    family: EquilibriumFamily
    group: str
    states: dict[str, Expression]
    variable: str | None
    coefficients: list[Expression]


def write_family(families: Families, family: EquilibriumFamily, group: str) -> Written:
    space = families.space
    variable = None if family.component.variable is None else families.name(family.component.variable)
    lines, polynomial = [], []
    roots = families.roots(family, space.actual)
    at = space.actual.given(max(roots, key=lambda root: sum(x.real.mid() for x in root.values()), default={}))
    with suppress(KeyError):
        space.typical = {families.name(k): space.value(value, at) for k, value in family.component.values.items()}
    space.learn([*map(Ratio, family.coefficients), *family.values.values()])
    if variable is not None:
        ratios = _tidy_coefficients(families, family)
        polynomial = [_bounded(*space.measured(ratio)) for ratio in ratios]
        powers = range(len(ratios) - 1, -1, -1)
        names = [Name(name) for name in space.numbered("abcdefgh", powers)]
        present = [
            (name, power, tree)
            for name, power, tree in zip(names, powers, polynomial, strict=True)
            if tree != Number(0.0)
        ]
        terms = [times(name, raised(Name(variable), power)) if power else name for name, power, _ in present]
        lines.append(
            Line(group, total(terms), Number(0.0), "one equilibrium for each root at which the states are admissible")
        )
        lines += [Line(group, name, tree) for name, _, tree in present]
    chained, explicit = _state_formulas(families, family)
    _check(families, family, chained, explicit, polynomial)
    for name, tree in chained.items():
        meaning = f"{name} stands for {to_text(space.written_out(Name(name)))}" if name in space.auxiliary else ""
        if name != variable:
            lines.append(Line(group, Name(name), tree, meaning))
    if variable in space.auxiliary:
        lines.insert(0, Line(group, Name(variable), space.written_out(Name(variable)), "the unknown"))
    space.lines += lines
    return Written(family, group, explicit, variable, polynomial)


def _bounded(tree: Expression, cost: float) -> Expression:
    if cost > _LONGEST:
        raise TooLong
    return tree


def _tidy_coefficients(families: Families, family: EquilibriumFamily) -> list[Ratio]:
    """With a positive leading coefficient."""
    space, ratios = families.space, [Ratio(each) for each in family.coefficients]
    return ratios if space.value(ratios[0], space.actual).real.mid() >= 0 else [-ratio for ratio in ratios]


def _state_formulas(
    families: Families, family: EquilibriumFamily
) -> tuple[dict[str, Expression], dict[str, Expression]]:
    """Each state as it is printed, perhaps in terms of earlier ones; and each in the parameters and the root alone."""
    space, component = families.space, family.component
    estimate = space.grouper.estimate
    waiting = {families.name(index): value for index, value in component.values.items()} | family.values
    direct = {name: space.measured(value) for name, value in waiting.items() if estimate(value) < 4 * _LONGEST}
    chained = {name: tree for name, (tree, cost) in direct.items() if cost <= _SHORT}
    relations = list(_relations(families, family))
    while left := [name for name in waiting if name not in chained]:
        options: list[tuple[float, str, Ratio | None]] = [
            (direct[name][1], name, None) for name in left if name in direct
        ]
        for name, needs, value, is_own in relations:
            if name in left and needs <= chained.keys():
                options.append((estimate(value) + (_SHORT / 2 if is_own else 2 * _SHORT), name, value))
        if not options:
            raise TooLong
        _, name, leaning = min(options, key=lambda option: option[0])
        chained[name] = _bounded(*(direct[name] if leaning is None else space.measured(leaning)))
    explicit: dict[str, Expression] = {}
    for name, tree in chained.items():
        explicit[name] = direct[name][0] if name in direct else substitute(tree, explicit)
    return _in_reading_order(chained, list(family.values)), {name: explicit[name] for name in family.values}


def _relations(families: Families, family: EquilibriumFamily) -> Iterator[tuple[str, set[str], Ratio, bool]]:
    """Each way in which one equation gives one unknown in terms of others, and whether it is that unknown's own."""
    space, system, component = families.space, family.system, family.component
    zeros = dict.fromkeys(component.face.zero, 0)
    equations: list[Polynomial] = [equation.subs(zeros) for equation in (*system.balances, *system.equations)]
    equations += [(space.ring.variable(index) - value).top for index, value in component.steps]
    numbers = families.numbers(family, space.scattered)
    at = numbers.given(families.roots(family, numbers)[0])
    at = at.given({families.name(index): space.value(value, at) for index, value in component.values.items()})
    for equation, owner in zip_longest(equations, system.unknowns):
        for index in (k for k in system.unknowns if degree(equation, k) == 1):
            remainder, pivot = coefficients(equation, index)
            if not space.value(Ratio(pivot), at).contains(0):
                needs = variables(equation).intersection(system.unknowns) - {index}
                yield families.name(index), set(map(families.name, needs)), Ratio(-remainder, pivot), index == owner


def _in_reading_order(formulas: Mapping[str, Expression], states: list[str]) -> dict[str, Expression]:
    """The model's order, but with nothing used before it is given, and no auxiliary unknown that is not used."""
    ordered: dict[str, Expression] = {}

    def add(name: str) -> None:
        for used in names_in(formulas[name]):
            if used in formulas and used != name and used not in ordered:
                add(used)
        ordered.setdefault(name, formulas[name])

    for state in states:
        add(state)
    return ordered


def _check(
    families: Families,
    family: EquilibriumFamily,
    chained: Mapping[str, Expression],
    explicit: Mapping[str, Expression],
    polynomial: list[Expression],
) -> None:
    """What is printed must solve the model's own equations, at other parameter values, for every root."""
    space = families.space
    numbers = families.numbers(family, space.scattered)
    for root in families.roots(family, numbers):
        at = numbers.given(root)
        residual = acb(0)
        for coefficient in polynomial:
            residual = residual * next(iter(root.values())) + at(coefficient)
        space.require_same(residual, 0.0)
        state = {name: at(tree) for name, tree in explicit.items()}
        printed = ExactEvaluator(at.numbers, {**space.definitions, **chained})
        for name, value in state.items():
            space.require_same(printed(Name(name)), value)
        if not families.is_at_rest(family, numbers, state):
            raise CheckFailed
