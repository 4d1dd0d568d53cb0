"""Running one figure of a study."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from bifurcation.errors import InputError
from bifurcation.plotting.notes import notes
from bifurcation.plotting.style import COLUMN, PAGE, house_style, new_figure, render
from bifurcation.study.plotted import plotted_numbers
from bifurcation.study.study import FigurePlan

GALLERY_DPI = 200


@dataclass(frozen=True)
class Drawn:
    name: str
    caption: str
    size: list[float]  # inches
    panels: list[dict[str, Any]]
    files: dict[str, bytes]
    warnings: list[str]


def draw(plan: FigurePlan, formats: Sequence[str]) -> Drawn:
    width, height = plan.size or (COLUMN if plan.columns == 1 else PAGE, 0.8 + 2.1 * plan.rows)
    with house_style():
        figure = new_figure(width, height, plan.shared_legend)
        figure.set_dpi(GALLERY_DPI)
        plan.draw(*figure.subplots(plan.rows, plan.columns, squeeze=False).flat)
        if not any(ax.has_data() for ax in figure.axes):
            raise InputError(f"the figure '{plan.name}' is empty: draw on the Axes that it is given, with ax=ax")
        panels = plotted_numbers(figure)
    files = {}
    for ending in sorted(formats, key=lambda ending: ending != "png"):
        files[f"{plan.name}.{ending}"] = (
            _png_with_palette(figure) if ending == "png" else render(figure, ending, GALLERY_DPI)
        )
    warnings = dict.fromkeys(f"{plan.name}: {warning}" for ax in figure.axes for warning in notes(ax).warnings)
    if any(notes(ax).chaotic for ax in figure.axes):
        warnings[f"{plan.name}: Of a panel with chaos, --check compares only the range and the labels of the axes."] = (
            None
        )
    return Drawn(plan.name, plan.caption, [round(width, 3), round(height, 3)], panels, files, list(warnings))


def _png_with_palette(figure: Figure) -> bytes:
    """The picture in 256 colours, at a third of the size, since it is meant to be committed."""
    canvas, stream = FigureCanvasAgg(figure), io.BytesIO()
    with house_style():
        canvas.draw()  # `savefig` would draw twice, and compress what is unpacked again at once
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    in_palette(picture).save(stream, "png", dpi=(GALLERY_DPI, GALLERY_DPI))
    return stream.getvalue()


def in_palette(picture: Image.Image) -> Image.Image:
    """Each entry becomes the commonest colour that it stands for, or else a shaded band could change its tint."""
    indexed = picture.quantize(256, Image.Quantize.MAXCOVERAGE)
    pairs = np.concatenate([np.asarray(indexed)[..., None], np.asarray(picture)], axis=2).view(np.uint32)
    pairs, counts = np.unique(pairs, return_counts=True)
    palette = np.zeros((256, 3), np.uint8)
    for entry, *colour in pairs[np.argsort(counts, kind="stable")].view(np.uint8).reshape(-1, 4).tolist():
        palette[entry] = colour
    indexed.putpalette(palette.tobytes())
    return indexed
