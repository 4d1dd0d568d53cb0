"""The cycles from the Hopf point, for each law."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from matplotlib.axes import Axes

import bifurcation as bf
from bifurcation.plotting import plot_multipliers, plot_orbits, plot_period

from .common import LAWS, PALETTE, located, model, named, study, with_law


@cache
def with_cycles(law: str) -> bf.Diagram:
    return named(bf.trace(with_law(model, law), {"phi": (0.24, 0.26)}, cycles=True, search=0))


@study.figure(
    "The cycles from the Hopf point (exponential law): their range (a), shape (b), period (c) and multipliers (d).",
    rows=2,
    columns=2,
    size=(7.2, 5.2),
    shared_legend=False,
)
def cycles(*panels: Axes) -> None:
    found = with_cycles("exponential")
    found.plot("I1", ax=panels[0], color=PALETTE, scale="linear", ylim=(-8, 230))
    plot_orbits(found, "I1", ax=panels[1])
    plot_period(found, ax=panels[2]).set_ylabel("period (years)")
    plot_multipliers(found, ax=panels[3])
    for ax, letter in zip(panels, "abcd", strict=True):
        ax.set_title(f"({letter})", loc="right")


@study.figure(
    "The cycles for the three laws: their range (above) and period (below). The law barely moves the Hopf point. But "
    "the less cross-immunity varies, the sooner the cycles grow: with the gamma and the fixed law they jump at a pair "
    "of folds, and with the fixed law their period then doubles.",
    rows=2,
    columns=3,
    size=(7.2, 4.6),
)
def cycles_by_law(*panels: Axes) -> None:
    for law, upper, lower in zip(LAWS, panels[:3], panels[3:], strict=True):
        with_cycles(law).plot("I1", ax=upper, color=PALETTE, scale="linear", labels=False)
        plot_period(with_cycles(law), ax=lower).set_ylabel("period (years)")
        upper.set_title(law, loc="right")
        lower.set_xlim(upper.get_xlim())
    for row in (panels[:3], panels[3:]):
        limits = [ax.get_ylim() for ax in row]
        for ax in row:
            ax.set_ylim(np.min(limits), np.max(limits))


@study.claims
def first_cycles() -> Iterator[bf.Claim]:
    yield bf.Claim(
        "New: the cycles that start there are stable (β₁ = 120, for each law).",
        expected=["supercritical"] * len(LAWS),
        computed=[str(point.criticality) for law in LAWS for point in with_cycles(law).special if point.type == "hopf"],
    )
    for kind, counts in {"cycle-fold": [0, 2, 2], "period-doubling": [0, 0, 1]}.items():
        yield bf.Claim(
            f"New: the law decides what becomes of them ({kind} points up to φ = 0.26, for the exponential, gamma "
            "and fixed law).",
            expected=counts,
            computed=[len(located(with_cycles(law), kind)) for law in LAWS],
        )
