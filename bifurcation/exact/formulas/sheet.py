"""The finished lines: repeated sums abbreviated, every name explained, and each line as text and as LaTeX."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

from bifurcation.exact.formulas.workspace import Line, Workspace
from bifurcation.model.expression import (
    Call,
    Expression,
    Name,
    is_call,
    names_in,
    times,
    to_text,
    total,
    walk,
    written_out,
)
from bifurcation.model.parser import parse
from bifurcation.model.typesetting.latex import expression_latex, name_latex

_MANY_RATES = 3  # with this many rates of exit in the formulas, all are abbreviated, even those met once


class FormulaSheet:
    """`labels` is the LaTeX of the model's own names."""

    def __init__(self, space: Workspace, labels: Mapping[str, str]) -> None:
        self.space, self._labels = space, dict(labels)
        self._given = {line.left.name for line in space.lines if isinstance(line.left, Name)}
        sides = [side for line in space.lines for side in (line.left, line.right)]
        explained = [name for name in self._used(sides, space.definitions) if name not in self._given]
        once = [side for line in space.lines if not line.is_restated for side in (line.left, line.right)]
        self._short = self._abbreviations([*once, *(space.named[name] for name in explained if name in space.named)])
        self.symbols = {name: self.shortened(tree, inside=True) for tree, name in self._short.items()}
        self.symbols |= {name: self.shortened(tree, plain=True) for name, tree in space.named.items()}

    def _abbreviations(self, trees: list[Expression]) -> dict[Expression, str]:
        space = self.space
        sums = [node for tree in trees for node in walk(tree) if self._is_sum_of_parameters(node)]
        counts = Counter(sums)
        for outer in sorted(counts, key=lambda node: -len(to_text(node))):  # what is inside is then written only once
            for inner in list(walk(outer))[1:] if counts[outer] > 1 else ():
                counts[inner] -= (counts[outer] - 1) * (inner in counts)
        rates = [rate for rate in space.sums.exit_rates if rate in counts and rate in sums]
        chosen = [rate for rate in rates if counts[rate] > 1 or len(rates) >= _MANY_RATES]
        chosen += sorted(
            (s for s in dict.fromkeys(sums) if counts[s] > 1 and s not in chosen), key=lambda s: len(to_text(s))
        )
        letter = next(
            (x for x in "kgmq" if not any(name[:1] == x and name[1:].isdigit() for name in space.taken)), "k_x"
        )
        numbers = count(1)
        own = {tree: name for tree, name in space.sums.names.items() if any(tree in walk(each) for each in trees)}
        return own | {tree: f"{letter}{next(numbers)}" for tree in chosen if tree not in own}

    def _is_sum_of_parameters(self, node: Expression) -> bool:
        """A short difference, such as 1 - p, says more than a name would."""
        if not (is_call(node, "+") and set(names_in(node)) <= self.space.known.keys()):
            return False
        is_difference = any(is_call(term, "neg") for term in node.args)
        return sum(isinstance(each, Name) for each in walk(node)) > (3 if is_difference else 1)

    def shortened(self, tree: Expression, inside: bool = False, plain: bool = False) -> Expression:
        """With abbreviations; only `inside` it, or only for `plain` sums of rates, so that R0 shows its routes."""
        if not isinstance(tree, Call):
            return tree
        if not inside and tree in self._short and (not plain or self._is_plain(tree)):
            return Name(self._short[tree])
        parts = [self.shortened(part, plain=plain) for part in (_factors(tree) if tree.function == "*" else tree.args)]
        if tree.function not in ("*", "+"):
            return Call(tree.function, tuple(parts))
        if tree.function == "*":
            parts.sort(key=lambda part: 2 if _is_bracket(part) else self._rank(part) is not None)
        places = [k for k, part in enumerate(parts) if self._rank(part) is not None]
        for k, part in zip(
            places, sorted((parts[k] for k in places), key=lambda part: self._rank(part) or 0), strict=True
        ):
            parts[k] = part
        return times(*parts) if tree.function == "*" else total(parts)

    def _is_plain(self, tree: Call) -> bool:
        sums = self.space.sums
        return tree in sums.exit_rates or tree in sums.names or all(isinstance(term, Name) for term in tree.args)

    def _rank(self, tree: Expression) -> int | None:
        """The place of an abbreviation, or of its power, among them all."""
        base = tree.args[0] if is_call(tree, "^") else tree
        names = list(self._short.values())
        return names.index(base.name) if isinstance(base, Name) and base.name in names else None

    def _used(self, trees: Iterable[Expression], definitions: Mapping[str, Expression]) -> list[str]:
        """The defined names that the trees need, each after those that it needs itself."""
        found: list[str] = []
        for name in (name for tree in trees for name in names_in(tree) if name in definitions):
            if name not in found and name not in self.space.auxiliary and not self.space.rest.varies(Name(name)):
                found += [each for each in (*self._used([definitions[name]], definitions), name) if each not in found]
        return found

    def text(self, tree: Expression) -> str:
        return to_text(self.shortened(tree))

    def symbols_for(self, trees: Iterable[Expression]) -> dict[str, str]:
        """What the shortened trees need beyond the parameters, each entry using only earlier ones."""
        known = {**self.space.rest.definitions, **self.symbols}
        return {name: to_text(known[name]) for name in self._used(map(self.shortened, trees), known)}

    def standing_alone(self, tree: Expression) -> Expression:
        """In the model's parameters alone."""
        return written_out(tree, self.space.definitions, lambda _: True)

    def latex(self, tree: Expression) -> str:
        return expression_latex(tree, self._labels)

    def formulas(self, has_values: bool) -> list[dict[str, Any]]:
        """Each line as the arguments of a `Formula`, once its text is seen to read back as the same value."""
        space = self.space
        shown = [
            (line, self.shortened(line.left), self.shortened(line.right, plain=line.is_plain)) for line in space.lines
        ]
        meanings = {name: tree for tree, name in self._short.items()}
        known = {**space.definitions, **self.symbols}
        needed = self._used([side for _, *sides in shown for side in sides], known)
        for name in (
            name for name in dict.fromkeys([*meanings, *needed]) if name in needed and name not in self._given
        ):
            tree = meanings.get(name) or space.definitions[name]
            shown.append(
                (Line("where", Name(name), tree, space.about.get(name, "")), Name(name), self.symbols.get(name, tree))
            )
        varying = {name: symbol for name, symbol in self._labels.items() if space.rest.varies(Name(name))}
        varying |= {name: name_latex(name) for name in space.auxiliary}
        starred = {name: f"{{{s}}}^{{*}}" if "^" in s else f"{s}^{{*}}" for name, s in varying.items()}
        found = []
        for line, left, right in shown:
            self._check(line.right, right, meanings)
            labels = self._labels | starred
            value = self._value(line) if has_values else None
            found.append(
                {
                    "name": to_text(left),
                    "text": to_text(right),
                    "latex": f"{expression_latex(left, labels)} {line.relation} {expression_latex(right, labels)}",
                    "about": line.about,
                    "group": line.group,
                    "relation": line.relation,
                    "value": value if value is not None and math.isfinite(value) else None,
                }
            )
        return found

    def _value(self, line: Line) -> float | None:
        is_known = self.space.is_constant(line.right) and bool(names_in(line.right))
        is_known &= line.is_plain or self.space.reach(line.right).isdisjoint(self.space.rest.equations)
        return line.value if line.value is not None or not is_known else self.space.actual.real(line.right)

    def _check(self, original: Expression, short: Expression, meanings: Mapping[str, Expression]) -> None:
        space = self.space
        free = [name for name in names_in(original) if not space.is_constant(Name(name))]
        at = space.scattered.given({name: 1 / (math.pi + k) for k, name in enumerate(free)})
        at.definitions = {**space.definitions, **{name: self.symbols[name] for name in meanings}}
        space.require_same(at(parse(to_text(short))), at(original))


def _is_bracket(tree: Expression) -> bool:
    return is_call(tree, "+") or (is_call(tree, "^") and _is_bracket(tree.args[0]))


def _factors(tree: Expression) -> list[Expression]:
    return [factor for side in tree.args for factor in _factors(side)] if is_call(tree, "*") else [tree]
