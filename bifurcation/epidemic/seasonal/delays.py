"""R0 of a seasonal model with delays (Zhao, Journal of Dynamics and Differential Equations 29, 2017).

It is the number by which new infections must be divided for the largest Floquet multiplier of the infected states,
at the periodic disease-free state, to be 1.
"""

import numpy as np

from bifurcation.continuation.roots import find_root
from bifurcation.epidemic.seasonal.resident import NO_DISEASE_FREE_STATE, Seasons
from bifurcation.epidemic.splitting import split_infections
from bifurcation.errors import InputError, NumericalError, StepRejected
from bifurcation.frozen import Array
from bifurcation.model.expression import to_text
from bifurcation.model.model import Model
from bifurcation.model.spelling import unused_name
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import settled
from bifurcation.periodic.floquet.multipliers import Monodromy
from bifurcation.periodic.ordinary import require_moderate_size
from bifurcation.results.reproduction import Reproduction
from bifurcation.system.reduction import disease_free_part, reduce_model

_BRACKET_STEP, _WIDEST_BRACKET = 0.1, 25.0  # in the logarithm of R0
_ROOT_PRECISION = 1e-10  # the multipliers are no more exact
_RESPONDS = 1e-6  # a change in the logarithm of a multiplier, over one step of the bracket, that is not error
_STEP, _DIGITS = 1e-3, 5  # a central difference over this step in ln p is good to about these decimals


class DelayedSeasons(Seasons):
    """The model with its new infections divided by one more parameter, at its periodic disease-free state."""

    def __init__(self, model: Model) -> None:
        self.split = split_infections(model, model.infected)
        self._divisor = divisor = unused_name("divisor", model._structure.roles)
        rates = {name: to_text(tree) for name, tree in model._structure.equations.items()}
        for name, new in self.split.new.items():
            rates[name] = f"({to_text(new)})/{divisor} + ({to_text(self.split.other[name])})"
        divided = model.replace(equations=rates, parameters={**model.to_dict().get("parameters", {}), divisor: 1.0})
        whole = reduce_model(divided)
        whole = disease_free_part(whole) or whole
        require_moderate_size(whole.dynamics.size)
        super().__init__(divided, reduced := reduce_model(divided, without=whole.dynamics.system.infected))
        resident = self.orbit
        x = reduced.dynamics.lift(resident.states.reshape(resident.mesh.nodes.size, -1), self.p)[:, whole.dynamics.kept]
        equations = OrbitEquations(whole.dynamics, self.p, whole.index(divisor), (0.5, 2.0), self.forcing)
        chart = equations.chart(x, 1.0)
        if not chart.absent[whole.dynamics.infected].all():
            raise InputError(NO_DISEASE_FREE_STATE)
        profile = chart.coordinates(x).reshape(*resident.mesh.nodes.shape, len(chart.present))
        self._whole_orbit = Solution.of(Field(equations, chart), resident.mesh, profile, np.ones(1))
        self._whole_orbit = self._settled(self.p)

    def _settled(self, p: Array) -> Solution:
        """May raise StepRejected."""
        old = self._whole_orbit
        field = Field(old.field.equations.at(p), old.field.chart)
        breaks = field.breaks(1.0)
        return settled(
            Solution(field, old.mesh.moved_to(breaks) if len(breaks) == len(old.mesh.breaks) else old.mesh, old.u)
        )

    def _growths(self, orbit: Solution, logarithm: float) -> Array:
        """The logarithm of the largest multiplier of each block of absent states, given that of the divisor."""
        moved = Solution(orbit.field, orbit.mesh, np.append(orbit.u[:-1], np.exp(logarithm)))
        return np.array([block[0].real for block in Monodromy(moved).spectrum().blocks[1:]])

    def radius(self) -> float:
        if not self.first_guess:
            return 0.0
        near = float(np.log(self.first_guess))
        here, beside = (self._growths(self._whole_orbit, near + step) for step in (0.0, _BRACKET_STEP))
        self._responding = np.abs(here - beside) > _RESPONDS
        at_near = here[self._responding].max(initial=-np.inf)
        step = _BRACKET_STEP if at_near > 0 else -_BRACKET_STEP

        def growth(logarithm: float) -> float:
            return self._growth(self._whole_orbit, logarithm)

        while not (at_far := growth(near + step)) * at_near < -(_ROOT_PRECISION**2):
            if abs(at_near) < _ROOT_PRECISION:
                return float(np.exp(near))
            near, at_near, step = near + step, at_far, 2 * step
            if abs(step) > _WIDEST_BRACKET:
                raise NumericalError("the periodic R0 did not converge; `diagram` finds the threshold")
        return float(np.exp(find_root(growth, near, near + step, at_near, at_far, _ROOT_PRECISION)))

    def _growth(self, orbit: Solution, logarithm: float) -> float:
        return float(self._growths(orbit, logarithm)[self._responding].max(initial=-np.inf))

    def elasticities(self, radius: float) -> dict[str, float]:
        """Those of the parameters that can change alone."""
        level, slopes = float(np.log(radius)), {}
        per_radius = self._growth(self._whole_orbit, level - _STEP) - self._growth(self._whole_orbit, level + _STEP)
        for name, members in self.families().items():
            if name == self._divisor:
                continue
            sides = [self.p * np.exp(step * members) for step in (_STEP, -_STEP)]
            try:
                self.forcing.check(sides[0])
                above, below = (self._growth(self._settled(p), level) for p in sides)
            except (InputError, StepRejected):
                continue
            slopes[name] = round((above - below) / per_radius, _DIGITS) + 0.0
        return slopes


def delayed_reproduction(model: Model, *, with_elasticities: bool = True) -> Reproduction:

    with np.errstate(all="ignore"):
        try:
            seasons = DelayedSeasons(model)
            radius = seasons.radius()
        except (StepRejected, np.linalg.LinAlgError) as trouble:
            raise NumericalError(f"the periodic R0 could not be computed: {trouble}") from None
        slopes = seasons.elasticities(radius) if radius and with_elasticities else {}
        return seasons.result(model, seasons.split, radius, slopes)
