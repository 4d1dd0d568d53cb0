"""The stable periodic state of a seasonal model at fixed parameter values, and how it moves with them."""

import numpy as np

from bifurcation.continuation.corrector import correct
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import OrbitProblem
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.seasonal.forcing import Forcing
from bifurcation.periodic.seasonal.seeds import Homotopy, attractor, nudged
from bifurcation.system.reduction import Reduced


def stable_orbit(reduced: Reduced, forcing: Forcing, averaged: Model, x: Array) -> Solution | None:
    """The one that the equilibrium `x` of `averaged` turns into, or else one that is reached from near it."""
    dynamics = reduced.dynamics
    equations = OrbitEquations.at_fixed_values(reduced, forcing)
    sample = _settled(Homotopy(equations, averaged).orbit(x, 0.0))
    if sample is None or sample.spectrum.unstable:
        sample = _settled(attractor(equations, nudged(sample.solution) if sample else x, 0.0))
    if sample is None:  # populations that persist on average may die out too slowly for integration to show it
        sample = _settled(attractor(equations, np.where(dynamics.nonnegative, 0.0, x), 0.0))
    return sample.solution if sample and not sample.spectrum.unstable else None


def _settled(guess: Solution | None) -> Sample | None:
    try:
        return OrbitProblem(guess).settle(guess).data if guess else None
    except StepRejected:
        return None


def moved_orbit(orbit: Solution, p: Array) -> Solution:
    """The orbit at the nearby parameter values `p`, on the same intervals. May raise StepRejected."""
    field = Field(orbit.field.equations.at(np.append(p, 0.0)), orbit.field.chart, orbit.field.multiple)
    if len(breaks := field.breaks(0.0)) != len(orbit.mesh.breaks):
        raise StepRejected("the number of switches of the forcing within a period changes")
    guess = Solution(field, orbit.mesh.moved_to(breaks), orbit.u)
    problem, axis = OrbitProblem(guess), np.append(np.zeros(len(orbit.u) - 1), 1.0)
    return Solution(field, guess.mesh, correct(problem, guess.u, axis, problem.scale(guess.u)).u)
