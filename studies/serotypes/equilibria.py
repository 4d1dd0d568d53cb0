"""Which serotypes persist, and where their steady coexistence is lost."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from matplotlib.axes import Axes

import bifurcation as bf
from bifurcation.plotting import plot_spectrum

from .common import EXIT, LAWS, PALETTE, SEROTYPE_1, SHAPE, located, model, named, p, study, with_law

PEOPLE = np.log(p["r"] / p["d"]) / p["k"]
ENHANCEMENTS = {45: (0.5, 3), 120: (0.1, 0.4), 180: (0.005, 0.06)}  # the range of phi for each beta1

# The same model with the serotypes' reproduction numbers as its parameters.
by_numbers = model.replace(
    parameters={
        **{name: entry for name, entry in model.parameters.items() if not name.startswith("beta")},
        "number1": bf.Parameter(p["beta1"] / EXIT, label=r"\mathcal{R}_1"),
        "number2": bf.Parameter(p["beta2"] / EXIT, label=r"\mathcal{R}_2"),
    },
    definitions={**model.definitions, "beta1": "number1*(d + gamma)", "beta2": "number2*(d + gamma)"},
).set(phi=0.3)


@cache
def against_phi(law: str, beta1: int) -> bf.Diagram:
    return named(bf.trace(with_law(model, law).set(beta1=beta1), {"phi": ENHANCEMENTS[beta1]}))


@cache
def against_r0(law: str) -> bf.Diagram:
    """Both serotypes' numbers rise together."""
    together = by_numbers.replace(
        parameters={name: entry for name, entry in by_numbers.parameters.items() if name != "number1"},
        definitions={**by_numbers.definitions, "number1": f"number2*{p['beta1'] / p['beta2']}"},
    )
    return named(bf.trace(with_law(together, law), {"number2": (0.5, 4)})).with_r0()


@cache
def plane() -> bf.Diagram:
    return bf.trace(by_numbers, {"number1": (0.5, 4), "number2": (0.5, 4)})


@study.figure(
    "Equilibria against R0 = ℛ₂, with ℛ₁ = ⅔ ℛ₂ and φ = 0.3. Serotype 2 comes first, and serotype 1 joins it later.",
    rows=2,
    columns=3,
    size=(7.2, 4.4),
)
def reproduction_number(*panels: Axes) -> None:
    for law, upper, lower in zip(LAWS, panels[:3], panels[3:], strict=True):
        against_r0(law).plot("share2", ax=upper, axis="R0", color=PALETTE, labels=False)
        against_r0(law).plot("share1", ax=lower, axis="R0", color=PALETTE, labels=False)
        upper.set_title(law, loc="right")


@study.figure(
    "Equilibria against the enhancement φ, for three laws and three values of β₁. The law barely moves the invasion "
    "of serotype 1, but it moves the Hopf point.",
    rows=3,
    columns=3,
    size=(7.2, 6.2),
)
def enhancement(*panels: Axes) -> None:
    cases = [(beta1, law) for beta1 in ENHANCEMENTS for law in LAWS]
    for ax, (beta1, law) in zip(panels, cases, strict=True):
        against_phi(law, beta1).plot("share1", ax=ax, color=PALETTE)
        ax.set_title(rf"{law}, $\beta_1$ = {beta1}", loc="right")


@study.figure(
    "The rightmost characteristic roots at the Hopf point, per year, for β₁ = 120.", columns=3, size=(7.2, 2.5)
)
def roots(*panels: Axes) -> None:
    for ax, law in zip(panels, LAWS, strict=True):
        plot_spectrum(against_phi(law, 120), ax=ax)
        ax.set_title(law)


@study.figure(
    "What is stable in the plane of the two reproduction numbers, at φ = 0.3 with the exponential law. "
    "The serotypes coexist steadily only in the narrow endemic band, between invasion and the Hopf curve.",
    size=(4.2, 4),
)
def regions(ax: Axes) -> None:
    plane().plot(ax=ax)


@study.figure(
    "Either side of the Hopf point (exponential law), from the coexistence state with I₁ raised by half.",
    columns=2,
    size=(7.2, 2.5),
)
def time_series(*panels: Axes) -> None:
    for ax, phi in zip(panels, (0.23, 0.26), strict=True):
        variant = model.set(phi=phi)
        (start,) = (point.state for point in bf.find_equilibria(variant) if point.state["I1"] and point.state["I2"])
        nudged = {**start, "I1": 1.5 * start["I1"], "S": start["S"] - 0.5 * start["I1"]}
        bf.simulate(variant.replace(initial=nudged), 800, times=np.linspace(0, 800, 4001)).plot("share1", ax=ax)
        ax.set_title(rf"$\phi$ = {phi}", loc="right")


def invasion(beta1: float, phi: float, law: str) -> float:
    """Serotype 1's invasion number at the state of serotype 2, in closed form."""
    x = p["d"] * p["duration"]
    surviving = {"exponential": 1 / (1 + x), "gamma": (1 + x / SHAPE) ** -SHAPE, "fixed": np.exp(-x)}[law]
    R1, R2 = beta1 / EXIT, p["beta2"] / EXIT
    return R1 / R2 + phi * R1 * (1 - 1 / R2) * p["gamma"] * surviving / EXIT


@study.claims
def equations() -> Iterator[bf.Claim]:
    def counted(variant: bf.Model) -> list[float]:
        states = [point.state for point in bf.find_equilibria(variant) if not point.unstable]
        return [sum(value for name, value in state.items() if name != "N") / state["N"] for state in states]

    printed = model.replace(equations={**model.equations, "C2": model.equations["C2"].replace("I2", "I1")})
    yield bf.Claim(
        "The ten classes add up to N (their sum over N, at the stable state).", [1.0], counted(printed)
    ).mend("(5) must have I₂ under the integral, not I₁.", computed=counted(model))
    yield bf.Claim("The population settles at ln(r/d)/k.", PEOPLE, bf.find_equilibria(model)[0].state["N"])


@study.claims
def thresholds() -> Iterator[bf.Claim]:
    yield bf.Claim(
        "R0 is the larger of ℛ₁ and ℛ₂.", max(p["beta1"], p["beta2"]) / EXIT, bf.reproduction_number(model).R0
    )
    free = [branch for law in LAWS for branch in against_r0(law).branches if branch.name == "disease-free"]
    yield bf.Claim(
        "The disease-free state is stable up to max ℛᵢ = 1 (the end of its stable part, for each law).",
        expected=[1.0] * len(LAWS),
        computed=[branch.parameters["number2"][branch.unstable == 0].max() for branch in free],
    )
    yield bf.Claim(
        "Serotype 1's invasion number is ℛ₁/ℛ₂ + φ α₁/(d + γ) · (1 − 1/ℛ₂) γh/(d + γ), where h is the share that lives "
        "through cross-immunity (for each law).",
        expected=[invasion(p["beta1"], p["phi"], law) for law in LAWS],
        computed=[bf.invasion_number(with_law(model, law), SEROTYPE_1).R0 for law in LAWS],
    )
    for beta1 in (45, 120):
        alone = [b for law in LAWS for b in against_phi(law, beta1).branches if b.name == "serotype 2"]
        yield bf.Claim(
            f"β₁ = {beta1}: the state of serotype 2 is stable up to the φ that makes this number 1 (for each law).",
            [(1 - (start := invasion(beta1, 0, law))) / (invasion(beta1, 1, law) - start) for law in LAWS],
            [branch.parameters["phi"][branch.unstable == 0].max() for branch in alone],
        )
    yield bf.Claim(
        "β₁ = 180: with equal serotypes that φ is 0 (the invasion number at φ = 0).",
        expected=1,
        computed=bf.invasion_number(model.set(beta1=180, phi=0), SEROTYPE_1).R0,
    )


@study.claims
def coexistence() -> Iterator[bf.Claim]:
    yield bf.Claim(
        "These numbers determine stability completely (Hopf points of the coexistence state in the nine diagrams).",
        expected=0,
        computed=sum(len(located(against_phi(law, beta1), "hopf")) for law in LAWS for beta1 in ENHANCEMENTS),
    )
    for beta1 in ENHANCEMENTS:
        yield bf.Claim(
            f"New, β₁ = {beta1}: the coexistence state loses stability at a Hopf point beyond the invasion "
            "(its φ for the exponential, gamma and fixed law).",
            expected=[max(located(against_phi(law, beta1), "branch"), default=0) for law in LAWS],
            computed=[phi for law in LAWS for phi in located(against_phi(law, beta1), "hopf")],
            relation=">",
        )
