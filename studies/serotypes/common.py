"""The model, its three laws of cross-immunity, and the names of its states."""

from dataclasses import replace
from pathlib import Path

import bifurcation as bf
from bifurcation.plotting import COLOURS

model = bf.load(Path(__file__).parents[1] / "models" / "serotypes.toml")
p = model.values
EXIT = p["d"] + p["gamma"]
SHAPE = 2.5
LAWS = {
    "exponential": bf.Kernel("exponential", "duration", decay="d"),
    "gamma": bf.Kernel("gamma", "duration", shape=SHAPE, decay="d"),
    "fixed": bf.Kernel("fixed", "duration", decay="d"),
}
SEROTYPE_1 = ["I1", "I21"]
NAMES = {
    (False, False): "disease-free",
    (True, False): "serotype 1",
    (False, True): "serotype 2",
    (True, True): "coexistence",
}
PALETTE = {"serotype 1": COLOURS[4], "serotype 2": COLOURS[3], "coexistence": COLOURS[1]}

study = bf.Study(
    "serotypes",
    model,
    paper="Steindorf and Oliva, “Dynamic of a Multi-serotype Epidemic Model with Distributed Delay” (2018)",
    notes="The paper prints no parameter values and no figures. Every value here is assumed, and so is αᵢ = βᵢ. "
    "All eleven equations are used, with three laws of cross-immunity of the same mean: exponential, gamma of shape "
    "2.5, and fixed. ℛᵢ = βᵢ/(d + γ).",
)


def with_law(variant: bf.Model, law: str) -> bf.Model:
    return variant.replace(kernels={"immunity": LAWS[law]})


def named(found: bf.Diagram) -> bf.Diagram:
    """The diagram with its equilibria named by the serotypes that they hold."""
    branches = [
        replace(b, name=NAMES[any(b.states["I1"]), any(b.states["I2"])] if b.kind == "equilibrium" else "")
        for b in found.branches
    ]
    return replace(found, branches=branches)


def located(found: bf.Diagram, kind: str) -> list[float]:
    return sorted(value for point in found.special if point.type == kind for value in point.parameters.values())
