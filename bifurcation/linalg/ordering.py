"""The order in which a sparse matrix's unknowns are eliminated, chosen to keep the fill small.

Approximate minimum degree (Amestoy, Davis and Duff 1996) sees only the pattern of A + Aᵀ. There the susceptibles of a
town, which depend on all its neighbours but feed one state, look costly. So unknowns with a single link in or out go
first, as in the contraction of Levy and Low (1988): eliminating them adds no more entries than it removes.
"""

from typing import Any

import casadi as ca
import numpy as np

from bifurcation.frozen import Array

_WORTH_A_ROUND = 0.05  # of the unknowns


def fill_reducing_order(pattern: Any) -> Array:
    """`pattern` is a sparse array of positive entries, with its whole diagonal."""
    order, left = [], np.arange(pattern.shape[0])
    while len(left) > 1:
        rows, columns = pattern.nonzero()
        thin = np.minimum(np.bincount(rows), np.bincount(columns)) <= 2
        thin[np.maximum(rows, columns)[thin[rows] & thin[columns] & (rows != columns)]] = False  # none may be linked
        if not _WORTH_A_ROUND < thin.mean() < 1:
            break
        order.append(left[thin])
        left, rest = left[~thin], pattern[~thin]
        pattern = (rest[:, ~thin] + rest[:, thin] @ pattern[thin][:, ~thin]).sign()
    both = (pattern + pattern.T).tocsc().sorted_indices()
    return np.concatenate([*order, left[ca.Sparsity(*both.shape, both.indptr.tolist(), both.indices.tolist()).amd()]])
