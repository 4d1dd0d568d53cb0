"""The thresholds for all parameter values."""

from collections.abc import Iterator

import bifurcation as bf

from .common import LAWS, SEROTYPE_1, SHAPE, model, study, with_law


@study.claims
def in_general() -> Iterator[bf.Claim]:
    numbers = {"R_1": "beta1/(d + gamma)", "R_2": "beta2/(d + gamma)"}
    yield bf.Claim.identity(
        "R0 = max(ℛ₁, ℛ₂).", "max(R_1, R_2)", bf.reproduction_number(model, formula=True).formula, numbers
    )
    surviving = {
        "exponential": "1/(1 + d*duration)",
        "gamma": f"(1 + d*duration/{SHAPE})^-{SHAPE}",
        "fixed": "exp(-d*duration)",
    }
    yield bf.Claim.identity(
        "Serotype 1's invasion number is the formula above, for each law.",
        [f"R_1/R_2 + phi*R_1*(1 - 1/R_2)*gamma*{surviving[law]}/(d + gamma)" for law in LAWS],
        [bf.invasion_number(with_law(model, law), SEROTYPE_1, formula=True).formula for law in LAWS],
        numbers,
    )

    def numbers_decide(variant: bf.Model) -> bool:
        q = variant.values
        own = [q[name] / (q["d"] + q["gamma"]) for name in ("beta1", "beta2")]
        again = q["phi"] * q["gamma"] / ((1 + q["d"] * q["duration"]) * (q["d"] + q["gamma"]))
        wanted = {(False, False): max(own) < 1}
        for present, (resident, invader) in {(True, False): own, (False, True): own[::-1]}.items():
            if resident > 1:
                wanted[present] = invader / resident + again * invader * (1 - 1 / resident) < 1
        found = {
            (each.state["I1"] > 0, each.state["I2"] > 0): not each.unstable for each in bf.find_equilibria(variant)
        }
        return wanted == {present: is_stable for present, is_stable in found.items() if not all(present)}

    yield bf.Claim.sampled(
        "These numbers decide the stability of the disease-free and one-serotype states (exponential law).",
        numbers_decide,
        model.set(beta1=70, beta2=70, phi=0.4),
        ["beta1", "beta2", "gamma", "phi", "duration"],
        count=20,
    )
