"""The threshold solved for a parameter, and the coefficients that say whether the bifurcation there is backward.

With right and left null vectors w and v of the Jacobian, a = Σ v_k w_i w_j ∂²f_k/∂x_i∂x_j and
b = Σ v_k w_i ∂²f_k/∂x_i∂φ: Castillo-Chavez and Song, Math. Biosci. Eng. 1 (2004), theorem 4.1.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from flint import acb, acb_mat

from bifurcation.exact.algebra.evaluation import ExactEvaluator
from bifurcation.exact.algebra.matrices import Matrix, dot, part, solve, transposed
from bifurcation.exact.algebra.polynomials import OutOfReach, coefficients, degree, irreducible_factors
from bifurcation.exact.algebra.rational import Ratio
from bifurcation.exact.algebra.system import ExactLaw
from bifurcation.exact.formulas.derivatives import derivative
from bifurcation.exact.formulas.families import Families
from bifurcation.exact.formulas.reproduction import InfectionCycle, ThresholdFormula
from bifurcation.exact.formulas.stability import STEP, differences, independent_rates, jacobian
from bifurcation.exact.formulas.workspace import CheckFailed, Line, Workspace
from bifurcation.model.expression import ZERO, Call, Expression, Name, Number, names_in

_SHORT = 30  # symbols: a longer a or b is written in the entries of w and v
_CHECKED_WITHIN = 1e-20  # second differences keep fewer digits than first ones


@dataclass(frozen=True)
class Critical:
    """A cycle's number is 1 where parameter^order is `power`, and so the parameter is `tree`."""

    cycle: InfectionCycle
    parameter: str
    order: int
    power: Ratio
    tree: Expression


def write_critical_value(space: Workspace, threshold: ThresholdFormula, cycle: InfectionCycle) -> Critical | None:
    """For the parameter that the user chose, or else for the first coefficient of transmission that can be isolated.

    With two routes of infection, one may keep the number above 1 alone, and the other's threshold is then negative.
    A parameter whose threshold can be reached is preferred.
    """
    unreachable = None
    for critical in _critical_values(space, threshold, cycle):
        if is_reachable(space, critical):
            break
        unreachable = unreachable or critical
    else:
        if unreachable is None:
            return None
        critical = unreachable
    about = f"where {cycle.name} = 1"
    if critical is unreachable:
        about += f"; at these values no positive {critical.parameter} brings it there"
    space.lines.append(
        Line("threshold", Name(critical.parameter), critical.tree, about, is_plain=True, is_restated=True)
    )
    return critical


def is_reachable(space: Workspace, critical: Critical) -> bool:
    """Whether a parameter that is not negative can stay so at its threshold."""
    return not space.value(critical.power, space.actual).real < 0 or space.actual.real(Name(critical.parameter)) < 0


def _critical_values(space: Workspace, threshold: ThresholdFormula, cycle: InfectionCycle) -> Iterator[Critical]:
    ring, held = space.ring, cycle.excess.variables
    hidden = set().union(*(space.reach(ring.meanings[k]) - {_name(ring.meanings[k])} for k in held))
    infecting = space.rest.reach(threshold.new.values())
    names = [name for k in sorted(held) if (name := _name(ring.meanings[k])) in space.known and name not in hidden]
    if space.solve_for is not None:
        names = [name for name in names if name == space.solve_for]
    multiplies = {name: not Ratio((cycle.excess + 1).top).at({ring.index(name): ring.number(0)}) for name in names}
    for name in sorted(names, key=lambda name: (name not in infecting, not multiplies[name])):
        index = ring.index(name)
        factors = [coefficients(f, index) for f in irreducible_factors(cycle.excess.top) if degree(f, index) > 0]
        if len(factors) == 1 and sum(not each.is_zero() for each in factors[0]) == 2:
            order, power = len(factors[0]) - 1, Ratio(-factors[0][0], factors[0][-1])
            tree = space.grouper.write(power)[0]
            if order > 1:
                tree = Call("sqrt", (tree,)) if order == 2 else Call("^", (tree, Call("/", (Number(1), Number(order)))))
            at = space.scattered.given({name: space.scattered(tree)})
            space.require_same(space.value(Ratio(cycle.excess.top), at), 0.0)
            # Every other eigenvalue of the next-generation matrix also makes the excess zero as it passes 1.
            if cycle.name in space.named and not abs(at(Name(cycle.name)) - 1) < _CHECKED_WITHIN:
                continue
            yield Critical(cycle, name, order, power, tree)


def _name(tree: Expression) -> str:
    return tree.name if isinstance(tree, Name) else ""


def write_direction(families: Families, threshold: ThresholdFormula, critical: Critical, laws: list[ExactLaw]) -> None:
    space, ring, family = families.space, families.ring, threshold.family
    if family is None:
        raise OutOfReach("the disease-free state has no formula")
    if not is_reachable(space, critical):
        raise OutOfReach(f"no positive {critical.parameter} brings {critical.cycle.name} to 1")
    rates = independent_rates(space, family.rest, laws)
    names, phi = list(rates), ring.index(critical.parameter)
    state = threshold.resident | families.held(family)
    if any(critical.parameter in space.reach(ring.meanings[k]) for v in state.values() for k in v.variables - {phi}):
        raise OutOfReach(f"the disease-free state is not rational in {critical.parameter}")
    matrix = jacobian(space, rates, state)
    there = {phi: critical.power} if critical.order == 1 else {}
    first = names.index(critical.cycle.states[0])
    at = families.numbers(family, space.scattered)
    at = at.given({critical.parameter: at(critical.tree)})
    minor = part(matrix, [k for k in range(len(names)) if k != first])
    if minor and acb_mat([[space.value(entry, at) for entry in row] for row in minor]).det().contains(0):
        raise OutOfReach("their theorem needs a simple zero eigenvalue, and the one at this threshold is repeated")
    right, left = ([x.at(there) for x in _null_vector(each, first)] for each in (matrix, transposed(matrix)))
    numbers = range(1, len(names) + 1)
    entries: dict[int, Ratio] = {}
    lines = []

    def symbols(letters: str, vector: list[Ratio], side: str) -> list[Ratio]:
        shown = []
        for name, entry, whose in zip(space.numbered(letters, numbers), vector, names, strict=True):
            shown.append(ring.variable(name) if entry.constant is None else entry)
            if entry.constant is None:
                entries[ring.index(name)] = entry
                lines.append((name, entry, f"the {side} null vector at {whose}"))
        return shown

    w, v = symbols("wqx", right, "right"), symbols("vuy", left, "left")
    convert, a = space.converter(state), ring.number(0)
    for weight, rate in zip(v, rates.values(), strict=True):
        slopes = [derivative(rate, name) if weight and step else ZERO for name, step in zip(names, w, strict=True)]
        a += weight * dot(w, [dot(w, [convert(derivative(slope, name)) for name in names]) for slope in slopes])
    b = dot(v, [dot(w, [entry.derivative(phi) for entry in row]) for row in matrix])
    trees = [_shorter(space, each.at(there), entries) for each in (a, b)]
    used = {name for tree in trees for name in names_in(tree)}
    definitions = {name: (space.grouper.write(entry)[0], about) for name, entry, about in lines if name in used}

    def at_threshold(at: ExactEvaluator) -> ExactEvaluator:
        at = families.numbers(family, at)
        at = at.given({critical.parameter: at(critical.tree)})
        return at.given({name: at(tree) for name, (tree, _) in definitions.items()})

    _check(space, rates, threshold.resident, critical.parameter, first, at_threshold(space.scattered), trees)
    at, group = at_threshold(space.actual), f"direction of the bifurcation at that {critical.parameter}"
    abouts = (
        "Castillo-Chavez and Song's a: the bifurcation is backward if it is positive, and forward if negative",
        f"their b, with both null vectors 1 at {names[first]}",
    )
    for name, tree, about in zip((space.fresh("a", "A"), space.fresh("b", "B")), trees, abouts, strict=True):
        space.lines.append(Line(group, Name(name), tree, about, value=at.real(tree)))
    space.lines += [Line(group, Name(n), tree, about, value=at.real(tree)) for n, (tree, about) in definitions.items()]


def _null_vector(matrix: Matrix, first: int) -> list[Ratio]:
    """With 1 at `first`. The row that is left out holds at the threshold."""
    others = [k for k in range(len(matrix)) if k != first]
    found = [row[0] for row in solve(part(matrix, others), [[-matrix[k][first]] for k in others])]
    return [*found[:first], matrix[0][0] * 0 + 1, *found[first:]]


def _shorter(space: Workspace, value: Ratio, entries: Mapping[int, Ratio]) -> Expression:
    tree, cost = space.grouper.write(value)
    if sum(entries[k].size for k in value.variables if k in entries) < 4 * _SHORT:
        explicit = value.at(entries)
        if space.grouper.estimate(explicit) < 20 * _SHORT and (found := space.grouper.write(explicit))[1] < max(
            _SHORT, cost
        ):
            return found[0]
    return tree


def _check(
    space: Workspace,
    rates: Mapping[str, Expression],
    resident: Mapping[str, Ratio],
    parameter: str,
    first: int,
    at: ExactEvaluator,
    trees: list[Expression],
) -> None:
    """Against null vectors and differences that are computed in numbers."""

    def resting(shift: float) -> ExactEvaluator:
        moved = at.given({parameter: at(Name(parameter)) + acb(shift)})
        return moved.given({name: space.value(value, moved) for name, value in resident.items()})

    size, here = len(rates), resting(0.0)
    matrix = differences(rates, here)
    unit = acb_mat([[int(k == first)] for k in range(size)])
    try:  # adding to one diagonal entry makes the matrix regular, and leaves each null vector as a solution
        w, v = ((each + unit * unit.transpose()).solve(unit) for each in (matrix, matrix.transpose()))
    except ZeroDivisionError:
        raise CheckFailed from None

    def along(step: float) -> acb:
        moved = here.given({name: here(Name(name)) + w[k, 0] * step for k, name in enumerate(rates)})
        return sum((v[k, 0] * moved(rate) for k, rate in enumerate(rates.values())), acb(0))

    wide = STEP**0.5
    change = (differences(rates, resting(wide)) - differences(rates, resting(-wide))) * acb(0.5 / wide)
    expected = ((along(wide) - 2 * along(0.0) + along(-wide)) / wide**2, (v.transpose() * change * w)[0, 0])
    for tree, value in zip(trees, expected, strict=True):
        if not (tree == ZERO and abs(value) < _CHECKED_WITHIN):
            space.require_same(at(tree), value, 1e4 * _CHECKED_WITHIN)
