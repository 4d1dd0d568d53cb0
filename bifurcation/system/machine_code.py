"""CasADi functions that are applied again and again, compiled to machine code once that pays.

CasADi interprets an expression one operation at a time. LLVM, through llvmlite, compiles the same operations in the
same order, which gives the same numbers four to ten times as fast.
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
from bifurcation.linalg.kernels import address, machine_code
from bifurcation.model.functions import Symbolic
from bifurcation.system.evaluator import Evaluator, dense_function, evaluate_many

CHAIN = 64  # applications in one call of the interpreter
_COMPILE_AFTER = 2_000  # applications, which take the interpreter about half as long as compiling does
_BLOCK = 500  # operations; the time to compile one block grows as the square of its size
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


class Repeated:
    """A function that is applied often. It holds only code, so analyses and threads may share one."""

    def __init__(self, function: Any) -> None:
        self.function, self._applied = function, 0
        self._inputs = [function.nnz_in(index) for index in range(function.n_in())]
        self._outputs = [function.nnz_out(index) for index in range(function.n_out())]

    def at_rows(self, *arguments: Array) -> list[Array]:
        """As `evaluate_many`."""
        count = len(arguments[0])
        if not (code := self._code_for(count)):
            return evaluate_many(self.function, *arguments)
        arrays, strides = [np.ascontiguousarray(argument, float) for argument in arguments], []
        for array, size in zip(arrays, self._inputs, strict=True):
            assert array.size in (size, count * size)
            strides.append(0 if array.size == size else size)
        results = [np.empty((count, size)) for size in self._outputs]
        code(count, *map(address, arrays + results), *strides)
        return results

    def _code_for(self, count: int) -> Callable[..., None] | None:
        self._applied += count
        return self.compiled if count and self._applied > _COMPILE_AFTER else None

    @cached_property
    def compiled(self) -> Callable[..., None] | None:
        """It takes a count of rows, the address of each input and output, and each input's numbers from row to row.

        None where the interpreter must go on: without llvmlite, or where code cannot be made at run time.
        """
        if self.function.n_instructions() > _MOST_OPERATIONS or not (text := _program(self.function)):
            return None
        addresses = [ctypes.c_void_p] * len(self._inputs + self._outputs)
        return machine_code(text, "apply", [ctypes.c_int64, *addresses, *[ctypes.c_int64] * len(self._inputs)], 0)


def repeated(inputs: list[Symbolic], outputs: list[Symbolic]) -> Repeated:
    return Repeated(dense_function(inputs, outputs))


class Iteration(Repeated):
    """`function` maps (row, constants) to the next row."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        size = function.n_instructions()
        self.operations = size * (1 if size <= _MOST_OPERATIONS else _INTERPRETED)  # the cost of one application
        self._threads = threading.local()

    def __call__(self, row: Array, constants: Array, count: int) -> Array:
        """The next `count` rows, which is a multiple of `CHAIN`."""
        if not (code := self._code_for(count)):
            return self.interpreted(row, constants, count)
        rows = np.empty((count + 1, len(row)))
        rows[0] = row
        code(count, address(rows), address(constants), address(rows[1:]), len(row), 0)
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
        rows, constants = ([ca.MX.sym("row", self.function.size1_in(0))], ca.MX.sym("c", self.function.size1_in(1)))
        for _ in range(CHAIN):
            rows.append(self.function(rows[-1], constants))
        return ca.Function("iteration", [rows[0], constants], [ca.horzcat(*rows[1:])])


def _program(function: Any) -> str | None:
    """In LLVM's language. Only numbers and the operations above enter it, never a name of the user's."""
    body, declared = [], set()
    values: dict[int, str] = {}
    for k in range(function.n_instructions()):
        operation, result = function.instruction_id(k), f"%v{k}"
        if k % _BLOCK == 0:
            body.append(f"br label %block{k} block{k}:")
        reads, writes = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            body.append(f"{result} = getelementptr double, ptr %out{writes[0]}row, i64 {writes[1]}")
            body.append(f"store double {values[reads[0]]}, ptr {result}")
            continue
        if operation == ca.OP_CONST:
            result = "0x" + struct.pack(">d", function.instruction_constant(k)).hex()
        elif operation == ca.OP_INPUT:
            body.append(f"{result}a = getelementptr double, ptr %in{reads[0]}row, i64 {reads[1]}")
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
    inputs = {f"%in{index}": f"%stride{index}" for index in range(function.n_in())}
    strides = inputs | {f"%out{index}": str(function.nnz_out(index)) for index in range(function.n_out())}
    arguments = ", ".join([*(f"ptr {name}" for name in strides), *(f"i64 {name}" for name in inputs.values())])
    head = [
        f"define void @apply(i64 %count, {arguments}) {{",
        "start: br label %next",
        "next: %done = phi i64 [0, %start], [%more, %last]",
    ]
    for name, stride in strides.items():
        head.append(f"{name}first = mul i64 %done, {stride}")
        head.append(f"{name}row = getelementptr double, ptr {name}, i64 {name}first")
    tail = [
        "br label %last last: %more = add i64 %done, 1",
        "%again = icmp ult i64 %more, %count",
        "br i1 %again, label %next, label %end",
        "end: ret void }",
    ]
    return "\n".join([*sorted(declared), *head, *body, *tail])
