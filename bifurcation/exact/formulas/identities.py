"""Whether two formulas are the same function of their names."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from bifurcation.errors import InputError
from bifurcation.exact.algebra.conversion import Converter
from bifurcation.exact.algebra.polynomials import OutOfReach
from bifurcation.exact.algebra.rational import Ring
from bifurcation.model.expression import calls_in, names_in
from bifurcation.model.parameter import read_expression


def same_formula(left: str | float, right: str | float, symbols: Mapping[str, str | float] | None = None) -> bool:
    """True if the two expressions are equal for all values of their names, by exact algebra.

    `symbols` gives names a meaning in both. The test decides ratios of polynomials. A part such as exp(x) counts as
    one more name, so two forms that are equal only by a rule for that function, such as exp(2*x) and exp(x)^2, give
    False.
    """
    definitions = {name: read_expression(entry, ("symbols", name)) for name, entry in (symbols or {}).items()}
    try:
        TopologicalSorter({name: names_in(tree) for name, tree in definitions.items()}).prepare()
    except CycleError as error:
        raise InputError(f"circular definition: {' -> '.join(error.args[1][::-1])}", ("symbols",)) from None
    sides = [read_expression(entry, (side,)) for side, entry in (("left", left), ("right", right))]
    trees = [*sides, *definitions.values()]
    room = len({name for tree in trees for name in names_in(tree)})
    room += sum(call.function not in ("+", "neg", "*", "/") for call in calls_in(trees))
    convert = Converter(Ring(room + 1), definitions, {}, opaque=True)
    try:
        return convert(sides[0]) == convert(sides[1])
    except OutOfReach as reason:
        raise InputError(f"the formulas cannot be compared: {reason}") from None
