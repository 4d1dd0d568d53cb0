"""Time integration on SciPy's solvers, which switch to a stiff method when the model needs one."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np
from scipy.integrate import BDF, LSODA

from bifurcation import progress
from bifurcation.errors import InputError, NumericalError, listing
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.model.parameter import read_constant
from bifurcation.model.spelling import resolve
from bifurcation.model.system import System, compile_model
from bifurcation.results.trajectory import Trajectory
from bifurcation.simulation.memory import Augmented

MAX_STEPS = 2_000_000
_INTERVALS = (1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
_TOLERANCE = 1e-10
_SIGNED_FLOOR = 1e-13
_TROUGH_FLOOR = 1e-40  # an epidemic returns from a trough of 1e-30 only if the trough was resolved

Step = tuple[float, Callable[[Array], Array]]


def simulate(
    model: Model, until: float, *, times: Sequence[float] | Array | None = None, history: str = "constant"
) -> Trajectory:
    """Integrate from the model's [initial] state at t = 0 to `until`, and report at `times` (default: evenly).

    Before t = 0 a delayed term is at its initial value if `history` is "constant", and zero if it is "empty".
    """
    until = read_constant(until, ("until",))
    if until <= 0:
        raise InputError(f"the end time must be positive, not {until:g}")
    wanted = None if times is None else _checked_times(times, until)
    system = compile_model(model)
    p = system.parameter_vector(model)
    augmented = Augmented(system, p, resolve(history, ("constant", "empty"), "a kind of history") == "empty")
    notes = []
    if missing := listing(name for name, given in zip(model.states, system.initial_given, strict=True) if not given):
        notes.append(f"[initial] has no value for {missing}, so 0 is used.")
    if not np.isfinite(rates := augmented.rate(0.0, augmented.start)[: augmented.size]).all():
        name = model.states[int(np.argmin(np.isfinite(rates)))]
        raise InputError(" ".join([f"the equation for {name} is not finite at the initial state.", *notes]))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="lsoda")  # a failure is raised below, with its time
        steps: Iterator[Step] | list[Step] = _steps(augmented, system, p, until)
        if wanted is None:
            steps = steps if augmented.is_large else list(steps)
            count = len(steps) if isinstance(steps, list) else 0
            wanted = np.linspace(0, until, next((n for n in _INTERVALS if n >= count), _INTERVALS[-1]) + 1)
        values = _sample(steps, wanted, augmented)
    for name, series, nonnegative in zip(model.states, values, system.nonnegative, strict=True):
        if nonnegative and series.min() < -1e-7 * np.abs(series).max() and len(notes) < 3:
            notes.append(f"{name} is declared non-negative, but falls to {series.min():.3g}.")
    return Trajectory(model, wanted, dict(zip(model.states, values, strict=True)), notes)


def _checked_times(times: Sequence[float] | Array, until: float) -> Array:
    wanted = np.array(times, dtype=float)
    if (
        wanted.ndim != 1
        or not len(wanted)
        or not (np.diff(wanted) > 0).all()
        or not 0 <= wanted[0] <= wanted[-1] <= until
    ):
        raise InputError(f"`times` must rise, and lie between 0 and {until:g}")
    return wanted


def _sample(steps: Iterator[Step] | list[Step], times: Array, augmented: Augmented) -> Array:
    values, done = np.empty((augmented.size, len(times))), 0
    for end, piece in steps:
        if done < len(times) and times[done] <= end:
            upto = int(np.searchsorted(times, end, side="right"))
            values[:, done:upto] = piece(times[done:upto])[: augmented.size]
            done = upto
    values[:, times == 0] = augmented.start[: augmented.size, None]
    return values


def _steps(augmented: Augmented, system: System, p: Array, until: float) -> Iterator[Step]:
    """Each step's end and interpolant. No step is longer than a delay, so the past that it needs is known."""
    lags = sorted({lag for lag, _ in augmented.lags})
    longest = min(lags, default=np.inf)
    if until / longest > MAX_STEPS:
        raise InputError(f"the delay {longest:g} is too short beside the end time {until:g}; write the term without it")
    if system.uses_time:  # a short pulse in t must not be stepped over
        longest = min(longest, until / 1000 if system.period is None else system.constant(system.period, p)[0] / 50)
    # The solution is least smooth where the start echoes through the delays, so the solver restarts there.
    echoes = {sum(terms) for depth in (1, 2, 3) for terms in combinations_with_replacement(lags[:6], depth)}
    time, y, count = 0.0, augmented.start, 0
    floors = _absolute_tolerances(augmented, system, until)
    for stop in sorted({echo for echo in echoes | set(lags) if echo < until * (1 - 1e-9)} | {until}):
        if stop - time < 1e-9 * stop:
            continue
        method, tolerance = (BDF, 100 * _TOLERANCE) if augmented.is_large else (LSODA, _TOLERANCE)
        solver = method(
            augmented.rate, time, y, stop, rtol=tolerance, atol=floors, jac=augmented.jacobian, max_step=longest
        )
        while solver.status == "running":
            solver.step()
            count += 1
            if solver.status == "failed" or count > MAX_STEPS or not np.abs(solver.y).max() < 1e300 or solver.t == time:
                raise NumericalError(_failure(system, time, y, count))
            time, y, piece = solver.t, solver.y, solver.dense_output()
            augmented.remember(time, piece)
            progress.advance("integration")
            yield time, piece


def _absolute_tolerances(augmented: Augmented, system: System, until: float) -> Array:
    """Set by the model's own sizes. A state that can only decay in proportion to itself is followed far down."""
    start = np.abs(augmented.start)
    known = start[start > 0] if start.any() else np.abs(augmented.rate(0.0, augmented.start)) * until * 1e-3
    sizes = np.where(start > 0, start, known[known > 0].min(initial=1.0))
    floors = _SIGNED_FLOOR * sizes
    if not augmented.is_large:
        deep = np.flatnonzero(_vanishing_together(augmented, system))
        floors[deep] = _TROUGH_FLOOR * sizes[deep]
    return floors


def _vanishing_together(augmented: Augmented, system: System) -> Array:
    """The infected states, and those whose rate is zero whenever they are."""
    chosen = np.zeros(len(augmented.start), dtype=bool)
    chosen[system.infected] = not augmented.lags
    generic = np.random.default_rng(0).uniform(0.1, 0.9, len(chosen))
    for index in range(augmented.size if not augmented.lags else 0):
        probe = generic.copy()
        probe[index] = 0.0
        chosen[index] |= augmented.rate(0.0, probe)[index] == 0
    return chosen


def _failure(system: System, time: float, y: Array, count: int) -> str:
    state = y[: len(system.state_names)]
    largest = int(np.abs(state).argmax())
    cause = (
        f"it took over {MAX_STEPS:,} steps"
        if count > MAX_STEPS
        else "the solution blows up or the equations are undefined"
    )
    return f"integration stopped at t = {time:.8g}, where {system.state_names[largest]} = {state[largest]:.6g}: {cause}"
