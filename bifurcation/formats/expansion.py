"""The user functions of other formats, which our models do not have: each call is replaced by the function's body."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from bifurcation.errors import InputError
from bifurcation.limits import MAX_EXPANDED_TERMS, MAX_EXPRESSION_CHARACTERS, MAX_NESTING
from bifurcation.model.expression import Call, Expression, Name, calls_in, substitute


def argument(position: int) -> Name:
    """An argument inside a body. No model has such a name, so a body cannot capture one of the model's."""
    return Name(f"#{position}")


class Expansion:
    """Counts what it writes out, since a few nested functions can stand for billions of terms."""

    def __init__(self) -> None:
        self._bodies: dict[str, Expression] = {}
        self._terms = 0

    def define(self, functions: Mapping[str, Expression]) -> None:
        """Take bodies that may call each other, in any order. A fault has the place ("functions", name)."""
        calls = {
            name: [call.function for call in calls_in([body]) if call.function in functions]
            for name, body in functions.items()
        }
        try:
            order = list(TopologicalSorter(calls).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise InputError(f"the function calls itself: {' -> '.join(cycle)}", ("functions", cycle[0])) from None
        for name in order:
            try:
                self._bodies[name] = self.expand(functions[name])
            except InputError as error:
                raise InputError(error.message, ("functions", name)) from None

    def expand(self, tree: Expression) -> Expression:
        return self.counted(self._inlined(self.counted(tree)))

    def _inlined(self, node: Expression) -> Expression:
        if not isinstance(node, Call):
            return node
        args = tuple(map(self._inlined, node.args))
        if node.function not in self._bodies:
            return Call(node.function, args)
        values = {argument(position).name: arg for position, arg in enumerate(args)}
        return self.counted(substitute(self._bodies[node.function], values))

    def counted(self, tree: Expression) -> Expression:
        """The tree, unless it is too deep or too large. Level by level, so that neither can do harm here."""
        level, size = [tree], 0
        for _ in range(2 * MAX_NESTING):
            size += len(level)
            self._terms += len(level)
            if size > MAX_EXPRESSION_CHARACTERS // 2 or self._terms > MAX_EXPANDED_TERMS:
                limits = f"{MAX_EXPRESSION_CHARACTERS // 2:,} terms an expression or {MAX_EXPANDED_TERMS:,} in all"
                raise InputError(f"with its functions and sums written out, the model passes the limit of {limits}")
            level = [arg for node in level if isinstance(node, Call) for arg in node.args]
            if not level:
                return tree
        raise InputError(f"the expression nests deeper than the limit of {MAX_NESTING}")
