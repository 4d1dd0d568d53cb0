"""The periodic disease-free state of a seasonal model, at which its R0 is taken with or without delays."""

import numpy as np

from bifurcation.epidemic.next_generation import NextGeneration
from bifurcation.epidemic.splitting import Split
from bifurcation.errors import NumericalError
from bifurcation.frozen import Array
from bifurcation.model.expression import to_text
from bifurcation.model.model import Model
from bifurcation.periodic.collocation.extremes import extremes
from bifurcation.periodic.seasonal.forcing import Forcing, with_mean_coefficients
from bifurcation.periodic.seasonal.stable_state import stable_orbit
from bifurcation.results.reproduction import Reproduction
from bifurcation.system.reduction import Reduced

NO_DISEASE_FREE_STATE = "the model has no disease-free state: at some times infection arises from none"


class Seasons:
    """`orbit` is that state, of the model `reduced` without its infected states. It is sought from `equilibrium`.

    `autonomous` is the next-generation matrix of the model with its coefficients averaged.
    """

    def __init__(self, stated: Model, reduced: Reduced) -> None:
        self.reduced, self.system, self.p = reduced, reduced.dynamics.system, reduced.p
        self.forcing = Forcing(self.system)
        self.forcing.check(self.p)
        averaged = with_mean_coefficients(stated)
        self.autonomous = NextGeneration(averaged, stated.infected)
        rest = self.autonomous.state(self.p)
        self.first_guess = 0.0
        if all(pulse.set.keys().isdisjoint(stated.infected) for pulse in stated._structure.pulses):
            self.first_guess = self.autonomous.radius(*self.autonomous.matrices(rest, self.p))  # checks the split too
        state = self.autonomous.reduced.dynamics.named_point(rest, self.p)
        self.equilibrium = np.array([state[name] for name in reduced.dynamics.names])
        if (orbit := stable_orbit(reduced, self.forcing, averaged, self.equilibrium)) is None:
            raise NumericalError(
                "no stable periodic disease-free state was found, so there is no R0. `simulate` with the infected "
                "states at 0 shows what the rest of the model does."
            )
        self.orbit = orbit

    def families(self) -> dict[str, Array]:
        """Where each parameter lies in p. A family of them is raised together."""
        stems = np.array([name.partition("[")[0] for name in self.system.parameter_names])
        return {stem: stems == stem for stem in stems.tolist()}

    def result(self, model: Model, split: Split, radius: float, slopes: dict[str, float]) -> Reproduction:
        """Its `state` is the time average of the orbit."""
        names = (self.system.state_names[index] for index in self.reduced.dynamics.shown)
        state = dict(zip(names, extremes(self.orbit)[0].tolist(), strict=True))
        warnings = [*self.reduced.notes, *self.autonomous.residents.notes, *split.notes]
        if not radius:
            warnings.append("No new infection arises to first order at this state, so R0 is 0. Check the split.")
        elif missing := [name for name in model.parameters if name.partition("[")[0] not in slopes]:
            warnings.append(
                f"There is no elasticity to {', '.join(missing)}: a change would break the forcing's pattern."
            )
        return Reproduction(
            model=model,
            R0=radius,
            state={name: value for name, value in state.items() if name in model.states},
            elasticity=slopes,
            infected=self.autonomous.names,
            new_infections={name: to_text(tree) for name, tree in split.new.items()},
            transfers={name: to_text(tree) for name, tree in split.other.items()},
            warnings=warnings,
        )
