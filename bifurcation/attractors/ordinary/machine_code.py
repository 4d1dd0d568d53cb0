"""A CasADi function, applied to its own result again and again, and compiled to machine code once that pays.

CasADi interprets an expression one operation at a time. LLVM, through llvmlite, compiles the same operations in the
same order, which runs four to ten times as fast and needs no compiler on the user's machine.
"""

import ctypes
import struct
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.kernels import machine_code
from bifurcation.system.evaluator import Evaluator

CHAIN = 64  # applications in one call of the interpreter
_COMPILE_AFTER = 8_000  # applications, which take the interpreter about as long as compiling does
_QUICKLY_COMPILED = 5_000  # operations; beyond, the time to compile grows as the square of the size
_MOST_OPERATIONS = 25_000
_INTERPRETED = 8  # how many times as long an operation then takes

_ARITHMETIC = {
    ca.OP_ADD: "fadd double {0}, {1}",
    ca.OP_SUB: "fsub double {0}, {1}",
    ca.OP_MUL: "fmul double {0}, {1}",
    ca.OP_DIV: "fdiv double {0}, {1}",
    ca.OP_NEG: "fneg double {0}",
    ca.OP_SQ: "fmul double {0}, {0}",
    ca.OP_TWICE: "fadd double {0}, {0}",
    ca.OP_INV: "fdiv double 1.0, {0}",
}
_NONZERO = ("{r}a = fcmp une double {0}, 0.0", "{r}b = fcmp une double {1}, 0.0")
_AS_NUMBER = "{r} = uitofp i1 {r}c to double"
_LINES = {
    **{operation: ("{r} = " + text,) for operation, text in _ARITHMETIC.items()},
    **{
        operation: ("{r}c = fcmp " + test + " double {0}, {1}", _AS_NUMBER)
        for operation, test in ((ca.OP_LT, "olt"), (ca.OP_LE, "ole"), (ca.OP_EQ, "oeq"), (ca.OP_NE, "une"))
    },
    ca.OP_NOT: ("{r}c = fcmp oeq double {0}, 0.0", _AS_NUMBER),
    ca.OP_AND: (*_NONZERO, "{r}c = and i1 {r}a, {r}b", _AS_NUMBER),
    ca.OP_OR: (*_NONZERO, "{r}c = or i1 {r}a, {r}b", _AS_NUMBER),
    ca.OP_IF_ELSE_ZERO: (_NONZERO[0], "{r} = select i1 {r}a, double {1}, double 0.0"),
    ca.OP_SIGN: (
        "{r}a = fcmp olt double {0}, 0.0",
        "{r}b = fcmp ogt double {0}, 0.0",
        "{r}c = select i1 {r}b, double 1.0, double {0}",
        "{r} = select i1 {r}a, double -1.0, double {r}c",
    ),
}
_FROM_C = "exp log pow sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf expm1 log1p fmod"
_CALLS = {
    **{getattr(ca, f"OP_{name.upper()}"): name for name in _FROM_C.split()},
    **{getattr(ca, f"OP_{name.upper()}"): f"llvm.{name}.f64" for name in ("sqrt", "fabs", "floor", "ceil", "copysign")},
    ca.OP_CONSTPOW: "pow",
    ca.OP_FMIN: "llvm.minnum.f64",
    ca.OP_FMAX: "llvm.maxnum.f64",
}


class Iteration:
    """`function` maps (row, constants) to the next row. It holds only code, so analyses and threads may share one."""

    def __init__(self, function: Any) -> None:
        self._function, self._applied = function, 0
        size = function.n_instructions()
        self.operations = size * (1 if size <= _MOST_OPERATIONS else _INTERPRETED)  # the cost of one application
        self._compile_after = _COMPILE_AFTER * max(1.0, size / _QUICKLY_COMPILED)
        self._threads = threading.local()

    def __call__(self, row: Array, constants: Array, count: int) -> Array:
        """The next `count` rows, which is a multiple of `CHAIN`."""
        self._applied += count
        if self._applied <= self._compile_after or self.compiled is None:
            return self.interpreted(row, constants, count)
        rows = np.empty((count + 1, len(row)))
        rows[0] = row
        self.compiled(rows.ctypes.data, constants.ctypes.data, count)
        return rows[1:]

    def interpreted(self, row: Array, constants: Array, count: int) -> Array:
        if not hasattr(self._threads, "evaluator"):
            self._threads.evaluator = Evaluator(self._chain)
        parts = [row[None]]
        for _ in range(count // CHAIN):
            parts.append(self._threads.evaluator(parts[-1][-1], constants)[0].T)
        return np.concatenate(parts[1:])

    @cached_property
    def _chain(self) -> Any:
        rows, constants = ([ca.MX.sym("row", self._function.size1_in(0))], ca.MX.sym("c", self._function.size1_in(1)))
        for _ in range(CHAIN):
            rows.append(self._function(rows[-1], constants))
        return ca.Function("iteration", [rows[0], constants], [ca.horzcat(*rows[1:])])

    @cached_property
    def compiled(self) -> Callable[[int, int, int], None] | None:
        """None where the interpreter must go on: without llvmlite, or where code cannot be made at run time."""
        if self._function.n_instructions() > _MOST_OPERATIONS or not (text := _program(self._function)):
            return None
        return machine_code(text, "iterate", [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64], effort=0)


def _program(function: Any) -> str | None:
    """In LLVM's language. Only numbers and the operations above enter it, never a name of the user's."""
    width, body, declared = function.size1_in(0), [], set()
    values: dict[int, str] = {}
    for k in range(function.n_instructions()):
        operation, result = function.instruction_id(k), f"%v{k}"
        reads, writes = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            body.append(f"{result} = getelementptr double, ptr %row, i64 {width + writes[1]}")
            body.append(f"store double {values[reads[0]]}, ptr {result}")
            continue
        if operation == ca.OP_CONST:
            result = "0x" + struct.pack(">d", function.instruction_constant(k)).hex()
        elif operation == ca.OP_INPUT:
            body.append(f"{result}a = getelementptr double, ptr {('%row', '%constants')[reads[0]]}, i64 {reads[1]}")
            body.append(f"{result} = load double, ptr {result}a")
        elif operation in _LINES:
            body += [line.format(*(values[index] for index in reads), r=result) for line in _LINES[operation]]
        elif operation in _CALLS:
            declared.add(f"declare double @{_CALLS[operation]}({', '.join(['double'] * len(reads))})")
            arguments = ", ".join(f"double {values[index]}" for index in reads)
            body.append(f"{result} = call double @{_CALLS[operation]}({arguments})")
        else:
            return None
        values[writes[0]] = result
    head = [
        "define void @iterate(ptr %rows, ptr %constants, i64 %count) {",
        "start: br label %next",
        "next: %done = phi i64 [0, %start], [%more, %next]",
        f"%row = getelementptr [{width} x double], ptr %rows, i64 %done",
    ]
    tail = [
        "%more = add i64 %done, 1",
        "%again = icmp ult i64 %more, %count",
        "br i1 %again, label %next, label %end",
        "end: ret void }",
    ]
    return "\n".join([*sorted(declared), *head, *body, *tail])
