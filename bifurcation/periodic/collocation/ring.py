"""The edges of a mesh, each linked to the next around the period, solved at a cost linear in their number.

The edges are eliminated in turn by orthogonal transformations, which stay stable however unstable the orbit (Wright,
SIAM Journal on Scientific and Statistical Computing 13, 1992). With many states, shooting is tried first: every edge is
written in terms of the first, which is accurate where errors grow little.
"""

from math import isfinite

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.kernels import LANES, Numbers, address, compiled, span, when
from bifurcation.linalg.lapack import dgesv

_SHOOTING_FROM = 12  # states; with fewer, elimination costs no more
_LARGEST_RESIDUAL = 1e-12  # of the norm of the edges, in a solution by shooting
_KINDS = (*[int] * 4, *[np.float64] * 6)


def solve_ring(ends: Array, rows: Array, corner: Array) -> Array:
    """Each z[k] = (x[k], rest), where x[k + 1] = ends[k] @ z[k] and Σ rows[k] @ z[k] + corner @ rest = 0.

    `rest` is the scalars above a 2 × 2 identity, which picks the constant term of each of two solutions.
    The arrays must be contiguous. Raises LinAlgError if the system is singular.
    """
    (count, size, columns), scalars, kernel = ends.shape, len(corner), compiled(_eliminate, *_KINDS)
    if (size >= _SHOOTING_FROM or not kernel) and (shot := _shoot(ends, rows, corner)) is not None:
        return shot
    if not kernel:
        return _eliminate_by_lapack(ends, rows, corner)
    width = -(-(2 * size + columns) // LANES) * LANES
    matrix, known = np.zeros(((count + 1) * size + scalars, width)), np.zeros((2 * size + columns, 2))
    solved = np.empty((count, columns, 2))
    kernel(count, size, scalars, width, *map(address, (ends, rows, corner, matrix, known, solved)))
    if not isfinite(solved.item(0)) and np.isfinite(ends).all():
        raise np.linalg.LinAlgError("singular")
    return solved


def _shoot(ends: Array, rows: Array, corner: Array) -> Array | None:
    """None if rounding errors grow too much."""
    count, size, width = ends.shape
    maps = np.empty((count + 1, width, width))  # from (x[0], rest) to (x[k], rest)
    maps[:] = np.eye(width)
    maps[1:, :size] = ends
    with np.errstate(all="ignore"):
        for index in range(1, count):
            maps[index + 1, :size] = ends[index] @ maps[index]
        system = maps[-1, :-2] - maps[0, :-2]
        system[size:] = (rows @ maps[:-1]).sum(axis=0)
        system[size:, size:] += corner
        system /= np.abs(system[:, :-2]).max(axis=1, keepdims=True)
        *_, first, failed = dgesv(system[:, :-2], -system[:, -2:])
        values = maps[:-1, :, :-2] @ first + maps[:-1, :, -2:]
        edges, missed = values[:, :size], ends @ values
        missed[:-1] -= edges[1:]
        missed[-1] -= edges[0]
        excess = (missed * missed - (_LARGEST_RESIDUAL * edges) ** 2).reshape(-1, 2)
        is_exact = all(total <= 0 for total in (np.ones(len(excess)) @ excess).tolist())
    return values if is_exact and not failed else None


def _eliminate_by_lapack(ends: Array, rows: Array, corner: Array) -> Array:
    """Where machine code is forbidden. The columns are those of `_eliminate`."""
    size, steps = ends.shape[1], []
    rows, corner = rows[:, :, :size], corner + rows[:, :, size:].sum(axis=0)
    identity, zero = np.eye(size), np.zeros((size, size))
    left = np.block([[identity, -identity, np.zeros((size, corner.shape[1]))], [0 * rows[0], 0 * rows[0], corner]])
    for end, row in zip(ends, rows, strict=True):
        left = np.insert(left, [size] * size, 0.0, axis=1)
        link = np.hstack([end[:, :size], -identity, zero, end[:, size:]])
        upper = np.asarray(np.linalg.qr(np.vstack([left[:size], link]), "r"))
        steps.append(-np.linalg.solve(upper[:size, :size], upper[:size, size:]))
        left = np.vstack([upper[size:, size:], left[size:, size:] + (left[size:, :size] + row) @ steps[-1]])
    left[:, size : 2 * size] += left[:, :size]
    left /= np.abs(left[:, size:-2]).max(axis=1, keepdims=True)
    known = np.vstack([np.linalg.solve(left[:, size:-2], -left[:, -2:]), np.eye(2)])
    edges = [known[:size]]
    for step in steps[::-1]:
        edges.append(step @ np.vstack([edges[-1], known]))
    return np.array([np.vstack([edge, known[size:]]) for edge in edges[:0:-1]])


def _eliminate(
    count: int,
    size: int,
    scalars: int,
    width: int,
    ends: Numbers,
    rows: Numbers,
    corner: Numbers,
    matrix: Numbers,
    known: Numbers,
    solved: Numbers,
) -> None:
    """The kernel. The columns of `matrix`, and the rows of `known`, are x[k], x[k + 1], x[0] and `rest`.

    The rows of `matrix` say that x[k] is x[0] at first, then link each edge to the next. The borders come last.
    """
    first, rest, others = size * 2, size * 3, scalars + 2
    last, borders, bottom = count * size, (count + 1) * size, (count + 1) * size + scalars

    def row(index: int) -> Numbers:
        return matrix[index * width :]

    def add(index: int, coefficients: Numbers) -> None:
        """Those of z[k]."""
        for state in span(0, size):
            row(index)[state] += coefficients[state]
        for other in span(0, others):
            row(index)[rest + other] += coefficients[size + other]

    def rotate_away(column: int, index: int, end: int) -> None:
        """Clear a column in the rows from below `index` to `end`, by Givens rotations."""
        for below in span(index + 1, end):
            a, b = row(index)[column], row(below)[column]
            with when(b * b != 0):
                cosine, sine = a / (length := (a * a + b * b).sqrt()), b / length
                for place in span(0, width, LANES):
                    upper, lower = row(index)[place:], row(below)[place:]
                    x, y = upper[:LANES], lower[:LANES]
                    upper[:LANES], lower[:LANES] = x * cosine + y * sine, y * cosine - x * sine

    def substitute(index: int, column: int) -> None:
        """Solve a row for one unknown. The columns before it have been cleared."""
        unknown = known[column * 2 :]
        unknown[0] = unknown[1] = 0
        for other in span(column + 1, rest + others):
            unknown[:2] -= known[other * 2 :][:2] * row(index)[other]
        unknown[:2] /= row(index)[column]

    known[(rest + scalars) * 2] = known[(rest + others) * 2 - 1] = 1
    for state in span(0, size):
        row(state)[state], row(state)[first + state] = 1, -1
    for place in span(0, scalars * others):
        row(borders + place // others)[rest + place % others] = corner[place]
    for k in span(0, count):
        top = k * size
        for state in span(0, size):
            add(top + size + state, ends[(top + state) * (size + others) :])
            row(top + size + state)[size + state] = -1
        for border in span(0, scalars):
            add(borders + border, rows[(k * scalars + border) * (size + others) :])
        for state in span(0, size):
            rotate_away(state, top + state, top + size * 2)
            for index in span(borders, bottom):
                factor = row(index)[state] / row(top + state)[state]
                for place in span(0, width, LANES):
                    row(index)[place:][:LANES] -= row(top + state)[place:][:LANES] * factor
        for start, stop in ((top + size, top + size * 2), (borders, bottom)):  # x[k + 1] is the next x[k]
            for index in span(start, stop):
                for state in span(0, size):
                    row(index)[state], row(index)[size + state] = row(index)[size + state], 0
    for index in span(last, bottom):  # the edge after the last is the first
        for state in span(0, size):
            row(index)[first + state] += row(index)[state]
    for unknown in span(0, size + scalars):
        rotate_away(first + unknown, last + unknown, bottom)
    for unknown in span(size + scalars - 1, -1, -1):
        substitute(last + unknown, first + unknown)
    for place in span(0, size * 2):
        known[size * 2 + place] = known[first * 2 + place]
    for k in span(count - 1, -1, -1):
        for state in span(size - 1, -1, -1):
            substitute(k * size + state, state)
        z = solved[k * (size + others) * 2 :]
        for place in span(0, size * 2):
            z[place] = known[size * 2 + place] = known[place]
        for place in span(0, others * 2):
            z[size * 2 + place] = known[rest * 2 + place]
