"""The formula for R0. SymPy runs in a child process, the only way to bound its time on every platform."""

import json
import subprocess
from dataclasses import replace

from bifurcation.results.reproduction import Reproduction
from bifurcation.subprocesses import launch_options

SECONDS = 20.0


def with_formula(result: Reproduction) -> Reproduction:
    if result.model.network:
        return replace(result, warnings=[*result.warnings, "A network's R0 has no closed form."])
    request = {
        "model": result.model.to_dict(),
        "state": result.state,
        "new": result.new_infections,
        "other": result.transfers,
        "value": result.R0,
    }
    launch = launch_options("bifurcation.epidemic.algebra")
    try:
        printed = subprocess.run(
            **launch, input=json.dumps(request).encode(), capture_output=True, timeout=SECONDS
        ).stdout
        trouble = "No closed form for R0 was found: it is the root of a polynomial of high degree, or not smooth."
    except subprocess.TimeoutExpired as expired:
        printed = expired.stdout or b""
        trouble = f"No formula for R0 was found within {SECONDS:g} seconds."
    # The child prints ever better answers, each checked against the number, one a line.
    answers = printed.split(b"\n")[:-1]
    if not answers:
        return replace(result, warnings=[*result.warnings, trouble])
    answer = json.loads(answers[-1])
    notes = [f"In the formula, {', '.join(answer['states'])} stand for equilibrium values."] if answer["states"] else []
    return replace(result, formula=answer["text"], latex=answer["latex"], warnings=[*result.warnings, *notes])
