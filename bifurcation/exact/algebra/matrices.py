"""Linear algebra over ratios of polynomials. A matrix is a list of rows."""

from collections.abc import Iterable, Sequence
from itertools import compress

from bifurcation.exact.algebra.polynomials import OutOfReach
from bifurcation.exact.algebra.rational import Ratio, Ring
from bifurcation.model.dependencies import reachable

Matrix = list[list[Ratio]]


def dot(left: Sequence[Ratio], right: Sequence[Ratio]) -> Ratio:
    return sum((one * two for one, two in zip(left, right, strict=True) if one and two), left[0] * 0)


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def matrix_product(left: Matrix, right: Matrix) -> Matrix:
    columns = transposed(right)
    return [[dot(row, column) for column in columns] for row in left]


def part(matrix: Matrix, chosen: Sequence[int]) -> Matrix:
    return [[matrix[row][column] for column in chosen] for row in chosen]


def reduced_rows(rows: Iterable[Sequence[Ratio]], width: int) -> dict[int, list[Ratio]]:
    """Gauss-Jordan elimination, with pivots in the first `width` columns: each pivot's column, and its row."""
    pivots: dict[int, list[Ratio]] = {}
    for given in rows:
        row = list(given)
        for column, other in pivots.items():
            row = _cleared(row, other, column)
        if (first := next((column for column in range(width) if row[column]), None)) is not None:
            row = [entry / row[first] for entry in row]
            pivots = {column: _cleared(other, row, first) for column, other in pivots.items()} | {first: row}
            if len(pivots) == width:
                break
    return pivots


def _cleared(row: list[Ratio], by: list[Ratio], column: int) -> list[Ratio]:
    if not (scale := row[column]):
        return row
    return [entry - scale * other if other else entry for entry, other in zip(row, by, strict=True)]


def null_vectors(ring: Ring, rows: Iterable[Sequence[Ratio]], width: int) -> dict[int, list[Ratio]]:
    """A basis of the null space. Each vector has a 1 in the column that is its key, where the others have 0."""
    pivots = reduced_rows(rows, width)
    return {
        free: [-pivots[k][free] if k in pivots else ring.number(int(k == free)) for k in range(width)]
        for free in range(width)
        if free not in pivots
    }


def solve(matrix: Matrix, right: Matrix) -> Matrix:
    size = len(matrix)
    pivots = reduced_rows((row + more for row, more in zip(matrix, right, strict=True)), size)
    if len(pivots) < size:
        raise OutOfReach("a matrix that must be inverted is singular")
    return [pivots[column][size:] for column in range(size)]


def identity(ring: Ring, size: int) -> Matrix:
    return [[ring.number(int(row == column)) for column in range(size)] for row in range(size)]


def characteristic_polynomial(ring: Ring, matrix: Matrix) -> list[Ratio]:
    """The coefficients of det(zI - matrix), from the highest power down, by Berkowitz's method, which never divides."""
    found = [ring.number(1)]
    for size, row in enumerate(matrix):
        corner, column = part(matrix, range(size)), [matrix[above][size] for above in range(size)]
        steps = [ring.number(1), -row[size]]
        for _ in range(size):
            steps.append(-dot(row[:size], column))
            column = [dot(line, column) for line in corner]
        found = [dot(steps[k::-1][: len(found)], found[: k + 1]) for k in range(size + 2)]
    return found


def irreducible_blocks(matrix: Matrix) -> list[list[int]]:
    """The diagonal blocks of the block triangular form: the sets of indices that all reach one another."""
    indices = range(len(matrix))
    reach = [reachable([start], lambda row: compress(indices, matrix[row])) for start in indices]
    blocks = (tuple(other for other in sorted(reach[row]) if row in reach[other]) for row in indices)
    return [list(block) for block in dict.fromkeys(blocks)]
