"""Guesses at a subharmonic from the next shorter one.

Epidemics that come every five, six or seven years have basins too small for a search by integration. But they are
alike: one pulse, after a trough that is longer and deeper. So each is sought as the one before, stretched in time.
"""

from contextlib import suppress

import numpy as np

from bifurcation.errors import StepRejected
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.mesh import Mesh
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import settled

_SEASONS = (0.25, 0.0, 0.5, 0.75)  # shifts of the guess, in periods of the forcing


def stretched(orbit: Solution, multiple: int) -> Solution | None:
    """An orbit of `multiple` periods of the forcing, stable or not, if Newton's method finds one from `orbit`."""
    field, ratio = Field(orbit.field.equations, orbit.field.chart, multiple), multiple / orbit.field.multiple
    mesh, peaks = Mesh.even(round(ratio * orbit.mesh.size), field.breaks(orbit.value)), orbit.extent[1]
    for season in _SEASONS:
        profile = orbit.mesh.at(orbit.profile, (mesh.nodes + season / multiple) % 1)
        guess = Solution.of(
            field, mesh, np.where(field.chart.logs, peaks + ratio * (profile - peaks), profile), orbit.scalars
        )

        with suppress(StepRejected):
            if found := settled(guess).primitive():
                return found
    return None
