"""The sections of a report: what was found, in words, tables and figures."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bifurcation.errors import InputError
from bifurcation.model.parser import parse
from bifurcation.model.typesetting.latex import number_latex
from bifurcation.plotting.diagrams.irregular import attractors_of
from bifurcation.plotting.diagrams.marks import mark_of
from bifurcation.plotting.diagrams.naming import branch_names
from bifurcation.plotting.diagrams.stability import stable_stretches
from bifurcation.report.blocks import (
    DIGITS,
    Block,
    Bullets,
    Equation,
    Explorer,
    Figure,
    Math,
    Paragraph,
    Section,
    TableBlock,
    Words,
    joined,
    number,
    with_formulas,
)
from bifurcation.report.formulas import divided, formula_blocks
from bifurcation.report.result import Report
from bifurcation.report.statement import MOST_ROWS, Notation, model_section, rest_of
from bifurcation.results.branch import AT_THRESHOLD
from bifurcation.results.diagram import Diagram
from bifurcation.results.equilibria import Equilibria, Equilibrium
from bifurcation.results.exact import Formula
from bifurcation.results.ordinate import default_quantity
from bifurcation.results.reproduction import Reproduction

R0 = Math("R_0")
_SIDE_BY_SIDE = 4  # equilibria in one table
_MOST_EQUILIBRIA = 16
_MOST_STATES = 60


def sections_of(report: Report, plot_options: Mapping[str, Any]) -> list[Section]:
    notation = Notation(report.model)
    sections = [Section("Warnings", [Bullets(report.warnings)])] if report.warnings else []
    sections.append(model_section(notation))
    lines = (report.equilibria.formulas if report.equilibria is not None else None) or ()
    on_r0, on_equilibria = divided(lines)
    if report.r0 is not None:
        on_r0 = on_r0 or list(report.r0.formulas or ())
        sections.append(Section("Basic reproduction number", list(_reproduction(notation, report.r0, on_r0))))
    if report.equilibria is not None:
        sections.append(Section("Equilibria", list(_equilibria(notation, report.equilibria))))
    if report.diagram is not None:
        options = {name: value for name, value in plot_options.items() if value is not None}
        sections.append(Section("Bifurcation diagram", list(_diagram(notation, report.diagram, report, options))))
    if (outbreaks := report.outbreaks) is not None:
        counted = joined([notation.math(name) for name in outbreaks.counted])
        caption = [
            "The outbreak from the initial values. Its final size is the sum of new infections in ",
            counted,
            ".",
        ]
        sections.append(Section("Outbreaks", [Figure("outbreaks", caption, outbreaks.plot())]))
    if report.series is not None:
        figure = Figure("series", "The solution from the initial values.", report.series.plot())
        sections.append(Section("Time series", [figure]))
    if on_equilibria:
        sections.append(Section("Formulas of the equilibria", list(formula_blocks(notation, on_equilibria))))
    if report.omitted:
        reasons = [f"{part[0].upper()}{part[1:]}: {reason.rstrip('.')}." for part, reason in report.omitted.items()]
        sections.append(Section("Left out", [Bullets(reasons)]))
    return sections


def _reproduction(notation: Notation, found: Reproduction, formulas: Sequence[Formula]) -> Iterator[Block]:
    model = notation.model
    yield Equation("R_0", [number_latex(found.R0, DIGITS)])
    if found.averaged_R0 is not None:
        yield Paragraph(
            ["This is the periodic model's own number. Its average would give ", number(found.averaged_R0), "."]
        )
    elif present := [(name, value) for name, value in found.state.items() if value][:_MOST_STATES]:
        values = joined([Math(f"{notation.latex(name)} = {number_latex(value, DIGITS)}") for name, value in present])
        yield Paragraph(
            ["This is the spectral radius of the next-generation matrix, at the disease-free state ", values, "."]
        )
    yield from formula_blocks(notation, formulas)
    if found.new_infections:
        yield Paragraph("These terms count as new infections:")
        for name, term in [item for item in found.new_infections.items() if item[1] != "0"][:MOST_ROWS]:
            yield notation.equation(rf"\mathcal{{F}}_{{{notation.latex(name)}}}", parse(term))
    if found.local_R0:
        rows: list[list[Words]] = [[node, number(value)] for node, value in found.local_R0.items()]
        yield TableBlock(["Each node's own ", R0, "."], ["node", R0], rows[:MOST_ROWS])
        yield from rest_of(len(rows), "nodes")
    if found.strain_R0:
        rows = [[strain, number(value)] for strain, value in found.strain_R0.items()]
        yield TableBlock(["Each strain's own ", R0, "."], ["strain", R0], rows[:MOST_ROWS])
    for index, groups in (found.contributions or {}).items():
        rows = [[str(group), number(value)] for group, value in groups.items()]
        yield TableBlock(["Each group's part of ", R0, "."], [index, "part"], rows[:MOST_ROWS])
        yield from rest_of(len(rows), "groups")
    if acting := found._acting:
        meaning: Words = ["Elasticities of ", R0, ": the change in per cent when a parameter rises by one per cent."]
        rows = [
            [notation.math(name), getattr(model.parameters.get(name), "about", ""), number(value, 4)]
            for name, value in acting[:MOST_ROWS]
        ]
        yield TableBlock(meaning, ["parameter", "meaning", "elasticity"], rows, ["meaning"]).without_empty_columns()
        yield from rest_of(len(acting), "elasticities")
        yield Figure("elasticities", ["Elasticities of ", R0, "."], found.plot())


def _equilibria(notation: Notation, found: Equilibria) -> Iterator[Block]:
    if not len(found):
        yield Paragraph("No equilibrium was found.")
        return
    points, names = found.equilibria[:_MOST_EQUILIBRIA], list(found[0].state)
    for first in range(0, len(points), _SIDE_BY_SIDE):
        some = points[first : first + _SIDE_BY_SIDE]
        rows: list[list[Words]] = [
            [notation.math(name), *(number(point.state[name]) for point in some)] for name in names[:_MOST_STATES]
        ]
        rows += [["stability", *map(_stability, some)], ["leading eigenvalue", *map(_leading, some)]]
        heads = [point.name or str(first + k + 1) for k, point in enumerate(some)]
        yield TableBlock(
            "Equilibria at the values of the parameters above" + (", continued." if first else "."), ["", *heads], rows
        )
    yield from rest_of(len(found), "equilibria", _MOST_EQUILIBRIA)
    yield from rest_of(len(names), "states", _MOST_STATES)


def _stability(point: Equilibrium) -> str:
    if point.unstable:
        return "unstable"
    return "stable" if point._attracts else "neutral"


def _leading(point: Equilibrium) -> Words:
    if not len(point.eigenvalues):
        return ""
    root = point.eigenvalues[0]
    return Math(number_latex(root.real, 3) + (rf" \pm {number_latex(abs(root.imag), 3)}\,i" if root.imag else ""))


def _diagram(notation: Notation, diagram: Diagram, report: Report, options: dict[str, Any]) -> Iterator[Block]:
    varied = [
        [notation.math(name), " from ", number(low), " to ", number(high)]
        for name, (low, high) in diagram.ranges.items()
    ]
    chosen: Words = [
        " No range was given, so a parameter that raises ",
        R0,
        " strongly was chosen.",
    ] * report.range_is_ours
    yield Paragraph(["The diagram varies ", joined(varied, " and "), ".", chosen])
    quantity = options.pop("quantity", None)
    if len(diagram.ranges) == 2:
        caption = "Curves of bifurcations, and what is stable between them."
        yield Figure("diagram", caption, diagram.plot(quantity, **options))
    else:
        quantity = quantity or default_quantity(diagram)
        yield from _branch_figures(diagram, quantity, options)
        if diagram.proof is not None:
            yield Paragraph(diagram.proof.statement)
        yield from _backward_bifurcations(notation, diagram)
        yield _outcomes(notation, diagram)
    yield from _special_points(notation, diagram, quantity)
    is_flow = diagram.model.time != "discrete"
    if (
        is_flow
        and len(diagram.ranges) == 1
        and any(point.type in ("fold", "branch", "hopf") for point in diagram.special)
    ):
        try:
            caption = "Real parts of the leading eigenvalues. The equilibrium is stable where all lie below zero."
            yield Figure("eigenvalues", caption, diagram.plot(view="eigenvalues", axis=options.get("axis")))
        except InputError as error:
            yield Paragraph(f"The eigenvalues are not drawn: {error}.")
    if len(diagram.ranges) == 1 and attractors_of(diagram):
        caption = "The largest Lyapunov exponent of each attractor found. Above zero, the attractor is chaotic."
        yield Figure("lyapunov", caption, diagram.plot(view="lyapunov", axis=options.get("axis")))
    yield Explorer(diagram, quantity, options.get("axis"))


def _branch_figures(diagram: Diagram, quantity: str, options: Mapping[str, Any]) -> Iterator[Block]:
    """More special points than an inset can name get a figure of their own."""
    ax = diagram.plot(quantity, **options)
    caption = "Bifurcation diagram. Solid curves are stable and dashed ones unstable."
    crowded = [inset.get_xlim() for inset in ax.child_axes if not inset.texts]
    if crowded:
        yield Figure("diagram", caption, diagram.plot(quantity, **{**options, "inset": False}))
        detail = diagram.plot(quantity, axis=options.get("axis"), xlim=crowded[0], inset=False)
        yield Figure("detail", "The same, where the special points crowd.", detail)
    else:
        yield Figure("diagram", caption + " The inset magnifies the box." * bool(ax.child_axes), ax)


def _backward_bifurcations(notation: Notation, diagram: Diagram) -> Iterator[Block]:
    (name,) = diagram.ranges
    for point in diagram.special:
        if point.direction and point.R0 is not None and abs(point.R0 - 1) < AT_THRESHOLD:
            where = Math(f"{notation.latex(name)} = {number_latex(point.parameters[name], DIGITS)}")
            side = "below" if point.direction == "backward" else "above"
            yield Paragraph([
                "The bifurcation at ", Math("R_0 = 1"), ", where ", where, f", is {point.direction}: ",
                "the endemic states that start there lie at values of ", R0, f" {side} 1.",
            ])  # fmt: skip


def _outcomes(notation: Notation, diagram: Diagram) -> TableBlock:
    (name,) = diagram.ranges
    names = [each or "equilibrium" for each in branch_names(diagram)]
    stretches: list[tuple[float, float, Sequence[str]]] = []
    for start, stop, found in stable_stretches(diagram):
        stable = sorted(names[one] if isinstance(one, int) else f"{one} attractor" for one in found)
        stretches.append((stretches.pop()[0] if stretches and stretches[-1][2] == stable else start, stop, stable))
    rows = [[number(start), number(stop), _counted(stable)] for start, stop, stable in stretches]
    caption: Words = ["What is stable, as ", notation.math(name), " varies."]
    return TableBlock(caption, ["from", "to", "stable"], rows, ["stable"])


def _counted(names: Sequence[str]) -> Words:
    counts = [[with_formulas(name), f" ({count} of them)" * (count > 1)] for name, count in Counter(names).items()]
    return joined(counts, "; ") or "none of the solutions found"


def _special_points(notation: Notation, diagram: Diagram, quantity: str | None) -> Iterator[Block]:
    if not diagram.special:
        yield Paragraph("There is no special point in this range.")
        return
    rows: list[list[Words]] = [
        [
            mark_of(point, diagram.model)[1],
            *(number(point.parameters[name], 8) for name in diagram.ranges),
            *map(number, (point.R0, point.state.get(quantity or ""), point.period)),
            point._nature,
        ]
        for point in diagram.special[:MOST_ROWS]
    ]
    state = notation.math(quantity) if quantity and quantity in diagram.special[0].state else ""
    columns = ["point", *map(notation.math, diagram.ranges), R0, state, "period", "kind"]
    yield TableBlock("Special points.", columns, rows, ["kind"]).without_empty_columns()
    yield from rest_of(len(diagram.special), "special points")
