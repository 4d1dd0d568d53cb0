"""Cuba and Takahashi: dengue carried from town to town along a road."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import bifurcation as bf
from bifurcation.plotting import COLOURS, plot_map, plot_totals, plot_towns

MODELS = Path(__file__).parent / "models"
city, model = bf.load(MODELS / "ayacucho_city.toml"), bf.load(MODELS / "ayacucho.toml")
star, p = city.values, model.values
TOWNS = model.network.nodes if model.network else ()
MORTALITY, BITES = {"mu_M": (0.01, 1.2)}, {"bite": (0.005, 0.1)}
CONTROLS = {"mu_M": (p["mu_M"], 1), "habitat": (0.01, 1)}

# Extension. Daily rates in rising powers of °C. Public code gives them as fits by Yang et al.; they were not checked
# against that paper. Only their shapes are used: each is divided by its value at 25 °C.
OVIPOSITION, ADULT_MORTALITY = (-5.4, 1.8, -0.2124, 0.01015, -1.515e-4), (0.8692, -0.159, 0.01116, -3.408e-4, 3.809e-6)


def warmth(coefficients: tuple[float, ...], *temperatures: str) -> str:
    """The mean over these temperatures."""
    terms = " + ".join(f"({value})*({T})^{power}" for T in temperatures for power, value in enumerate(coefficients))
    return f"({terms})/{len(temperatures) * np.polynomial.polynomial.polyval(25, coefficients)}"


def in_climate(*temperatures: str, period: float | None = None) -> bf.Model:
    rates = {
        "births": f"nu*{warmth(OVIPOSITION, *temperatures)}",
        "deaths": f"mu_M*{warmth(ADULT_MORTALITY, *temperatures)}",
    }
    return model.replace(
        parameters={**model.parameters, "swing": 0}, definitions={**model.definitions, **rates}, period=period
    )


seasonal = in_climate("23 + swing*cos(2*pi*t/365)", period=365)
# The yearly mean of a quartic in the cosine is its mean at these three values (Gauss-Chebyshev quadrature).
averaged = in_climate("23 - swing*sqrt(3)/2", "23", "23 + swing*sqrt(3)/2")
CLIMATES = {"swing": (0, 6), "bite": (0.02, 0.026)}

study = bf.Study(
    "ayacucho",
    model,
    paper="Cuba and Takahashi, “Dengue em Ayacucho no Peru” (2018)",
    notes="The paper names no towns and prints no values. Seven districts of northern Ayacucho stand in, with "
    "populations and coordinates from the public data set jmcastagnetto/ubigeo-peru-aumentado. The rates, the "
    "capacities for mosquitoes and the flows are assumed. Its figure 1 is redrawn from the caption.",
    thresholds=[(city, MORTALITY)],
)


@cache
def city_diagram() -> bf.Diagram:
    """With the paper's names for the three equilibria."""
    found = bf.trace(city, MORTALITY, prove=True)
    names = ["P₂" if b.states["H_I"].any() else "P₁" if b.states["M_S"].any() else "P₀" for b in found.branches]
    return replace(found, branches=[replace(b, name=name) for b, name in zip(found.branches, names, strict=True)])


@cache
def outbreak() -> bf.Trajectory:
    return bf.simulate(model, 120, times=np.linspace(0, 120, 481))


@cache
def network_diagram() -> bf.Diagram:
    """The states with mosquitoes in every town. The others are unstable, and the search finds only some of them."""
    found, mosquitoes = bf.trace(model, BITES), [f"M_S[{town}]" for town in TOWNS]
    branches = [branch for branch in found.branches if all(branch.states[name].all() for name in mosquitoes)]
    return replace(found, branches=branches, special=[s for s in found.special if all(s.state[n] for n in mosquitoes)])


@cache
def seasonal_r0(variant: bf.Model) -> tuple[np.ndarray, np.ndarray]:
    """The amplitudes, rising, and R0 at each: the root of βH over the βH on the continued curve R0 = 1."""
    (curve,) = [curve for curve in bf.trace(variant, CLIMATES, search=0).branches if curve.name == "R0 = 1"]
    order = curve.parameters["swing"].argsort()
    return curve.parameters["swing"][order], (p["bite"] / curve.parameters["bite"][order]) ** 0.5


@cache
def number(variant: bf.Model) -> bf.Reproduction:
    return bf.reproduction_number(variant)


@cache
def control(name: str) -> bf.R0Scan:
    return bf.scan_r0(model, {name: CONTROLS[name]})


@study.figure("One city: P₂ (endemic) meets P₁ at R0 = 1, and P₁ meets P₀ (no mosquitoes) at μ_M* = 1.", columns=2)
def one_city(mosquitoes: Axes, people: Axes) -> None:
    city_diagram().plot("M_S", ax=mosquitoes)
    city_diagram().plot("H_I", ax=people)


@study.figure(
    "The paper's figure 1: 120 days after two infected people arrive in town 5, Santa Rosa.", columns=3, size=(7.2, 2.7)
)
def figure_1(*panels: Axes) -> None:
    for ax, quantity in zip(panels, ("M_I", "H_I", "H_R"), strict=True):
        plot_towns(outbreak(), quantity, ax=ax, together=True)


@study.figure("The same outbreak, town by town.", size=(7.2, 3.7))
def towns(ax: Axes) -> None:
    for panel in plot_towns(outbreak(), ["M_I", "H_I", "H_R"], ax=ax).figure.axes[::4]:
        panel.set_ylabel("individuals")


@study.figure(
    "The same outbreak: totals over the towns, and prevalence along the road on day 50.", columns=2, size=(7.2, 3)
)
def spread(totals: Axes, road: Axes) -> None:
    plot_totals(outbreak(), ["M_I", "H_I", "H_R"], ax=totals).set_ylabel("individuals, all towns")
    plot_map(outbreak(), "prevalence", ax=road, time=50)


@study.figure("Each town's R0 with the road closed, beside the R0 of the network.", columns=2, size=(7.2, 3))
def local_r0(bars: Axes, road: Axes) -> None:
    bars.barh(TOWNS, list((number(model).local_R0 or {}).values()), height=0.65)
    bars.axvline(number(model).R0, color=COLOURS[1])
    bars.text(number(model).R0, 6, "network ", color=COLOURS[1], ha="right", va="center")
    bars.set(xlabel="$R_0$ of the town alone", ylim=(6.6, -0.6))
    plot_map(number(model), ax=road)


@study.figure(
    """The network's equilibria against its R0, with mosquitoes in every town, as their infection βH varies. The
    branch points beyond R0 = 1 lie on the unstable disease-free state, and change nothing that is stable."""
)
def equilibria(ax: Axes) -> None:
    network_diagram().plot("H_I", ax=ax, axis="R0")


@study.figure("The mosquito control that brings R0 to 1: killing adults, or removing breeding sites.", columns=2)
def mosquito_control(*panels: Axes) -> None:
    for ax, name, label in zip(panels, CONTROLS, (r"$\mu_M$ (day⁻¹)", "share of breeding sites left"), strict=True):
        ax.plot(control(name).parameters[name], control(name).R0)
        ax.axhline(1, color="grey", linewidth=0.5)
        for value in control(name).critical or ():
            ax.plot(value, 1, "s", color="black", markersize=3.5)
            offset = (4, 4) if name == "mu_M" else (4, -10)
            ax.annotate(f"{value:.3g}", (value, 1), offset, textcoords="offset points")
        ax.set(xlabel=label, ylabel="$R_0$ of the network", xscale="log", yscale="log", xmargin=0)
        ax.set_yticks([0.5, 1, 2, 4], ["0.5", "1", "2", "4"])
        ax.set_yticks([], minor=True)


@study.figure(
    """Extension. An assumed climate, 23 °C plus a yearly cosine, drives oviposition and adult mortality through
    polynomials that circulate as fits by Yang et al., not checked against their paper. The periodic R0 is drawn beside
    that of the model with averaged rates. Each comes from the curve R0 = 1, continued in the amplitude and βH."""
)
def seasons(ax: Axes) -> None:
    ax.plot(*seasonal_r0(seasonal), label="periodic $R_0$")
    ax.plot(*seasonal_r0(averaged), "--", label="averaged model")
    ax.set(xlabel="amplitude of the temperature (°C)", ylabel="$R_0$ of the network")
    ax.legend()


@study.claims
def the_city() -> Iterator[bf.Claim]:
    mu_M, mu_H, alpha, beta, lam = star.values()
    P0, P1, *P2 = sorted(bf.find_equilibria(city), key=lambda point: (point.state["H_I"], point.state["M_S"]))
    yield bf.Claim("One city has three equilibria.", 3, 2 + len(P2))
    yield bf.Claim("P₀ = (0, 0, 1, 0).", [0, 0, 1, 0], list(P0.state.values()))
    yield bf.Claim("P₁ = (1 − μ_M*, 0, 1, 0).", [1 - mu_M, 0, 1, 0], list(P1.state.values()))
    *others, H_I = P2[0].state.values()

    def endemic(alpha: float, beta: float) -> list[float]:
        M_I = (1 - mu_M) * beta * H_I / (mu_M + beta * H_I)
        return [1 - mu_M - M_I, M_I, (mu_H - (mu_H + alpha) * H_I) / mu_H]

    people = sum(p[f"H[{town}]"] for town in TOWNS)
    yield bf.Claim("P₂ has the printed M_S°, M_I° and H_S°.", endemic(p["alpha"], p["bite"] / people), others).mend(
        "α and β in P₂ have lost their stars.", expected=endemic(alpha, beta)
    )
    yield bf.Claim(
        "New: H_I°, which the paper omits, is μ_H(λβ(1 − μ_M) − μ_M(μ_H + α))/(β(μ_H + α)(μ_H + λ(1 − μ_M))), starred.",
        mu_H * (lam * beta * (1 - mu_M) - mu_M * (mu_H + alpha)) / (beta * (mu_H + alpha) * (mu_H + lam * (1 - mu_M))),
        H_I,
    )
    printed = lam * beta * (1 - mu_M) / (mu_M * (mu_H + alpha))
    yield bf.Claim("The printed R0 is the spectral radius of the next-generation matrix.", printed, number(city).R0)
    yield bf.Claim("It is the square of that radius, so both have the same threshold.", printed, number(city).R0 ** 2)
    yield bf.Claim(
        "P₂ meets P₁ where the printed R0 is 1, and P₁ meets P₀ at μ_M* = 1 (the located μ_M*).",
        expected=[lam * beta / (lam * beta + mu_H + alpha), 1],
        computed=sorted(point.parameters["mu_M"] for point in city_diagram().special),
    )


@study.claims
def the_network() -> Iterator[bf.Claim]:
    R0 = number(model).R0
    infected = np.array([1 - outbreak().states[f"H_S[{town}]"][-1] / p[f"H[{town}]"] for town in TOWNS])
    yield bf.Claim(
        "Dengue spreads to epidemics in all seven towns (the least share ever infected by day 120).",
        expected=0.1,
        computed=infected.min(),
        relation=">",
    )
    local = list((number(model).local_R0 or {}).values())
    per_capacity = p["bite"] * p["sting"] * (1 - p["mu_M"] / p["nu"]) / (p["mu_M"] * (p["mu_H"] + p["alpha"]))
    own = [(per_capacity * p[f"k[{town}]"] / p[f"H[{town}]"]) ** 0.5 for town in TOWNS]
    yield bf.Claim("New: each town's own R0 is the root of the printed formula.", own, local)
    threshold = min(point.parameters["bite"] for point in network_diagram().special)
    yield bf.Claim(
        "New: the network's R0 is the root of βH over the βH at which its endemic branch starts.",
        expected=(p["bite"] / threshold) ** 0.5,
        computed=R0,
    )
    yield bf.Claim(
        "New: R0 = 1 once a share 1/R0² of the breeding sites is left.", [R0**-2], control("habitat").critical
    )
    yield bf.Claim(
        "New: killing adults also brings R0 to 1, before the mosquitoes die out at μ_M = ν (the critical μ_M).",
        expected=p["nu"],
        computed=control("mu_M").critical,
        relation="<",
    )
    steady, swinging = number(seasonal), number(seasonal.set(swing=6))
    yield bf.Claim(
        "Extension: with no seasons, the periodic R0 is the usual one.", steady.averaged_R0, steady.R0, tolerance=1e-6
    )
    yield bf.Claim(
        "Extension: the two continued curves end at the periodic and the averaged R0.",
        expected=[swinging.R0, float(swinging.averaged_R0 or 0)],
        computed=[seasonal_r0(variant)[1][-1] for variant in (seasonal, averaged)],
        tolerance=1e-6,
    )
    yield bf.Claim(
        "Extension: at an amplitude of 6 °C, the averaged model overstates R0.",
        swinging.averaged_R0,
        swinging.R0,
        relation="<",
    )


@study.claims
def the_city_in_general() -> Iterator[bf.Claim]:
    found = bf.find_equilibria(city, formula=True)
    ordered = sorted(found, key=lambda point: (point.state["H_I"], point.state["M_S"]))
    P0, P1, P2 = (list((point.formula or {}).values()) for point in ordered)
    symbols = {line.name: line.text for line in found.formulas or () if line.group == "where" or line.name == "R0"}
    yield bf.Claim.identity("P₀ and P₁ are as printed.", [0, 0, 1, 0, "1 - mu_M", 0, 1, 0], P0 + P1, symbols)

    def endemic(alpha: str, beta: str) -> bf.Claim:
        M_I = f"(1 - mu_M)*{beta}*H_I/(mu_M + {beta}*H_I)"
        printed = [f"1 - mu_M - {M_I}", M_I, f"(mu_H - (mu_H + {alpha})*H_I)/mu_H"]
        return bf.Claim.identity("P₂ is as printed, in terms of H_I°.", printed, P2[:3], {**symbols, "H_I": P2[3]})

    yield endemic("alpha*nu", "beta*nu/H").mend(
        "α and β in P₂ have lost their stars.", computed=endemic("alpha", "beta").computed
    )
    yield bf.Claim.identity(
        "New: H_I° is the formula above.",
        "mu_H*(lambda*beta*(1 - mu_M) - mu_M*(mu_H + alpha))/(beta*(mu_H + alpha)*(mu_H + lambda*(1 - mu_M)))",
        P2[3],
        symbols,
    )
    yield bf.Claim.identity(
        "The printed R0 is the square of the spectral radius.",
        "lambda*beta*(1 - mu_M)/(mu_M*(mu_H + alpha))",
        "R0^2",
        symbols,
    )
    proof = city_diagram().proof
    yield bf.Claim(
        "As μ_M* runs from 0.01 to 1.2, the diagram has every equilibrium (their numbers, in turn).",
        expected=[3, 2, 1],
        computed=[count.equilibria for count in proof.counts] if proof and proof.complete else [],
        evidence="proof",
    )

    def one_is_stable(variant: bf.Model) -> bool:
        mu_M, mu_H, alpha, beta, lam = variant.values.values()
        wanted = (mu_M < 1, lam * beta * (1 - mu_M) > mu_M * (mu_H + alpha))
        states = [point.state for point in bf.find_equilibria(variant) if not point.unstable]
        return [(state["M_S"] > 0, state["H_I"] > 0) for state in states] == [wanted]

    yield bf.Claim.sampled(
        "P₀ alone is stable for μ_M* > 1, P₁ for μ_M* < 1 and R0 < 1, and P₂ for R0 > 1.",
        one_is_stable,
        city.set(mu_M=0.4),
        star,
        factor=5,
    )


if __name__ == "__main__":
    print(study.run())
