"""Times xpplab in the current folder, which holds model.ode and request.py. Prints one line of JSON."""

import ast
import json
import time
from pathlib import Path

import xpplab


def branches(model, request):
    points, found = 0, []
    for run in request["runs"]:
        model.auto.reset()
        model.parameters["p"] = run["PAR"][1]
        for index, value in run["U"].items():
            model.initial_conditions[f"u{index}"] = value
        low, high = sorted((run["PAR"][1], run["UZSTOP"][1][0]))
        settings = {key.lower(): run[key] for key in ("DS", "DSMAX", "DSMIN", "EPSL", "EPSU", "EPSS", "NPR")}
        settings |= {"nmax": run["NMX"], "parmin": low - 1e-6, "parmax": high + 1e-6, "normmax": 1e6, "mxbf": 0}
        diagram = model.auto.equilibria("p", from_equilibrium=False, **settings)
        points += len(diagram)
        found += [point.value for point in diagram.special() if point.type in ("BP", "HB")]
    return points, found


def main():
    request = ast.literal_eval(Path("request.py").read_text())
    model, timings = xpplab.load("model.ode"), []
    for _ in range(request["repeats"]):
        began = time.perf_counter()
        points, found = branches(model, request)
        timings.append(time.perf_counter() - began)
    print(json.dumps({"seconds": min(timings), "points": points, "found": found}))


if __name__ == "__main__":
    main()
