"""Eigenvalues: along a branch, and at one point."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from scipy.optimize import linear_sum_assignment

from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.model.typesetting.notation import model_symbols
from bifurcation.plotting.diagrams.abscissa import (
    Abscissa,
    choose_branch,
    fit_to_branch,
    locate,
    minor_points,
    points_on,
)
from bifurcation.plotting.diagrams.marks import mark_minor_points, mark_points
from bifurcation.plotting.diagrams.naming import OTHERS, branch_names
from bifurcation.plotting.diagrams.stability import PIECES, smooth
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.frame import current_frame
from bifurcation.plotting.layout.labels import on_panel
from bifurcation.plotting.layout.legend import add_legend
from bifurcation.plotting.layout.scales import log_from_zero
from bifurcation.plotting.notes import annotate
from bifurcation.plotting.style import BLUE, GREY, RED, canvas, small_font
from bifurcation.results.branch import Branch, SpecialPoint
from bifurcation.results.diagram import Diagram
from bifurcation.results.equilibria import Equilibrium
from bifurcation.results.ordinate import default_quantity, ordinates, runs, spans_decades

_OF_A_MAP = "a map has multipliers, not eigenvalues; the view `multipliers` draws them"
_ON_AXIS = 1e-7  # of an eigenvalue's size, or of the spectrum's for a real one
_SPLIT = 1e-4
_NARROW = 0.1  # of the branch's width: a leg this short is a mere stroke
_UNMOVED = 1e-9  # relative, in one step
_LETTERS = (r"\lambda", "z", r"\zeta", r"\xi")
_TICK_SPACING = 0.19  # of the axis
_NO_KINK = 0.9 / np.log(10)  # the length of a symlog scale's linear part at which the slope is continuous


def plot_eigenvalues(
    diagram: Diagram,
    *,
    ax: Axes | None = None,
    branch: int | str | None = None,
    axis: str | None = None,
    most: int = 6,
    legend: bool = True,
) -> Axes:
    """Draw the real parts of the `most` rightmost eigenvalues along a branch, given by name or index."""
    abscissa = Abscissa.of(diagram, axis)
    chosen = choose_branch(abscissa.diagram, branch, periodic=False)
    x, eigenvalues = abscissa.along(chosen), _leading(chosen, most)
    state = _unfolding_state(diagram, chosen, x, axis_is_given=axis is not None)
    across = x if state is None else ordinates(diagram, chosen, state)[1][0]
    with canvas(ax) as axes:
        axes.axhline(0, color=GREY, linewidth=0.5)
        entries: dict[str, Artist] = {}
        for column in follow(eigenvalues.real + 1j * np.abs(eigenvalues.imag)).T:
            is_pair = is_complex(column)
            fine, real = smooth(across, column.real)
            for pair, part in runs(np.repeat(is_pair[1:] & is_pair[:-1], PIECES)):
                (line,) = axes.plot(fine[part], real[part], color=RED if pair else BLUE, linewidth=1.2)
                annotate([line], pieces=PIECES, style_by_step=True)
                entries["complex pair" if pair else "real"] = line
        if state is None:
            fit_to_branch(axes, abscissa, x)
        else:
            axes.set_xlabel(text.axis_label(diagram.model, state))
            marked = across[[index for _, index in points_on(diagram, chosen)]]
            if across.min() == 0 and 0 < marked.max(initial=0) < _NARROW / 2 * across.max():
                log_from_zero(axes, "x", marked[marked > 0].min(), 0.0, across.max())
            _add_upper_axis(axes, across, x, abscissa.title)
        axes.set_ylabel(f"Re {_symbol(diagram.model)}" + _on(abscissa.diagram, chosen))
        sizes = np.abs(eigenvalues.real)
        growth = np.nanmax(eigenvalues.real) if chosen.unstable.any() else 0.0
        spread_out(axes, "y", np.array([*np.nanmax(sizes, axis=0), *np.nanmedian(sizes, axis=0), growth]))
        minor = minor_points(diagram)
        placed = [(point, across[index], 0.0) for point, index in points_on(diagram, chosen)]
        marks = mark_points(axes, [one for one in placed if one[0] not in minor])
        marks |= mark_minor_points(axes, [one for one in placed if one[0] in minor])
        if legend:
            add_legend(axes, dict(sorted(entries.items(), reverse=True)) | marks)
    return axes


def _unfolding_state(diagram: Diagram, branch: Branch, x: Array, axis_is_given: bool) -> str | None:
    """A branch that turns back would lie over itself. This is a state that only rises or falls along it, if any."""
    legs = [np.ptp(x[part]) for _, part in runs(np.diff(x) > 0)]
    if len(legs) < 2 or not np.ptp(x) > 0 or (axis_is_given and min(legs) > _NARROW * np.ptp(x)):
        return None
    model = diagram.model
    for name in dict.fromkeys([default_quantity(diagram), *model.infected, *model.equations]):
        if model._expand([name])[0] in branch.states:
            steps = np.diff(ordinates(diagram, branch, name)[1][0])
            if (steps > 0).all() or (steps < 0).all():
                return name
    return None


def _add_upper_axis(ax: Axes, across: Array, values: Array, title: str) -> None:
    """Say what the parameter is at the ends of the branch, at its turns, and evenly between."""
    turns = [part.start for _, part in runs(np.diff(values) > 0)][1:]
    current_frame().apply(ax, sides="x")
    shares = on_panel(ax, np.column_stack([across, np.zeros(len(across))]))[:, 0]
    between = [int(np.abs(shares - share).argmin()) for share in np.linspace(0, 1, 9)]
    kept: list[int] = []
    for index in [*turns, 0, len(across) - 1, *between]:
        if 0 <= shares[index] <= 1 and (np.abs(shares[kept] - shares[index]) > _TICK_SPACING).all():
            kept.append(index)
    upper = ax.inset_axes((0, 1, 1, 1e-9), xlim=(0, 1), yticks=[])
    upper.xaxis.set(ticks_position="top", label_position="top")
    upper.set_xticks(shares[kept], text.distinct_numbers(values[kept].tolist()), fontsize=small_font(ax))
    upper.set_xlabel(title)


def plot_eigenvalue_paths(
    diagram: Diagram, *, ax: Axes | None = None, branch: int | str | None = None, axis: str | None = None, most: int = 6
) -> Axes:
    """Draw the paths of the `most` rightmost eigenvalues in the complex plane, coloured by the parameter."""
    abscissa = Abscissa.of(diagram, axis)
    chosen = choose_branch(abscissa.diagram, branch, periodic=False)
    x, eigenvalues = abscissa.along(chosen), _leading(chosen, most)
    # Follow them all and cut afterwards, or a path would jump where one root overtakes another. The last one kept
    # may lack its partner, so the upper half is mirrored.
    every = _leading(chosen, None)
    upper = follow(every.real + 1j * np.abs(every.imag))
    upper[upper.real < np.where(np.isfinite(eigenvalues), eigenvalues.real, np.inf).min(axis=1, keepdims=True)] = np.nan
    paths = np.hstack([upper, upper.conj()])
    ends = np.stack([paths[:-1].T.ravel(), paths[1:].T.ravel()], axis=1)
    shades = np.tile((x[1:] + x[:-1]) / 2, paths.shape[1])
    known = np.isfinite(ends).all(axis=1)
    with canvas(ax) as axes:
        _complex_plane(axes, diagram.model)
        lines = LineCollection(list(np.stack([ends.real, ends.imag], axis=-1)[known]), array=shades[known])
        lines.set(linewidth=1.8, capstyle="round", cmap="viridis")
        lines.set_norm(
            (LogNorm if spans_decades(np.nanmin(x), np.nanmax(x)) else Normalize)(np.nanmin(x), np.nanmax(x))
        )
        annotate([axes.add_collection(lines)], pieces=1)
        axes.autoscale_view()
        crossings = [(point, 0.0, point.frequency or 0.0) for point, _ in points_on(diagram, chosen)]
        add_legend(axes, mark_points(axes, crossings))
        spread_out(axes, "x", np.nanmax(np.abs(eigenvalues.real), axis=0))
        axes.figure.colorbar(lines, ax=axes, label=abscissa.title + _on(abscissa.diagram, chosen))
    return axes


def plot_spectrum(
    source: Diagram | Equilibrium, *, ax: Axes | None = None, at: SpecialPoint | None = None, legend: bool = True
) -> Axes:
    """Draw the eigenvalues of an equilibrium, or of a diagram `at` a special point (by default, a Hopf point)."""
    if isinstance(source, Equilibrium) and source.multipliers is not None:
        raise InputError(_OF_A_MAP)
    if isinstance(source, Diagram):
        points = [point for kind in ("hopf", "branch", "fold") for point in source.special if point.type == kind]
        if not points or (at is not None and at not in points):
            raise InputError(
                "the spectrum is drawn at a fold, branch point or Hopf point of the diagram; this has none"
            )
        branch, index = locate(source, at or points[0])
        roots = _leading(branch, None)[index]
    else:
        roots = source.eigenvalues
    roots = roots[np.isfinite(roots)]
    size = np.where(roots.imag == 0, 1e-3 * np.abs(roots).max(initial=0), np.abs(roots))
    side = np.where(np.abs(roots.real) <= _ON_AXIS * size, 0, np.sign(roots.real))
    roots = np.where(side == 0, 1j * roots.imag, roots)
    kinds = {"decaying": (-1, "o", BLUE), "on the axis": (0, "D", "black"), "growing": (1, "^", RED)}
    with canvas(ax) as axes:
        _complex_plane(axes, source.model if isinstance(source, Diagram) else None)
        entries: dict[str, Artist] = {}
        for name, (sign, shape, colour) in kinds.items():
            if len(part := roots[side == sign]):
                (entries[name],) = axes.plot(part.real, part.imag, shape, color=colour, markersize=3.5)
        spread_out(axes, "x", np.abs(roots.real))
        spread_out(axes, "y", np.abs(roots.imag[is_complex(roots)]))
        axes.margins(0.08)
        if legend:
            add_legend(axes, entries)
    return axes


def is_complex(values: Array) -> Array:
    """Rounding can split a repeated real root into a pair, which is not worth showing."""
    return np.abs(values.imag) > _SPLIT * np.abs(values)


def follow(rows: Array) -> Array:
    """The same rows, each reordered so that a column is one continuous path.

    A root that does not move, such as minus the death rate, keeps its column while another crosses it.
    """
    paths = np.array(rows)
    for before, row in zip(paths[:-1], paths[1:], strict=True):
        gaps = np.abs(before[:, None] - row)
        cost = np.nan_to_num(gaps**2, nan=1e100)
        cost[gaps <= _UNMOVED * np.abs(row)] = -cost[cost < 1e100].sum()
        row[:] = row[linear_sum_assignment(cost)[1]]
    return paths


def spread_out(ax: Axes, which: str, sizes: Array) -> None:
    """Use a scale that is logarithmic on both sides of zero if fast rates would hide the slow ones."""
    sizes = sizes[sizes > 1e-12 * sizes.max(initial=0)]
    if len(sizes) and sizes.max() > 50 * sizes.min():
        threshold = 10 ** np.floor(np.log10(sizes.min()))
        getattr(ax, f"set_{which}scale")("symlog", linthresh=threshold, linscale=_NO_KINK)
        ax.autoscale_view()
        axis = getattr(ax, f"{which}axis")
        low, high = axis.get_view_interval()
        decades = sum(np.log10(max(abs(end) / threshold, 1)) for end in (low, high))
        stride = int(np.ceil(decades / (4 if which == "x" else 6)))
        powers = threshold * 10.0 ** np.arange(stride - (stride > 1 or (decades < 4 and which == "y")), 16, stride)
        axis.set_ticks([tick for tick in (*-powers[::-1], 0, *powers) if low <= tick <= high])


def _leading(branch: Branch, most: int | None) -> Array:
    if branch.eigenvalues is None or not np.isfinite(branch.eigenvalues).any():
        is_of_map = branch.kind == "equilibrium" and branch.multipliers is not None
        raise InputError(_OF_A_MAP if is_of_map else "this branch has no eigenvalues to draw")
    if most is not None and most < 1:
        raise InputError(f"'most' must be at least 1, not {most}")
    leading = branch.eigenvalues[:, :most]
    return leading[:, np.isfinite(leading).any(axis=0)]


def _symbol(model: Model | None) -> str:
    """The usual one for an eigenvalue, unless the model has taken it."""
    taken = set(model_symbols(model).values()) if model else set()
    return f"${next((letter for letter in _LETTERS if letter not in taken), _LETTERS[0])}$"


def _complex_plane(ax: Axes, model: Model | None) -> None:
    ax.axvline(0, color=GREY, linewidth=0.5, zorder=0)
    ax.set(xlabel=f"Re {_symbol(model)}", ylabel=f"Im {_symbol(model)}")


def _on(diagram: Diagram, branch: Branch) -> str:
    name = branch_names(diagram)[diagram.branches.index(branch)]
    return "" if name in ("", "equilibria", OTHERS) else f", {name} branch" if " " not in name else f" ({name})"
