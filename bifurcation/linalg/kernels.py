"""Machine code for loops that NumPy cannot vectorise. LLVM makes it, through llvmlite, so no compiler is needed.

A kernel is a Python function of flat arrays, whose loops call `span` where they would call `range`. It is run once,
on stand-ins that record each operation. `array[first:]` is the rest of an array, and a slice between two fixed numbers
is a vector, on which the processor works at once. Whole numbers that are divided must not be negative.
"""

import ctypes
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partialmethod
from typing import Any, TypeAlias

import numpy as np

from bifurcation.frozen import Array
from bifurcation.turns import OUR_TURN

Numbers: TypeAlias = Any  # in a kernel, a contiguous array of float64 or complex128
Indices: TypeAlias = Any  # and one of int32
LANES = 8  # numbers in the widest vector of today's processors


def machine_code(program: str, name: str, arguments: list[Any], effort: int) -> Callable[..., None] | None:
    """The function `name` of a program in LLVM's language. None where code cannot be made at run time."""
    try:
        import llvmlite.binding as llvm

        with OUR_TURN:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            llvm.check_jit_execution()
            target, features = llvm.Target.from_default_triple(), llvm.get_host_cpu_features().flatten()
            machine = target.create_target_machine(llvm.get_host_cpu_name(), features, opt=effort, jit=True)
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


def address(array: Array) -> int:
    """Of a contiguous array, which the caller must keep alive."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it is empty or read-only; this way takes three times as long
        assert array.flags.c_contiguous
        return array.ctypes.data


def aligned(array: Array) -> int:
    """The first address in it, less than a vector on, from which no vector straddles two lines of the cache."""
    width = LANES * array.itemsize
    return -(-address(array) // width) * width


class _Value:
    """Stands for a number, a vector or an array. A number that meets a vector must come second."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _combine(self, operation: str, other: "_Value | float") -> "_Value":
        if "double" in str(self.value.type):  # only vectors may round a product and a sum as one
            operation, flags = "f" + operation, ["contract"] * hasattr(self.value.type, "count")
        else:  # indices never overflow, which lets LLVM count in whole registers
            flags = [] if operation.startswith("u") else ["nsw"]
        return _Value(self.builder, getattr(self.builder, operation)(self.value, self.like(other), flags=flags))

    def _compare(self, relation: str, other: "_Value | float") -> Any:
        """True if either is not a number."""
        compare = self.builder.fcmp_unordered if "double" in str(self.value.type) else self.builder.icmp_signed
        return _Value(self.builder, compare(relation, self.value, self.like(other)))

    __add__, __sub__ = partialmethod(_combine, "add"), partialmethod(_combine, "sub")
    __mul__, __truediv__ = partialmethod(_combine, "mul"), partialmethod(_combine, "div")
    __floordiv__, __mod__ = partialmethod(_combine, "udiv"), partialmethod(_combine, "urem")
    __eq__, __ne__ = partialmethod(_compare, "=="), partialmethod(_compare, "!=")

    def sqrt(self) -> "_Value":
        root = self.builder.module.declare_intrinsic("llvm.sqrt", [self.value.type])
        return _Value(self.builder, self.builder.call(root, [self.value]))

    def like(self, other: "_Value | float") -> Any:
        kind = self.value.type
        if not isinstance(other, _Value):
            return kind(other)
        if other.value.type == kind:
            return other.value
        first = self.builder.insert_element(kind(None), other.value, _index(0))
        return self.builder.shuffle_vector(first, first, type(kind)(_index(0).type, kind.count)(None))

    def _place(self, index: Any) -> Any:
        from llvmlite import ir

        first = (index.start or 0) if isinstance(index, slice) else index
        place = self.builder.gep(self.value, [_index(first)], inbounds=True)
        if isinstance(index, slice) and index.stop:
            return self.builder.bitcast(place, ir.VectorType(ir.DoubleType(), index.stop - first).as_pointer())
        return place

    def __getitem__(self, index: Any) -> "_Value":
        if not self.value.type.is_pointer:
            return _Value(self.builder, self.builder.extract_element(self.value, _index(index)))
        if isinstance(index, slice) and not index.stop:
            return _Value(self.builder, self._place(index))
        return _Value(self.builder, self.builder.load(self._place(index), align=4))

    def __setitem__(self, index: Any, entry: Any) -> None:
        is_number = not isinstance(entry, _Value)
        if self.value.type.is_pointer:
            place = self._place(index)
            self.builder.store(place.type.pointee(entry) if is_number else entry.value, place, align=4)
        else:
            value = self.value.type.element(entry) if is_number else entry.value
            self.value = self.builder.insert_element(self.value, value, _index(index))


def _index(number: "_Value | int") -> Any:
    from llvmlite import ir

    return number.value if isinstance(number, _Value) else ir.IntType(32)(number)


@dataclass
class _Complex:
    real: Any
    imag: Any

    def __ne__(self, number: Any) -> Any:
        real, imag = self.real != number.real, self.imag != number.imag
        return _Value(real.builder, real.builder.or_(real.value, imag.value))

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


def when(condition: Any) -> Any:
    """A `with` block in place of `if`."""
    return condition.builder.if_then(condition.value)
