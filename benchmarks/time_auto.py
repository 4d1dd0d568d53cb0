"""Times AUTO-07p in the current folder, which holds model.f90 and request.py. Prints one line of JSON."""

import ast
import contextlib
import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

sys.modules["numpy"] = None  # AUTO's Python interface fails with NumPy 2, and works without it
sys.path.insert(0, os.path.join(os.environ["AUTO_DIR"], "python"))


def through_python(request):
    import auto

    with contextlib.redirect_stdout(io.StringIO()):
        results = [auto.run(e="model", **constants) for constants in request["runs"]]
        if not request["cycles"]:
            found = [point["PAR(1)"] for result in results for kind in ("BP", "HB") for point in result(kind)]
            return None, sum(len(result[0]) for result in results), found
        began = time.perf_counter()
        orbits = auto.run(results[0]("HB1"), IPS=2, ICP=[1, 11], UZSTOP={1: [request["low"]]})
    seconds = time.perf_counter() - began
    multipliers = orbits[0].diagnostics[-1]["Multipliers"] or orbits[0].diagnostics[-2]["Multipliers"]
    return seconds, len(orbits[0]), [orbits[0]["PERIOD"][-1], max(abs(complex(*pair)) for pair in multipliers)]


def bare(request):
    """The executable that the Python interface compiled, on the same constants."""
    seconds = 0.0
    for constants in request["runs"]:
        Path("fort.2").write_text("".join(f"{key} = {value}\n" for key, value in constants.items()))
        began = time.perf_counter()
        subprocess.run(["./model.exe"], stdout=subprocess.DEVNULL, check=True)
        seconds += time.perf_counter() - began
    return seconds


def main():
    request = ast.literal_eval(Path("request.py").read_text())
    if len(request["runs"]) == 1:
        del request["runs"][0]["U"]  # it is in model.f90
    timings = []
    for _ in range(request["repeats"]):
        began = time.perf_counter()
        seconds, points, found = through_python(request)
        timings.append(seconds or time.perf_counter() - began)
    result = {"seconds": min(timings), "points": points, "found": found}
    if request["bare"]:
        result["bare"] = min(bare(request) for _ in range(request["repeats"]))
    print(json.dumps(result))


if __name__ == "__main__":
    main()
