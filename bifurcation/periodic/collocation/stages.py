"""The stages of each interval of a linear equation: (D ⊗ I − diag(J₁ … J₆)) V = B, where D takes values to slopes.

Ordered by state, the matrix has a 6 × 6 block for each entry of J, and is as sparse as J is. Its blocks are eliminated
in machine code, in an order that keeps it sparse (Markowitz, Management Science 3, 1957). No rows are swapped, so a
column whose solution is known is solved beside the others. An interval that gets it wrong is solved again by LAPACK.
"""

from functools import cache, lru_cache, reduce
from math import prod
from operator import add, sub
from typing import Any

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.kernels import LANES, Indices, Numbers, address, aligned, compiled, span, when
from bifurcation.periodic.collocation.mesh import DEGREE, slopes_through

_LARGEST_ERROR = 3e-11  # as a norm, in the known solution, whose entries are 1; pivoting can leave a tenth of it
_DENSE_UP_TO = 3  # states; looking for zeros would cost more than they save
_BLOCK = DEGREE * LANES  # numbers; each row of a block is padded to one vector
_ROWS = [slice(row * LANES, (row + 1) * LANES) for row in range(DEGREE)]
_INVERT, _MULTIPLY, _SUBTRACT = range(3)  # target = target⁻¹, = left @ right, −= left @ right
_left_edge = cache(np.eye)
_KINDS = (*[int] * 6, *[np.int32] * 4, *[np.float64] * 5)

# Once it has freed an array this large, glibc reuses the memory of smaller ones, which it would ask for at each solve.
np.empty(30_000_000, np.uint8)


@cache
def _slopes(nodes: tuple[float, ...]) -> Array:
    """At the stages: from the left edge, and from the stages."""
    return slopes_through(np.array(nodes))[1:]


def solve_stages(nodes: tuple[float, ...], jacobians: Array, sides: Array | None = None) -> Array:
    """The values at `nodes` in each interval, for each unit left edge and then each of `sides`, given width × J.

    `nodes` are the left edge and then the stages, as fractions of the width. J and `sides` are given at the stages.
    """
    count, _, size, _ = jacobians.shape
    sides = np.empty((count, DEGREE, size, 0)) if sides is None else np.ascontiguousarray(sides, float)
    shape = count, DEGREE + 1, size, size + (side_count := sides.shape[3])
    results = np.empty(prod(shape) + LANES + count)
    values, errors = results[: prod(shape)].reshape(shape), results[prod(shape) + LANES :]
    if count and size and (kernel := compiled(_eliminate, *_KINDS)):
        jacobians = np.ascontiguousarray(jacobians, float)
        pattern = jacobians.reshape(-1, size**2).any(axis=0).tobytes() if size > _DENSE_UP_TO else b"\1" * size**2
        plan = _plan(nodes, pattern, size, side_count)
        blocks = np.empty(plan.room + LANES)
        given = address(jacobians), address(sides) if side_count else None
        kernel(count, size, side_count, *plan.arguments, *given, aligned(blocks), address(results))
    else:
        errors[:] = np.inf
    values[:, 0] = _left_edge(*shape[2:])
    if not errors.dot(errors) < _LARGEST_ERROR**4 and (failed := ~(errors < _LARGEST_ERROR**2)).any():
        values[failed, 1:] = _with_pivoting(_slopes(nodes), jacobians[failed], sides[failed])
    return values


def _with_pivoting(slopes: Array, jacobians: Array, sides: Array) -> Array:
    count, _, size, columns = sides.shape
    whole = np.tile(np.kron(slopes, np.eye(size)), (count, 1, 1))
    np.einsum("kiaib->kiab", whole[:, :, size:].reshape(count, DEGREE, size, DEGREE, size))[:] -= jacobians
    right = np.concatenate([-whole[:, :, :size], sides.reshape(count, DEGREE * size, columns)], axis=2)
    return np.linalg.solve(whole[:, :, size:], right).reshape(count, DEGREE, size, size + columns)


class _Plan:
    """Where the blocks lie in one array, what they hold at the `start` if J is zero, and the steps that solve.

    The right sides of a state are consecutive blocks: the unit left edges, the further sides, and the known column.
    A step is its kind, and the places of the blocks `target`, `left` and `right`.
    """

    def __init__(self, nodes: tuple[float, ...], pattern: bytes, size: int, sides: int) -> None:
        links, states = np.frombuffer(pattern, bool).reshape(size, size), np.arange(size)
        width = (size + sides) // LANES + 1
        filled = np.hstack([links | np.eye(size, dtype=bool), np.zeros((size, width), bool)])
        filled[states, size + states // LANES] = filled[:, size + size // LANES :] = True
        order = _sparse_order(filled)
        stored = filled | (np.arange(size + width) >= size)
        places = _BLOCK * (np.cumsum(stored).reshape(stored.shape) - 1)
        rank = np.concatenate([np.argsort(order), np.full(width, size)])
        later, steps = filled & (rank > rank[:size, None]), []
        for position, pivot in enumerate(order):  # a row at a time, which stays in the processor's cache
            earlier, own = order[:position][filled[pivot, order[:position]]], places[pivot, later[pivot]]
            which, columns = np.nonzero(later[earlier])
            rows = earlier[which]
            steps.append(_steps(_SUBTRACT, places[pivot, columns], places[pivot, rows], places[rows, columns]))
            steps += [_steps(_INVERT, places[pivot, pivot], 0, 0), _steps(_MULTIPLY, own, places[pivot, pivot], own)]
        for position, pivot in reversed(list(enumerate(order))):
            known = order[position + 1 :][filled[pivot, order[position + 1 :]]]
            steps.append(_steps(_SUBTRACT, places[pivot, size:], places[pivot, known][:, None], places[known, size:]))
        # With J = 0 only these blocks are not zero. The known solution is a constant, like a left edge of ones.
        slopes, start = _slopes(nodes), np.zeros((size, 3, DEGREE, LANES))
        start[:, 0, :, :DEGREE] = slopes[:, 1:]
        start[states, 1, :, states % LANES] = start[:, 2, :, (size + sides) % LANES] = -slopes[:, 0]
        start_places = np.column_stack([places[states, states], places[states, size + states // LANES], places[:, -1]])
        rows, columns = np.nonzero(links)
        entries = np.column_stack([rows * size + columns, places[rows, columns], rows])
        tables = np.vstack(steps), entries, places[:, size], start_places
        self._arrays: list[Array] = [*(np.ascontiguousarray(table, np.int32) for table in tables), start]
        self.room = _BLOCK * int(stored.sum())
        self.arguments = self.room, len(self._arrays[0]), len(rows), *map(address, self._arrays)


_plan = lru_cache(maxsize=16)(_Plan)


def _steps(*parts: Any) -> Array:
    return np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(-1, 4)


def _sparse_order(filled: Array) -> Array:
    """Each pivot is the one that changes the fewest blocks. `filled` gains those that become nonzero."""
    size, order = len(filled), []
    remaining = filled.copy()
    for _ in range(size):
        changes = remaining[:, :size].sum(axis=0) * remaining.sum(axis=1)
        order.append(pivot := np.where(changes, changes, np.inf).argmin())
        remaining |= np.outer(remaining[:, pivot], remaining[pivot])
        filled |= remaining
        remaining[pivot] = remaining[:, pivot] = False
    return np.array(order)


def _eliminate(
    count: int,
    size: int,
    side_count: int,
    room: int,
    step_count: int,
    entry_count: int,
    steps: Indices,
    entries: Indices,
    right_sides: Indices,
    start_places: Indices,
    start: Numbers,
    jacobians: Numbers,
    sides: Numbers,
    blocks: Numbers,
    values: Numbers,
) -> None:
    """The kernel. `entries` lists those of J that are not zero: the place in J, that of its block, and its row.

    After `values` comes room for one vector, since they are written as whole vectors, and then each interval's squared
    error in the known solution.
    """
    columns = size + side_count
    errors = values[count * (DEGREE + 1) * size * columns + LANES :]

    def column(state: int, index: int) -> Numbers:
        return blocks[right_sides[state] + index // LANES * _BLOCK + index % LANES :]

    for interval in span(0, count):
        errors[interval] = 0
        for place in span(0, room, LANES):
            blocks[place:][:LANES] = 0
        for index in span(0, size * 3):
            for row in _ROWS:
                blocks[start_places[index] :][row] += start[index * _BLOCK :][row]
        for entry in span(0, entry_count * 3, 3):
            block, known = blocks[entries[entry + 1] :], column(entries[entry + 2], columns)
            for stage in range(DEGREE):
                value = jacobians[(interval * DEGREE + stage) * size * size + entries[entry]]
                block[stage * LANES + stage] -= value
                known[stage * LANES] -= value
        for state in span(0, size):
            for side in span(0, side_count):
                block = column(state, size + side)
                for stage in range(DEGREE):
                    block[stage * LANES] = sides[((interval * DEGREE + stage) * size + state) * side_count + side]
        for step in span(0, step_count * 4, 4):
            _take_step(steps[step], *(blocks[steps[step + part] :] for part in (1, 2, 3)))
        for within in span(0, size * DEGREE):
            line, stage, state = (interval * (DEGREE + 1) + 1) * size + within, within // size, within % size
            error = column(state, columns)[stage * LANES] - 1
            errors[interval] += error * error
            for index in span(0, columns, LANES):
                values[line * columns + index :][:LANES] = column(state, index)[stage * LANES :][:LANES]


def _take_step(kind: int, target: Numbers, left: Numbers, right: Numbers) -> None:
    with when(kind == _SUBTRACT):
        rows = [right[row] for row in _ROWS]
        for index, row in enumerate(_ROWS):
            target[row] = reduce(sub, (rows[k] * left[index * LANES + k] for k in range(DEGREE)), target[row])
    with when(kind == _MULTIPLY):
        rows = [right[row] for row in _ROWS]
        for index, row in enumerate(_ROWS):
            target[row] = reduce(add, (rows[k] * left[index * LANES + k] for k in range(DEGREE)))
    with when(kind == _INVERT):  # by Gauss-Jordan elimination
        rows = [target[row] for row in _ROWS]
        for k in range(DEGREE):
            pivot, rows[k][k] = rows[k][k], 1
            rows[k] /= pivot
            for index in sorted({*range(DEGREE)} - {k}):
                factor, rows[index][k] = rows[index][k], 0
                rows[index] -= rows[k] * factor
        for row, values in zip(_ROWS, rows, strict=True):
            target[row] = values
