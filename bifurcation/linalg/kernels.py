"""Machine code for loops that NumPy cannot vectorise. LLVM makes it, through llvmlite, so no compiler is needed.

A kernel is a Python function of flat arrays, whose loops call `span` where they would call `range`. It is run once,
on stand-ins that record each operation.
"""

import ctypes
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partialmethod, reduce
from typing import Any, TypeAlias

import numpy as np

from bifurcation.turns import OUR_TURN

Numbers: TypeAlias = Any  # in a kernel, a contiguous array of float64 or complex128
Indices: TypeAlias = Any  # and one of int32


def machine_code(program: str, name: str, arguments: list[Any], effort: int) -> Callable[..., None] | None:
    """The function `name` of a program in LLVM's language. None where code cannot be made at run time."""
    try:
        import llvmlite.binding as llvm

        with OUR_TURN:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            llvm.check_jit_execution()
            machine = llvm.Target.from_default_triple().create_target_machine(opt=effort, jit=True)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(program), machine)
            engine.finalize_object()
    except (ImportError, OSError, RuntimeError):
        return None
    function = ctypes.CFUNCTYPE(None, *arguments)(engine.get_function_address(name))
    vars(function)["engine"] = engine  # it owns the code
    return function


@cache
def compiled(kernel: Callable[..., None], *kinds: type) -> Callable[..., None] | None:
    """It takes a number for an argument of kind `int`, and an array's address where the kind is a NumPy type."""
    try:
        from llvmlite import ir
    except ImportError:
        return None
    entries = {np.float64: ir.DoubleType(), np.complex128: ir.DoubleType(), np.int32: ir.IntType(32)}
    types = [ir.IntType(32) if kind is int else entries[kind].as_pointer() for kind in kinds]
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), types), "kernel")
    builder = ir.IRBuilder(function.append_basic_block())
    values = [_Value(builder, argument) for argument in function.args]
    kernel(*(_Pairs(value) if kind is np.complex128 else value for value, kind in zip(values, kinds, strict=True)))
    builder.ret_void()
    arguments = [ctypes.c_int32 if kind is int else ctypes.c_void_p for kind in kinds]
    return machine_code(str(function.module), "kernel", arguments, effort=2)


class _Value:
    """Stands for a number or an array."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _combine(self, operation: str, other: "_Value | float") -> "_Value":
        # Indices never overflow, which lets LLVM count in whole registers.
        name, flags = ("f" + operation, ()) if str(self.value.type) == "double" else (operation, ("nsw",))
        return _Value(self.builder, getattr(self.builder, name)(self.value, self.like(other), flags=flags))

    __add__, __sub__ = partialmethod(_combine, "add"), partialmethod(_combine, "sub")
    __mul__, __truediv__ = partialmethod(_combine, "mul"), partialmethod(_combine, "div")

    def like(self, other: "_Value | float") -> Any:
        return other.value if isinstance(other, _Value) else self.value.type(other)

    def __getitem__(self, index: "_Value") -> "_Value":
        return _Value(self.builder, self.builder.load(self.builder.gep(self.value, [index.value], inbounds=True)))

    def __setitem__(self, index: "_Value", entry: "_Value") -> None:
        self.builder.store(entry.value, self.builder.gep(self.value, [index.value], inbounds=True))


@dataclass
class _Complex:
    real: Any
    imag: Any

    def __sub__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "_Complex") -> "_Complex":
        return _Complex(
            self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real
        )

    def __truediv__(self, other: "_Complex") -> "_Complex":
        square = other.real * other.real + other.imag * other.imag
        return self * _Complex(other.real / square, other.imag * -1.0 / square)


@dataclass
class _Pairs:
    """Stands for a complex array."""

    parts: _Value

    def __getitem__(self, index: Any) -> _Complex:
        return _Complex(self.parts[index * 2], self.parts[index * 2 + 1])

    def __setitem__(self, index: Any, entry: _Complex) -> None:
        self.parts[index * 2], self.parts[index * 2 + 1] = entry.real, entry.imag


def span(first: Any, last: Any, step: int = 1) -> Iterator[Any]:
    """As `range`. One of the ends must come from the kernel's arguments."""
    known = first if isinstance(first, _Value) else last
    builder = known.builder
    before, (test, body, after) = builder.block, (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    counter = builder.phi(known.value.type)
    counter.add_incoming(known.like(first), before)
    builder.cbranch(builder.icmp_signed("<" if step > 0 else ">", counter, known.like(last)), body, after)
    builder.position_at_end(body)
    yield _Value(builder, counter)
    counter.add_incoming((_Value(builder, counter) + step).value, builder.block)
    builder.branch(test)
    builder.position_at_end(after)


def unless_zero(number: Any) -> Any:
    """A `with` block that is skipped where `number` is zero."""
    parts = (number.real, number.imag) if isinstance(number, _Complex) else (number,)
    builder = parts[0].builder
    return builder.if_then(reduce(builder.or_, [builder.fcmp_unordered("!=", x.value, x.like(0.0)) for x in parts]))
