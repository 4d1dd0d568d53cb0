"""A problem written out as the input files of the other tools."""

import re

from problems import Problem

from bifurcation.model.expression import Name, Number, substitute, to_text

TOLERANCE = 1e-8


def _statements(problem: Problem, state: str, parameter: str) -> tuple[list[tuple[str, str]], list[str]]:
    """The definitions and the rates, with neutral names, since both tools ignore letter case."""
    model, structure = problem.model, problem.model._structure
    names = {name: Number(value) for name, value in model.values.items()} | {problem.parameter: Name(parameter)}
    names |= {name: Name(state.format(index)) for index, name in enumerate(model.equations, start=1)}
    names |= {name: Name(f"d{index}") for index, name in enumerate(structure.definitions)}
    definitions = [(names[name].name, to_text(substitute(tree, names))) for name, tree in structure.definitions.items()]
    return definitions, [to_text(substitute(tree, names)) for tree in structure.equations.values()]


def fortran(problem: Problem) -> str:
    """The first start is in the source, since AUTO's file of constants takes no line of 500 values."""

    def double(text: str) -> str:
        text = re.sub(
            r"(?<![\w.(^])(\d+\.?\d*)(?:e([-+]?\d+))?", lambda m: f"{m[1]}d{m[2] or 0}", text.replace("(", "( ")
        )
        return re.sub(r"(U|PAR)\( (\d+)d0\)", r"\1(\2)", text).replace("^", "**")

    definitions, rates = _statements(problem, "U({})", "PAR(1)")
    body = [f"{name} = {double(text)}" for name, text in definitions]
    body += [f"F({index}) = {double(text)}" for index, text in enumerate(rates, start=1)]
    lines = [
        "SUBROUTINE FUNC(NDIM, U, ICP, PAR, IJAC, F, DFDU, DFDP)",
        "IMPLICIT DOUBLE PRECISION (A-H, O-Z)",
        "DIMENSION U(NDIM), PAR(*), F(NDIM)",
        *("&\n&".join(line[k : k + 120] for k in range(0, len(line), 120)) for line in body),
        "END",
        "SUBROUTINE STPNT(NDIM, U, PAR, T)",
        "DOUBLE PRECISION U(NDIM), PAR(*), T",
        *(f"U({index}) = {double(repr(float(value)))}" for index, value in enumerate(problem.starts[0][1], start=1)),
        "END",
        *(f"SUBROUTINE {name}\nEND" for name in ("BCND", "ICND", "FOPT", "PVLS")),
    ]
    return "\n".join(lines) + "\n"


def auto_constants(problem: Problem) -> list[dict]:
    low, high = problem.limits
    shared = {"NDIM": len(problem.model.states), "IPS": 1, "IRS": 0, "ILP": 1, "ISP": 2, "ISW": 1, "ICP": [1]}
    shared |= {"NMX": 5000, "NPR": 5000, "MXBF": 0, "IID": 2, "JAC": 0, "NTST": 50, "NCOL": 4, "IAD": 3, "IADS": 1}
    shared |= {"EPSL": TOLERANCE, "EPSU": TOLERANCE, "EPSS": 100 * TOLERANCE, "DSMIN": 1e-8, "ITMX": 20, "ITNW": 8}
    if problem.cycles:
        shared["EPSS"] = 1e-10  # locates r = 14.5 closely enough to give the period to ten digits
    runs = []
    for value, state, step in problem.starts:
        # The downward branch is stopped just past the threshold, where it leaves the non-negative region.
        stop = high if step > 0 else max(low, 0.98 * problem.answers[0])
        start = {"PAR": {1: value}, "U": dict(enumerate(state, start=1))}
        runs.append(shared | start | {"DS": step, "DSMAX": abs(step), "UZSTOP": {1: [stop]}})
    return runs


def ode_file(problem: Problem) -> str:
    definitions, rates = _statements(problem, "u{}", "p")
    lines = [f"par p={problem.starts[0][0]}", *(f"{name}={text}" for name, text in definitions)]
    return "\n".join([*lines, *(f"u{index}'={text}" for index, text in enumerate(rates, start=1)), "done\n"])
