"""Times us beside AUTO-07p, xpplab and PyCont, checks every answer, and prints a Markdown table.

    python benchmarks/run.py [GROUP ...]

Exit status 1 means that one of our answers, or one of AUTO's, is off. docs/benchmarks.md gives the method.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace

from problems import MODELS, PROBLEMS
from tools import Run, command, ours, peer

AGREEMENT = 1e-5
YELLOW_FEVER = str(MODELS / "yellow_fever_migration.toml")
Row = tuple[str, str, Run]


def per_point(run: Run) -> Run:
    return replace(run, seconds=run.seconds / run.points, bare=run.bare / run.points)


def with_bare(work: str, run: Run) -> Iterator[Row]:
    yield work, "AUTO, Python interface", run
    if run.bare:
        yield work, "AUTO, bare executable", replace(run, seconds=run.bare, megabytes=0.0)


def points() -> Iterator[Row]:
    problem, work = PROBLEMS["fine"](), "Yellow fever, a point"
    yield work, "ours", per_point(ours("fine", problem.answers, 15))
    yield from with_bare(work, per_point(peer("auto", problem, 7, bare=True)))
    yield work, "xpplab", per_point(peer("xpplab", problem, 5))
    yield "The same, at our default steps", "ours", per_point(ours("steps", problem.answers, 100))


def diagram() -> Iterator[Row]:
    problem, work = PROBLEMS["diagram"](), "Yellow fever, whole diagram"
    yield work, "ours", ours("diagram", problem.answers, 30)
    yield from with_bare(work, peer("auto", problem, 15, bare=True))
    yield work, "xpplab", peer("xpplab", problem, 15)
    yield work, "PyCont", ours("pycont", problem.answers, 1)


def process() -> Iterator[Row]:
    problem, work = PROBLEMS["diagram"](), "Yellow fever, whole process"
    launches = {
        "ours": lambda: command("diagram", YELLOW_FEVER, "--vary", "b_w=0.5:8", answers=problem.answers),
        "AUTO, Python interface": lambda: peer("auto", problem, 1),
        "xpplab": lambda: peer("xpplab", problem, 1),
    }
    for tool, once in launches.items():
        fastest = min((once() for _ in range(7)), key=lambda run: run.process)
        yield work, tool, replace(fastest, seconds=fastest.process)


def brusselator() -> Iterator[Row]:
    for states, repeats in ((100, 5), (500, 2)):
        problem, work = PROBLEMS[f"brusselator-{states}"](), f"Brusselator, {states} states"
        yield work, "ours", ours(f"brusselator-{states}", problem.answers, repeats)
        yield from with_bare(work, peer("auto", problem, repeats))
        yield work, "xpplab", peer("xpplab", problem, repeats)


def lorenz() -> Iterator[Row]:
    problem, work = PROBLEMS["lorenz"](), "Lorenz cycles, whole branch"
    yield work, "ours", ours("lorenz", problem.answers, 7)
    yield from with_bare(work, peer("auto", problem, 7))


def towns() -> Iterator[Row]:
    for count in (100, 1000):
        yield f"{count:,} towns, across R0 = 1", "ours", ours(f"towns-{count}", None, 1)


def reproduce() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield "All five studies, two cores", "ours", command("reproduce", "--out", folder)


def sweep() -> Iterator[Row]:
    draws = [word for name in ("nu_w", "gamma_w", "delta", "b_u") for word in ("--draw", f"{name}=+-20%")]
    run = command("sweep", YELLOW_FEVER, "--vary", "b_w=0.5:8", *draws, "--samples", "1000")
    yield "1,000 yellow fever diagrams, two cores", "ours", run


GROUPS = {group.__name__: group for group in (points, diagram, process, brusselator, lorenz, towns, reproduce, sweep)}


def duration(seconds: float) -> str:
    unit, factor = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * factor:.3g} {unit}"


def main(chosen: list[str]) -> int:
    if unknown := set(chosen) - set(GROUPS):
        sys.exit(f"unknown group {', '.join(unknown)}; choose from {', '.join(GROUPS)}")
    print("| Work | Tool | Time | Ours ÷ theirs | Points | Peak memory | Worst error |\n" + "|---" * 7 + "|")
    agreed, our_time = True, 0.0
    for name in chosen or GROUPS:
        for work, tool, run in GROUPS[name]():
            wrong = run.error is not None and run.error > AGREEMENT
            agreed &= not ((wrong and tool.startswith(("ours", "AUTO"))) or (run.trouble and tool == "ours"))
            our_time = run.seconds if tool == "ours" else our_time
            cells = [run.trouble, "", "", "", ""]
            if not run.trouble:
                cells = [
                    duration(run.seconds),
                    "" if tool == "ours" else f"{our_time / run.seconds:.2g}",
                    str(run.points) if run.points > 1 else "",
                    f"{run.megabytes:.0f} MB" if run.megabytes else "",
                    "" if run.error is None else f"{run.error:.0e}" + " (disagrees)" * wrong,
                ]
            print("| " + " | ".join([work if tool == "ours" else "", tool, *cells]) + " |", flush=True)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
