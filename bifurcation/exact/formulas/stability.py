"""The characteristic polynomial of an equilibrium in closed form, in factors, with the Routh-Hurwitz conditions.

The conditions are in the shorter form of Liénard and Chipart (Gantmacher, The Theory of Matrices, chapter XV).
"""

from collections.abc import Mapping
from functools import reduce

from flint import acb, acb_mat

from bifurcation.exact.algebra.evaluation import ExactEvaluator
from bifurcation.exact.algebra.matrices import Matrix, characteristic_polynomial, irreducible_blocks, part
from bifurcation.exact.algebra.polynomials import coefficients, degree, factorise
from bifurcation.exact.algebra.rational import Ratio, raised
from bifurcation.exact.algebra.rest import RestEquations
from bifurcation.exact.algebra.signs import sign
from bifurcation.exact.algebra.system import ExactLaw
from bifurcation.exact.formulas.derivatives import derivative
from bifurcation.exact.formulas.families import EquilibriumFamily, Families
from bifurcation.exact.formulas.grouping import TooLong
from bifurcation.exact.formulas.workspace import Line, Workspace
from bifurcation.model.expression import Call, Expression, Name, Number, is_call, substitute, times, total
from bifurcation.model.parser import parse

STEP = 2.0**-100  # of a central difference, whose error is then near 1e-60
_MOST_TERMS = 150  # in all the entries of one block
_SHORT = 32  # symbols in one coefficient
_HURWITZ = {2: [], 3: ["c1*c2 - c3"], 4: ["c1*c2*c3 - c3^2 - c1^2*c4"]}  # for z^n + c1 z^(n-1) + ... + cn


def independent_rates(space: Workspace, rest: RestEquations, laws: list[ExactLaw]) -> dict[str, Expression]:
    """The equations, written out, with one state of each conserved sum replaced by the total less the others."""
    ring, fixed = space.ring, {}
    for law in laws:
        others = (weight * ring.variable(name) for name, weight in law.weights.items() if name != law.pivot)
        fixed[law.pivot] = ring.tree(law.total - sum(others, ring.number(0)))
    return {n: substitute(rest.written_out(tree), fixed) for n, tree in rest.equations.items() if n not in fixed}


def jacobian(space: Workspace, rates: Mapping[str, Expression], state: Mapping[str, Ratio]) -> Matrix:
    convert = space.converter(state)
    return [[convert(derivative(rate, name)) for name in rates] for rate in rates.values()]


def differences(rates: Mapping[str, Expression], at: ExactEvaluator) -> acb_mat:
    """The Jacobian by another method, for checks."""
    columns = []
    for name in rates:
        up, down = (at.given({name: at(Name(name)) + acb(step)}) for step in (STEP, -STEP))
        columns.append([(up(rate) - down(rate)) / (2 * STEP) for rate in rates.values()])
    return acb_mat(columns).transpose()


def write_stability(
    families: Families, family: EquilibriumFamily, laws: list[ExactLaw], group: str, eigenvalue: str
) -> None:
    """Raises TooLong unless every factor is short."""
    space, ring = families.space, families.ring
    rates = independent_rates(space, family.rest, laws)
    matrix = jacobian(space, rates, family.values | families.held(family))
    z, found = ring.index(eigenvalue), list[list[Ratio]]()
    for block in irreducible_blocks(matrix):
        if sum(entry.size for row in part(matrix, block) for entry in row if entry) > _MOST_TERMS:
            raise TooLong
        polynomial = characteristic_polynomial(ring, part(matrix, block))
        top = reduce(lambda value, coefficient: value * ring.variable(z) + coefficient, polynomial).top
        for factor, power in factorise(top)[1]:
            *lower, lead = coefficients(factor, z)
            found += [[Ratio(each, lead) for each in reversed(lower)]] * power * (degree(factor, z) > 0)
    unique = [factor for k, factor in enumerate(found) if factor not in found[:k]]
    if any(len(factor) > max(_HURWITZ) or max(map(space.grouper.estimate, factor)) > 40 * _SHORT for factor in unique):
        raise TooLong
    written = [[space.measured(coefficient) for coefficient in factor] for factor in unique]
    if any(cost > _SHORT for factor in written for _, cost in factor):
        raise TooLong
    factors, lines, conditions = [], list[Line](), list[Expression]()
    for factor, trees in sorted(zip(unique, written, strict=True), key=lambda pair: len(pair[0])):
        order, shown = len(factor), [tree for tree, _ in trees]
        if order > 1:
            names = space.numbered("cdefghpq", range(1, order + 1))
            lines += [Line(group, Name(name), tree) for name, tree in zip(names, shown, strict=True)]
            shown = [Name(name) for name in names]
        terms = [times(c, raised(Name(eigenvalue), order - k)) if k < order else c for k, c in enumerate(shown, 1)]
        factors.append(raised(total([raised(Name(eigenvalue), order), *_opened(terms)]), found.count(factor)))
        conditions += [
            tree
            for tree, value in zip(shown, factor, strict=True)
            if any(factor) and not _is_plainly_positive(space, value)
        ]
        places = {f"c{k}": tree for k, tree in enumerate(shown, start=1)}
        conditions += [substitute(parse(text), places) for text in _HURWITZ.get(order, [])]
    product = times(*factors)
    _check(families, family, rates, product, lines, eigenvalue)
    has_zero = not all(map(any, unique))  # as on a line of equilibria; no condition on the parameters moves it
    about = "the characteristic equation"
    about += "" if conditions else f"; every root{' but 0' * has_zero} has a negative real part"
    verdict = "every root but 0 has a negative real part" if has_zero else "stable"
    space.lines += [Line(group, product, Number(0.0), about), *lines]
    for k, condition in enumerate(conditions):
        about = "" if k else f"{verdict} if {'this holds' if len(conditions) == 1 else 'all of these hold'}"
        space.lines.append(Line(group, condition, Number(0.0), about, ">"))


def _opened(terms: list[Expression]) -> list[Expression]:
    """z + (a - b) is written z + a - b. A sum of positive terms stays whole, to be abbreviated."""
    match terms:
        case [Number(0.0)]:
            return []
        case [Call("+", inner)] if any(is_call(term, "neg") for term in inner):
            return list(inner)
    return terms


def _is_plainly_positive(space: Workspace, value: Ratio) -> bool:
    region = space.region(())
    return (above := sign(value.top, region, ())) is not None and above == sign(value.bottom, region, ())


def _check(
    families: Families,
    family: EquilibriumFamily,
    rates: Mapping[str, Expression],
    product: Expression,
    lines: list[Line],
    z: str,
) -> None:
    space = families.space
    numbers = families.numbers(family, space.scattered)
    at = numbers.given({name: space.value(value, numbers) for name, value in family.values.items()})
    matrix = differences(rates, at)
    named = {line.left.name: numbers(line.right) for line in lines if isinstance(line.left, Name)}
    for point in (acb(0.3, 0.7), acb(0, 1e-5)):
        shifted = acb_mat([[point * int(i == j) - matrix[i, j] for j in range(len(rates))] for i in range(len(rates))])
        space.require_same(numbers.given({**named, z: point})(product), shifted.det())
