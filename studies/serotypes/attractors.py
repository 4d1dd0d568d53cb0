"""What many starts settle on, up to chaos."""

from collections.abc import Iterator
from functools import cache

from matplotlib.axes import Axes

import bifurcation as bf

from .common import NAMES, PALETTE, model, named, study

STARTS = 20


@cache
def beyond_cycles() -> bf.Diagram:
    return named(bf.trace(model, {"phi": (0.1, 3)}, cycles=True, search=0.25))


@study.figure(
    "Past the first cycles, up to φ = 3 (exponential law). Cycles of several periods and chaos (dots, at successive "
    "peaks) take turns, and some coexist. Below, the largest Lyapunov exponent, per year.",
    rows=2,
    size=(7.2, 6.5),
)
def attractors(*panels: Axes) -> None:
    beyond_cycles().plot("I1", ax=panels[0], color=PALETTE, scale="linear", xscale="log", labels=False)
    beyond_cycles().plot(ax=panels[1], view="lyapunov", xscale="log")


@study.claims
def global_dynamics() -> Iterator[bf.Claim]:
    def share_of(variant: bf.Model, name: str) -> float:
        found = bf.find_attractors(variant, starts=STARTS)
        return sum(one.share for one in found if one.state and NAMES[one.state["I1"] > 0, one.state["I2"] > 0] == name)

    cases = {
        "disease-free": ("both ℛᵢ are below 1 (β₁ = 30, β₂ = 40, φ = 0.1 and 1)", (30, 40), (0.1, 1)),
        "serotype 1": ("serotype 2 cannot invade it (β₁ = 180, β₂ = 45, φ = 0.1 and 0.5)", (180, 45), (0.1, 0.5)),
        "serotype 2": ("serotype 1 cannot invade it (β₁ = 120, β₂ = 180, φ = 0.05 and 0.2)", (120, 180), (0.05, 0.2)),
    }
    for name, (condition, (beta1, beta2), enhancements) in cases.items():
        yield bf.Claim(
            f"Numerical evidence, not proof: the {name} state attracts every start where {condition}. "
            "(The share of the starts that end there, with the exponential law.)",
            expected=1.0,
            computed=[share_of(model.set(beta1=beta1, beta2=beta2, phi=phi), name) for phi in enhancements],
            evidence=f"{STARTS} starts",
        )
    yield bf.Claim(
        "New: beyond its cycles the coexistence turns chaotic (whether chaos is found below φ = 3).",
        expected=True,
        computed=any(one.kind == "chaotic" for one in beyond_cycles().attractors or ()),
    )
