"""R0 of a seasonal model with delays (Zhao, Journal of Dynamics and Differential Equations 29, 2017).

It is the number by which new infections must be divided for the largest Floquet multiplier of the infected states,
at the periodic disease-free state, to be 1.
"""

import copy

import numpy as np

from bifurcation.continuation.roots import find_root
from bifurcation.epidemic.next_generation import NextGeneration
from bifurcation.epidemic.splitting import split_infections
from bifurcation.errors import InputError, NumericalError, StepRejected
from bifurcation.frozen import Array
from bifurcation.model.expression import to_text
from bifurcation.model.model import Model
from bifurcation.model.spelling import unused_name
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.extremes import extremes
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import OrbitProblem
from bifurcation.periodic.floquet.multipliers import Monodromy
from bifurcation.periodic.ordinary import require_moderate_size
from bifurcation.periodic.seasonal.forcing import Forcing, with_mean_coefficients
from bifurcation.periodic.seasonal.stable_state import stable_orbit
from bifurcation.results.reproduction import Reproduction
from bifurcation.system.reduction import disease_free_part, reduce_model

_BRACKET_STEP, _WIDEST_BRACKET = 0.1, 25.0  # in the logarithm of R0
_ROOT_PRECISION = 1e-10  # the multipliers are no more exact
_RESPONDS = 1e-6  # a change in the logarithm of a multiplier, over one step of the bracket, that is not error
_STEP, _DIGITS = 1e-3, 5  # a central difference over this step in ln p is good to about these decimals


class DelayedSeasons:
    """The model with its new infections divided by one more parameter, at its periodic disease-free state."""

    def __init__(self, model: Model) -> None:
        self.model, self.split = model, split_infections(model, model.infected)
        divisor = unused_name("divisor", model._structure.roles)
        rates = {name: to_text(tree) for name, tree in model._structure.equations.items()}
        for name, new in self.split.new.items():
            rates[name] = f"({to_text(new)})/{divisor} + ({to_text(self.split.other[name])})"
        divided = model.replace(equations=rates, parameters={**model.to_dict().get("parameters", {}), divisor: 1.0})
        whole = reduce_model(divided)
        whole = disease_free_part(whole) or whole
        require_moderate_size(whole.dynamics.size)
        system, self.p, self.index = whole.dynamics.system, whole.p, whole.index(divisor)
        self.forcing = Forcing(system)
        self.forcing.check(self.p)

        averaged = with_mean_coefficients(divided)
        self.autonomous = NextGeneration(averaged, model.infected)
        rest = self.autonomous.state(self.p)
        self._guess = self.autonomous.radius(*self.autonomous.matrices(rest, self.p))
        state = self.autonomous.reduced.dynamics.named_point(rest, self.p)
        self.reduced = reduced = reduce_model(divided, without=system.infected)
        resident = stable_orbit(reduced, self.forcing, averaged, np.array([state[n] for n in reduced.dynamics.names]))
        if resident is None:
            raise NumericalError(
                "no stable periodic disease-free state was found, so there is no R0. `simulate` with the infected "
                "states at 0 shows what the rest of the model does."
            )
        self.resident = resident
        x = reduced.dynamics.lift(resident.states.reshape(resident.mesh.nodes.size, -1), self.p)[:, whole.dynamics.kept]
        equations = OrbitEquations(whole.dynamics, self.p, self.index, (0.5, 2.0), self.forcing)
        chart = equations.chart(x, 1.0)
        if not chart.absent[whole.dynamics.infected].all():
            raise InputError("the model has no disease-free state: at some times infection arises from none")
        profile = chart.coordinates(x).reshape(*resident.mesh.nodes.shape, len(chart.present))
        self._orbit = Solution.of(Field(equations, chart), resident.mesh, profile, np.ones(1))
        self._orbit = self._settled(self.p)

    def _settled(self, p: Array) -> Solution:
        """May raise StepRejected."""
        equations = copy.copy(self._orbit.field.equations)
        equations.p = p
        field, mesh = Field(equations, self._orbit.field.chart), self._orbit.mesh
        breaks = field.breaks(1.0)
        guess = Solution(field, mesh.moved_to(breaks) if len(breaks) == len(mesh.breaks) else mesh, self._orbit.u)
        problem = OrbitProblem(guess)
        problem.wants_multipliers = False
        return problem.settle(guess).data.solution

    def _growths(self, orbit: Solution, logarithm: float) -> Array:
        """The logarithm of the largest multiplier of each block of absent states, given that of the divisor."""
        moved = Solution(orbit.field, orbit.mesh, np.append(orbit.u[:-1], np.exp(logarithm)))
        return np.array([block[0].real for block in Monodromy(moved).spectrum().blocks[1:]])

    def radius(self) -> float:
        if not self._guess:
            return 0.0
        near = float(np.log(self._guess))
        here, beside = (self._growths(self._orbit, near + step) for step in (0.0, _BRACKET_STEP))
        self._responding = np.abs(here - beside) > _RESPONDS
        at_near = here[self._responding].max(initial=-np.inf)
        step = _BRACKET_STEP if at_near > 0 else -_BRACKET_STEP

        def growth(logarithm: float) -> float:
            return self._growth(self._orbit, logarithm)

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
        """A family of parameters is raised together. One that cannot change on its own is left out."""
        level, slopes = float(np.log(radius)), {}
        per_radius = self._growth(self._orbit, level - _STEP) - self._growth(self._orbit, level + _STEP)
        families = np.array([name.partition("[")[0] for name in self.forcing.system.parameter_names])
        for name in dict.fromkeys(np.delete(families, self.index).tolist()):
            sides = [self.p * np.exp(step * (families == name)) for step in (_STEP, -_STEP)]
            try:
                self.forcing.check(sides[0])
                above, below = (self._growth(self._settled(p), level) for p in sides)
            except (InputError, StepRejected):
                continue
            slopes[name] = round((above - below) / per_radius, _DIGITS) + 0.0
        return slopes


def delayed_reproduction(model: Model, *, with_elasticities: bool = True) -> Reproduction:
    """The result's `state` is the time average of the disease-free state."""
    with np.errstate(all="ignore"):
        try:
            seasons = DelayedSeasons(model)
            radius = seasons.radius()
        except (StepRejected, np.linalg.LinAlgError) as trouble:
            raise NumericalError(f"the periodic R0 could not be computed: {trouble}") from None
        slopes = seasons.elasticities(radius) if radius and with_elasticities else {}
        dynamics, split = seasons.reduced.dynamics, seasons.split
        names = (dynamics.system.state_names[index] for index in dynamics.shown)
        state = dict(zip(names, extremes(seasons.resident)[0].tolist(), strict=True))
    warnings = [*seasons.reduced.notes, *seasons.autonomous.residents.notes, *split.notes]
    if not radius:
        warnings.append("No new infection arises to first order at this state, so R0 is 0. Check the split.")
    elif missing := [name for name in model.parameters if name.partition("[")[0] not in slopes]:
        warnings.append(f"There is no elasticity to {', '.join(missing)}: a change would break the forcing's pattern.")
    return Reproduction(
        model=model,
        R0=radius,
        state=state,
        elasticity=slopes,
        infected=seasons.autonomous.names,
        new_infections={name: to_text(tree) for name, tree in split.new.items()},
        transfers={name: to_text(tree) for name, tree in split.other.items()},
        warnings=warnings,
    )
