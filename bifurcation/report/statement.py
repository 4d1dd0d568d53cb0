"""The sections that state the model: its equations, states and parameters."""

import re
from collections.abc import Iterator, Mapping

from bifurcation.errors import listing
from bifurcation.model.expression import Expression, to_text
from bifurcation.model.model import Model
from bifurcation.model.parameter import read_expression
from bifurcation.model.typesetting.latex import expression_latex, terms_latex
from bifurcation.model.typesetting.notation import is_formula, is_prose, model_symbols, name_latex, time_unit
from bifurcation.report.blocks import (
    Block,
    Equation,
    Math,
    Paragraph,
    Section,
    TableBlock,
    Words,
    joined,
    number,
    with_formulas,
)

MOST_ROWS = 150
_WIDEST_TERM = 130  # letters: a wider fraction would be shrunk too far
_LONGEST_TERM = 20_000  # characters of LaTeX
_EXPLAINED: dict[str, Words] = {
    "incoming": ["At node ", Math("i"), ", ", Math(r"\text{incoming}(w, e) = \sum_j w_{ji} e_j"), "."],
    "outgoing": ["At node ", Math("i"), ", ", Math(r"\text{outgoing}(w, e) = \sum_j w_{ij} e_j"), "."],
    "heav": [Math(r"\text{heav}(x)"), " is 1 where ", Math(r"x \geq 0"), ", and 0 elsewhere."],
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), "A condition counts as 1 where it holds, and 0 elsewhere."),
}


class Notation:
    """A model's names and expressions, typeset alike throughout the report."""

    def __init__(self, model: Model) -> None:
        self.model, self.symbols = model, model_symbols(model)

    def latex(self, name: str) -> str:
        return self.symbols.get(name) or name_latex(name)

    def math(self, name: str) -> Math:
        return Math(self.latex(name))

    def inline(self, tree: Expression) -> Words:
        latex = expression_latex(tree, self.symbols, self.model.kernels, inline=True)
        return Math(latex) if len(latex) <= _LONGEST_TERM else to_text(tree)

    def equation(self, left: str, tree: Expression, more_symbols: Mapping[str, str] | None = None) -> Equation:
        symbols = {**self.symbols, **(more_symbols or {})}
        terms = terms_latex(tree, symbols, self.model.kernels)
        if any(map(is_too_wide, terms)):
            terms = terms_latex(tree, symbols, self.model.kernels, inline=True)
        return Equation(left, terms) if max(map(len, terms)) <= _LONGEST_TERM else Equation(left, [], to_text(tree))


def is_too_wide(latex: str) -> bool:
    """Counts letters, those of both the numerator and the denominator of a fraction."""
    bare = re.sub(
        r"\\(frac|text|left|right|sqrt)|[{}_^ ]", "", re.sub(r"\\(?!frac|text|left|right|sqrt)[A-Za-z]+", "x", latex)
    )
    return len(bare) > _WIDEST_TERM


def rest_of(count: int, things: str, most: int = MOST_ROWS) -> list[Block]:
    return [Paragraph(f"{count - most} more {things} are in the report's JSON form.")] if count > most else []


def model_section(notation: Notation) -> Section:
    return Section("Model", [*_equations(notation), *_remarks(notation), *_states(notation), *_parameters(notation)])


def _equations(notation: Notation) -> Iterator[Block]:
    model, structure = notation.model, notation.model._structure
    if model.network:
        yield Paragraph(f"These equations hold at each of the {len(model.network.nodes)} nodes of a network.")
    equations, definitions = _as_stated(model, "equations"), _as_stated(model, "definitions")
    for name, tree in list(equations.items())[:MOST_ROWS]:
        symbol = notation.latex(name)
        yield notation.equation(f"{symbol}(t + 1)" if structure.next_values else rf"\frac{{d {symbol}}}{{d t}}", tree)
    yield from rest_of(len(equations), "equations")
    for pulse in structure.pulses[:MOST_ROWS]:
        repeats = "" if structure.period is None else " and once in each period after it"
        yield Paragraph(["At the time ", notation.inline(pulse.at), f"{repeats}, states jump:"])
        for name, tree in list(pulse.set.items())[:MOST_ROWS]:
            yield notation.equation(f"{{{notation.latex(name)}}}^+", tree)
    yield from rest_of(len(structure.pulses), "pulses")
    if definitions:
        yield Paragraph("where")
        for name, tree in list(definitions.items())[:MOST_ROWS]:
            yield notation.equation(notation.latex(name), tree)
        yield from rest_of(len(definitions), "definitions")


def _as_stated(model: Model, table: str) -> Mapping[str, Expression]:
    """With its indices, if the model has any."""
    if stated := model._stated().get(table):
        return {name: read_expression(entry, (table, name)) for name, entry in stated.items()}
    structure = model._structure
    return structure.definitions if table == "definitions" else structure.next_values or structure.equations


def _index_remarks(notation: Notation) -> Iterator[Words]:
    for name, members in (notation.model.indices or {}).items():
        if isinstance(members, str):
            yield [notation.math(name), " runs over the same as ", notation.math(members), "."]
        else:
            span = f"from 1 to {members}" if isinstance(members, int) else f"over {listing(map(str, members), 30)}"
            yield [notation.math(name), f" runs {span}."]
    if notation.model.indices:
        yield "An equation with a fixed subscript overrides the general one."


def _remarks(notation: Notation) -> Iterator[Block]:
    model, structure = notation.model, notation.model._structure
    used = {call.function for call in structure.calls()}
    remarks = list(_index_remarks(notation))
    for function, words in _EXPLAINED.items():
        if function in used and words not in remarks:
            remarks.append(words)
    if unit := time_unit(model):
        remarks.append(f"Time is in {unit}s.")
    if structure.period is not None:
        remarks.append(["The forcing has period ", notation.inline(structure.period), "."])
    if model.infected:
        remarks.append(
            [
                "Infected: ",
                joined([notation.math(name) for name in model._compartments(model.infected)[:MOST_ROWS]]),
                ".",
            ]
        )
    if remarks:
        yield Paragraph(joined(remarks, " "))
    if structure.kernels:
        meaning = Math(r"\text{delay}(e, k) = \int_0^\infty e(t - s) k(s) \exp(-\text{decay} \cdot s) \, ds")
        rows = [
            [
                notation.math(name),
                k.law,
                *map(notation.inline, (k.mean, k.decay)),
                notation.inline(k.shape) if k.law == "gamma" else "",
            ]
            for name, k in structure.kernels.items()
        ]
        caption: Words = ["Laws of the delays: ", meaning, "."]
        yield TableBlock(caption, ["kernel", "law", "mean", "decay", "shape"], rows).without_empty_columns()


def _meaning(notation: Notation, name: str, label: str) -> Words:
    """A label that does not serve as the name's symbol."""
    if notation.symbols.get(name) in (label, label.strip("$")):
        return ""
    return Math(label) if not is_prose(label) and is_formula(label) else with_formulas(label)


def _states(notation: Notation) -> Iterator[Block]:
    model, initial = notation.model, notation.model._structure.initial
    rows = [
        [
            notation.math(name),
            _meaning(notation, name, model.labels.get(name, "")),
            notation.inline(initial[name]) if name in initial else "",
        ]
        for name in list(model.equations)[:MOST_ROWS]
    ]
    table = TableBlock("States.", ["state", "meaning", "initial value"], rows, ["meaning"]).without_empty_columns()
    if len(table.columns) > 1:
        yield table


def _parameters(notation: Notation) -> Iterator[Block]:
    model = notation.model
    rows = [
        [
            notation.math(name),
            p.about or _meaning(notation, name, p.label),
            number(p.value),
            with_formulas(p.unit),
            p.source,
        ]
        for name, p in list(model.parameters.items())[:MOST_ROWS]
    ]
    if rows:
        columns = ["parameter", "meaning", "value", "unit", "source"]
        yield TableBlock("Parameters.", columns, rows, ["meaning", "unit", "source"]).without_empty_columns()
    yield from rest_of(len(model.parameters), "parameters")
    if model.network and (values := model.network.node_values):
        nodes = list(enumerate(model.network.nodes))[:MOST_ROWS]
        cells: list[list[Words]] = [[node, *(number(column[k]) for column in values.values())] for k, node in nodes]
        yield TableBlock("Values at each node.", ["node", *map(notation.math, values)], cells)
        yield from rest_of(len(model.network.nodes), "nodes")
