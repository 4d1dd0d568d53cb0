"""Curves along which an eigenvalue is zero: folds, thresholds on a face, and branch points elsewhere.

Each adds to the equilibrium equations the condition g = 0 of `bordering.py`, for one block of the Jacobian.
"""

from typing import Any

import numpy as np

from bifurcation.continuation.endings import IMPERFECT
from bifurcation.continuation.problem import Point
from bifurcation.frozen import Array
from bifurcation.two_parameter.curves.bordering import Bordered
from bifurcation.two_parameter.curves.problem import BRANCH, FOLD, BifurcationCurve, Conditions

MAX_IMPERFECTION = 1e-8  # the unfolding μ; far above its rounding error


class FoldCurve(BifurcationCurve):
    kind = FOLD

    def conditions(self, u: Array, jacobian: Any, slopes: Array) -> Conditions:
        bordered = Bordered(jacobian, self.block, self.borders)
        gradient = self.family.curvature(u, bordered.left, np.append(bordered.right, [0.0, 0.0]))
        return Conditions(np.array([bordered.value]), -gradient[None])


class ThresholdCurve(FoldCurve):
    """The block holds absent states, so the equations of a fold, solved on the face alone, are regular."""

    kind = BRANCH


class BranchPointCurve(BifurcationCurve):
    """Branch points within a face: f + μb = 0, g = 0 and w · ∂f/∂p = 0 for a direction `across` the curve.

    Without the last unknown μ there would be one equation too many. It stays 0 while the branches truly cross.
    """

    kind = BRANCH
    extras = 1
    across: Array
    rate: float

    def conditions(self, u: Array, jacobian: Any, slopes: Array) -> Conditions:
        bordered = Bordered(jacobian, self.block, self.borders)
        slope = slopes @ self.across
        directions = (np.append(bordered.right, [0.0, 0.0]), np.append(bordered.solve(-slope), self.across))
        first, second = (np.append(self.family.curvature(u, bordered.left, along), 0.0) for along in directions)
        unfolding = self.rate * self.borders.column * self.borders.scale
        return Conditions(np.array([bordered.value, bordered.left @ slope]), np.array([-first, second]), unfolding)

    def rebase(self, point: Point) -> Point:
        varied = self.family.varied
        first, second = (point.tangent / point.scale)[varied]
        self.across = np.array([-second, first]) * point.scale[varied] / np.hypot(first, second)
        return super().rebase(point)

    def stop(self, point: Point) -> str | None:
        return IMPERFECT if abs(point.u[-1]) > MAX_IMPERFECTION else super().stop(point)
