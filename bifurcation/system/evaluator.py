"""Calls to CasADi functions through NumPy buffers, which skips a conversion that costs more than the call."""

import threading
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.model.functions import Symbolic

_LARGEST_KEPT_BATCH = 200_000  # numbers
_BATCHED_UP_TO = 1000  # numbers in and out at one point; with more, a call costs far less than setting up a batch


def dense_function(inputs: list[Symbolic], outputs: list[Symbolic]) -> Any:
    """A CasADi function whose outputs hold every entry, zeros too."""
    return ca.Function("f", inputs, [ca.densify(output) for output in outputs])


class Evaluator:
    """Write into `inputs`, call `run()`, read `outputs`; or call it with arguments to get copies.

    A dense matrix output is a 2-D array, a vector is 1-D, and a sparse output is its nonzeros by columns.
    The buffers make an evaluator unsafe to share between threads: cache the function, not this.
    """

    def __init__(self, function: Any) -> None:
        self._buffer, self.run = function.buffer()
        self.inputs = [np.zeros(function.nnz_in(index)) for index in range(function.n_in())]
        self.outputs: list[Array] = []
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index in range(function.n_out()):
            flat = np.zeros(function.nnz_out(index))
            self._buffer.set_res(index, flat.data)
            rows, columns = function.size_out(index)
            is_matrix = columns != 1 and flat.size == rows * columns
            self.outputs.append(flat.reshape((rows, columns), order="F") if is_matrix else flat)

    def __call__(self, *arguments: Any) -> list[Array]:
        for buffer, argument in zip(self.inputs, arguments, strict=True):
            buffer[:] = argument
        self.run()
        return [output.copy() for output in self.outputs]


def evaluate_many(function: Any, *arguments: Any) -> list[Array]:
    """Evaluate at each row of the first argument; other arguments have as many rows, or are one row for all.

    Each result has one row for each point, holding the output's nonzeros by columns.
    """
    count = len(arguments[0])
    batches = (vars(function).get("batches") or vars(function).setdefault("batches", threading.local())).__dict__
    if (single := batches.get(1)) is None:
        single = batches[1] = _Batch(function, 1)
    if count > 1 and single.size > _BATCHED_UP_TO:
        return single.one_by_one(count, arguments)
    # Setting up a batch costs more than running it, so a few sizes are kept and the spare rows are wasted.
    rows = max(count, 1) if count <= 4 else 1 << (count - 1).bit_length()
    rows = rows * 3 // 4 if 4 < count <= rows * 3 // 4 else rows
    if (batch := batches.get(rows)) is None:
        batch = _Batch(function, rows)
        if batch.size <= _LARGEST_KEPT_BATCH:
            batches[rows] = batch
    for array, argument in zip(batch.inputs, arguments, strict=True):
        array[:count] = argument
    batch.run()
    return [array[:count].copy() for array in batch.outputs]


class _Batch:
    def __init__(self, function: Any, rows: int) -> None:
        self._buffer, self.run = (function.map(rows) if rows > 1 else function).buffer()
        self.inputs = [np.ones((rows, function.nnz_in(index))) for index in range(function.n_in())]
        self.outputs = [np.empty((rows, function.nnz_out(index))) for index in range(function.n_out())]
        self.size = sum(array.size for array in self.inputs + self.outputs)
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.reshape(-1).data)
        for index, array in enumerate(self.outputs):
            self._buffer.set_res(index, array.reshape(-1).data)

    def one_by_one(self, count: int, arguments: tuple[Array, ...]) -> list[Array]:
        results = [np.empty((count, array.shape[1])) for array in self.outputs]
        pairs = zip(self.inputs, arguments, strict=True)
        sources = [(array, np.broadcast_to(argument, (count, array.shape[1]))) for array, argument in pairs]
        for row in range(count):
            for array, source in sources:
                array[0] = source[row]
            self.run()
            for result, array in zip(results, self.outputs, strict=True):
                result[row] = array[0]
        return results
