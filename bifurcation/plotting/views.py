"""The pictures that each kind of result has. This module does not import Matplotlib."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from importlib import import_module
from inspect import signature
from typing import Any

from bifurcation.errors import InputError, suggestion
from bifurcation.model.spelling import resolve

# The name of a result's class -> the name of a view -> the function that draws it. The first is the default.
VIEWS: Mapping[str, Mapping[str, str]] = {
    "Diagram": {
        "diagram": "plot_diagram",
        "eigenvalues": "plot_eigenvalues",
        "complex-plane": "plot_eigenvalue_paths",
        "spectrum": "plot_spectrum",
        "orbits": "plot_orbits",
        "period": "plot_period",
        "multipliers": "plot_multipliers",
        "lyapunov": "plot_lyapunov",
        "towns": "plot_towns",
    },
    "Attractors": {"series": "plot_attractors", "phase": "plot_phase_portrait"},
    "Runs": {"series": "plot_runs"},
    "R0Scan": {"r0": "plot_r0"},
    "Outbreaks": {
        "outbreaks": "plot_outbreaks",
        "peak": "plot_peak",
        "peak-time": "plot_peak_time",
        "final-size": "plot_final_size",
    },
    "Trajectory": {"series": "plot_series", "totals": "plot_totals", "towns": "plot_towns", "map": "plot_map"},
    "Reproduction": {"elasticities": "plot_elasticities", "map": "plot_map"},
    "Sweep": {"bands": "plot_bands", "distribution": "plot_distribution", "prcc": "plot_prcc"},
}


def draw_view(result: Any, view: str | None, quantity: Any, ax: Any, options: Mapping[str, Any]) -> Any:
    """Draw a view of `result`, refusing an option that the view does not have."""
    from bifurcation.plotting.layout.frame import Frame, framed

    views = VIEWS[type(result).__name__]
    view = resolve(view or next(iter(views)), views, "a view of this result")
    draw: Callable[..., Any] = getattr(import_module("bifurcation.plotting"), views[view])
    first, *accepted = signature(draw).parameters
    if quantity is not None:
        options = {**options, "quantities" if "quantities" in accepted else "quantity": quantity}
    given = {name: value for name, value in options.items() if value is not None}
    known = [name for name in accepted if name not in ("ax", "view", "other")]
    framing = [field.name for field in fields(Frame) if field.name not in known]
    frame = Frame(**{name: given.pop(name) for name in framing if name in given})
    for name in given:
        if name not in known:
            raise InputError(f"the view '{view}' has no option '{name}'.{suggestion(name, known + framing)}")
    if frame.size and ax is not None:
        raise InputError("'size' is for a new figure; Axes that are given keep the size of theirs")
    with framed(frame):
        return draw(result, ax=ax, **given)
