"""All the equilibria at one set of parameter values."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bifurcation.equilibria.balance import at_rest
from bifurcation.equilibria.caveats import CONTINUUM, PARTIAL_SPECTRUM, search_caveats
from bifurcation.equilibria.continuum import parts
from bifurcation.equilibria.naming import state_name
from bifurcation.equilibria.search.expected_states import physical_seeds
from bifurcation.equilibria.search.multistart import COSTLY_ABOVE, Search, Seed
from bifurcation.errors import InputError, NumericalError, StepRejected, equalities, listing
from bifurcation.model.model import Model
from bifurcation.results.equilibria import Equilibria, Equilibrium
from bifurcation.stability.interface import spectra_on
from bifurcation.stability.spectrum import Spectrum
from bifurcation.system.autonomy import without_idle_time
from bifurcation.system.reduction import Reduced, reduce_model

NONE_FOUND = "No equilibrium was found. [initial] values near one would help the search."
_MAX_ROUNDS = 12
_CLOSE = 1e-4  # relative; a triple root is only known to about 1e-5
_DENSE_UP_TO = 1500  # at a single point, every eigenvalue is affordable for longer than along a branch


def search_equilibria(model: Model) -> Equilibria:
    """Search for every equilibrium of `model`, and give each one's eigenvalues."""
    found = [_equilibria_of(part) for part in parts(without_idle_time(model))]
    equilibria = in_order(rest for part in found for rest in part)
    return Equilibria(equilibria, list(dict.fromkeys(warning for part in found for warning in part.warnings)))


def in_order(equilibria: Iterable[Equilibrium]) -> list[Equilibrium]:
    return sorted(equilibria, key=lambda rest: (bool(rest.negative), rest.unstable))


def equilibria_at(model: Model, states: Sequence[Mapping[str, float]]) -> list[Equilibrium]:
    """With their eigenvalues: states that are known, by other means, to be at rest."""
    if not states:
        return []
    search = Search(reduce_model(model))
    seeds = [search.seed_at(state, 0.0) for state in states]
    return [_described(search, seed, _spectrum(search, seed, _DENSE_UP_TO)) for seed in seeds]


def _described(search: Search, seed: Seed, spectrum: Spectrum) -> Equilibrium:
    state = search.dynamics.named_point(seed.x, search.p)
    name, negative = state_name(search.reduced.model, state), search.region.negative(state)
    roots = spectrum.eigenvalues()
    multipliers = roots if search.dynamics.system.is_map else None
    return Equilibrium(state, spectrum.unstable, roots, name, negative, multipliers=multipliers)


def _equilibria_of(reduced: Reduced) -> Equilibria:
    model = reduced.model
    require_autonomous(reduced)
    if not reduced.dynamics.size:  # the conserved totals fix every state
        state = reduced.dynamics.named_point(np.zeros(0), reduced.p)
        return Equilibria([Equilibrium(state, 0, np.zeros(0, complex), state_name(model, state))], reduced.notes)
    search = Search(reduced)
    found, warnings = settle(
        search, quiet_rounds=3 if reduced.dynamics.size <= COSTLY_ABOVE else 1, known=physical_seeds(search)
    )
    if any(spectrum.partial for _, spectrum in found):
        warnings.append(PARTIAL_SPECTRUM)
    if not found:
        warnings.append(NONE_FOUND)
    found.sort(key=lambda pair: (pair[1].unstable, pair[0].face.sum(), *pair[0].x))
    equilibria = [_described(search, seed, spectrum) for seed, spectrum in found]
    equilibria.sort(key=lambda point: bool(point.negative))
    numbers = [str(number) for number, point in enumerate(equilibria, start=1) if point.negative]
    places = [f"at {'equilibria' if len(numbers) > 1 else 'equilibrium'} {listing(numbers)}"]
    warnings += search.region.warning(places, {name for point in equilibria for name in point.negative})
    return Equilibria(equilibria, [*reduced.notes, *search_caveats(search), *warnings])


def require_autonomous(reduced: Reduced) -> None:
    if reduced.dynamics.system.uses_time:
        cause = "states jump at the pulses" if reduced.model.pulses else "the equations depend on t"
        raise InputError(
            f"{cause}, so the model has no equilibria. With a `period`, `diagram` follows its "
            "periodic states; `simulate` always works."
        )


def settle(
    search: Search, quiet_rounds: int, dense_up_to: int = _DENSE_UP_TO, known: Sequence[Seed] = ()
) -> tuple[list[tuple[Seed, Spectrum]], list[str]]:
    """Search until `quiet_rounds` in a row add nothing. Of a continuum, the first point is kept for each face."""
    found: list[tuple[Seed, Spectrum]] = []
    singular: dict[bytes, Seed] = {}
    warnings, quiet = [], 0
    while quiet < quiet_rounds:
        if search.rounds == _MAX_ROUNDS:
            warnings.append("The search was still finding new equilibria when it stopped; there may be more.")
            break
        quiet += 1
        for seed in [*(() if search.rounds else known), *search.round()]:
            if any(_is_same(search, seed, other) for other, _ in found):
                continue
            spectrum = _spectrum(search, seed, dense_up_to)
            if spectrum.is_singular and singular.setdefault(seed.face.tobytes(), seed) is not seed:
                warnings = [CONTINUUM + " One point of it is shown."]
                continue
            found.append((seed, spectrum))
            quiet = 0
    return found, warnings


def _is_same(search: Search, one: Seed, two: Seed) -> bool:
    """An ill-conditioned equilibrium is found with different last digits, and is at rest all the way between."""
    close = bool((np.abs(one.x - two.x) <= _CLOSE * np.abs(two.x)).all())
    return close and bool(at_rest(search.dynamics, (one.x + two.x)[None] / 2, search.p)[0])


def _spectrum(search: Search, seed: Seed, dense_up_to: int) -> Spectrum:
    try:
        with np.errstate(all="ignore"):
            return spectra_on(search.faces, seed.face, seed.x, search.p, dense_up_to=dense_up_to).at(seed.x, search.p)
    except StepRejected as rejection:
        state = equalities(dict(zip(search.dynamics.names, seed.x, strict=True)), most=6)
        raise NumericalError(f"the stability of the equilibrium {state} is unknown: {rejection}") from None
