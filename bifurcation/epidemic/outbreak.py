"""The peak and the final size of an outbreak, from a simulation that also sums the new infections."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bifurcation import progress
from bifurcation.epidemic.control import critical_values
from bifurcation.epidemic.next_generation import require_infected
from bifurcation.epidemic.scan import spread_over
from bifurcation.epidemic.splitting import split_infections
from bifurcation.errors import BifurcationError, InputError, NumericalError
from bifurcation.frozen import Array
from bifurcation.model.expression import Expression, Name, to_text, total
from bifurcation.model.model import Model
from bifurcation.model.parameter import read_constant
from bifurcation.model.spelling import unused_name
from bifurcation.results.ordinate import by_prominence, leading_infected
from bifurcation.results.outbreaks import Outbreaks
from bifurcation.results.trajectory import Trajectory
from bifurcation.simulation.simulate import simulate
from bifurcation.system.changes import read_ranges
from bifurcation.system.quantity import check_quantity
from bifurcation.turns import takes_turns

_STEPS = 32
_GROWTH = 8  # of the time simulated, from one attempt to the next
_MOST_ATTEMPTS = 14
_OVER = 1e-9  # of their peak: the infected that are left when an outbreak has ended
_MOST_INFECTIONS = 5  # for each member of the population; with more, infection is endemic
_LEVEL = 1e-6  # relative: the infected change by less than this once they are at rest
_STILL_GOING = 1e-3  # of the peak


@dataclass(frozen=True)
class Outbreak:
    """`final_size` is NaN if infection goes on for ever, and `peak_time` if the quantity only levels off.

    After the time `end`, too few are infected to see.
    """

    peak: float
    peak_time: float
    final_size: float
    end: float
    warnings: Sequence[str]


class OutbreakMeter:
    """Measures the outbreak of `model` for any values of its parameters.

    Only the hosts of `quantity` count towards the final size: the infected states that exchange members with its own.
    """

    def __init__(self, model: Model, quantity: str | None = None, until: float | None = None) -> None:
        require_infected(model)
        self.quantity = quantity or leading_infected(model)
        self.until = None if until is None else read_constant(until, ("until",))
        structure, split = model._structure, split_infections(model, model.infected)
        check_quantity(model, self.quantity)
        named = structure.states_in(
            check_quantity(model, self.quantity.partition("[")[0] if model.network else self.quantity)
        )
        hosts = set(named).intersection(model.infected) or {by_prominence(model.infected)[0]}
        links = [{name, *structure.states_in(tree).intersection(model.infected)} for name, tree in split.other.items()]
        for _ in links:
            hosts = hosts.union(*(link for link in links if link & hosts))
        self.counted = [name for name in model.infected if name in hosts and to_text(split.new[name]) != "0"]
        if not self.counted:
            raise InputError(f"no term brings new infections to '{self.quantity}'; state them in [new_infections]")
        # A class that nobody leaves, such as a count of cases, is as full after an outbreak as it ever was.
        leaving = [name for name in model.infected if _has_way_out(model, name, split.other[name])]
        self._active = model._expand(leaving or model.infected)
        self._sum = unused_name("infections", structure.roles)
        rate = total([split.new[name] for name in self.counted] + [Name(self._sum)] * (model.time == "discrete"))
        self.model = model.replace(
            equations={**model.equations, self._sum: rate}, initial={**model.initial, self._sum: 0}
        )

    def __call__(self, values: Mapping[str, float], with_size: bool = True) -> Outbreak:
        """Without `with_size`, nothing is said of what bears only on the final size."""
        model = self.model.set(values)
        run, has_size = self._whole(model) if self.until is None else (simulate(model, self.until), True)
        infected, warnings = self._infected(run), list(run.warnings)
        if not infected.any():
            raise InputError("nobody is infected at the start, so there is no outbreak; give a value in [initial]")
        if with_size and not has_size:
            warnings.append("Infection does not die out, so there is no final size. Give a time to stop (--until).")
        elif self.until is not None and infected[-1] > (_STILL_GOING if with_size else 0.5) * infected.max():
            warnings.append(f"The outbreak is not over at t = {self.until:g}: its peak and size are those so far.")
        curve = run.evaluate(self.quantity)
        time, peak = _highest(run.time, curve, is_located=self.quantity in run.states or model.time == "discrete")
        if self.until is None and curve[0] < (1 - _LEVEL) * peak <= curve[-1]:
            time = np.nan  # it levels off, and any time would only be where the run was stopped
        end = float(run.time[np.flatnonzero(infected >= _STILL_GOING * infected.max())[-1]])
        return Outbreak(peak, time, float(run.evaluate(self._sum)[-1]) if has_size else np.nan, end, warnings)

    def _infected(self, run: Trajectory) -> Array:
        return np.abs([run.states[name] for name in self._active]).sum(axis=0)

    def _whole(self, model: Model) -> tuple[Trajectory, bool]:
        """The outbreak, and whether it ends. The unit of time is unknown, so longer and longer runs are tried."""
        for attempt in range(2, _MOST_ATTEMPTS):
            run = simulate(model, model.start_time + float(_GROWTH) ** attempt)
            infected = self._infected(run)
            if len(ended := np.flatnonzero(infected <= _OVER * np.maximum.accumulate(infected))):
                last = ended[0] + 1  # with births, a second outbreak may follow
                if infected[last:].max(initial=0) > _STILL_GOING * infected.max():
                    run = replace(run, warnings=[*run.warnings, "Infection returns later; this is the first outbreak."])
                return _up_to(run, last), True
            population = max(
                sum(abs(v[k]) for n, v in run.states.items() if n.partition("[")[0] != self._sum) for k in (0, -1)
            )
            infections = run.evaluate(self._sum)
            if infections[-1] > _MOST_INFECTIONS * population:
                break
            # Infection for life: the infected stay, but the outbreak is over once none are added.
            last = np.flatnonzero(infections >= (1 - _OVER) * infections[-1])[0]
            is_level = np.ptp(infected[last:]) <= _LEVEL * infected[-1]
            if last and is_level and run.time[last] - run.time[0] < (run.time[-1] - run.time[0]) / 2:
                return _up_to(run, last + 1), True
        return run, False


def _has_way_out(model: Model, name: str, transfers: Expression) -> bool:
    structure = model._structure
    return model.time == "discrete" or name in structure.states_in(transfers) or "delay" in structure.uses(transfers)


def _up_to(run: Trajectory, count: int) -> Trajectory:
    return replace(run, time=run.time[:count], states={name: values[:count] for name, values in run.states.items()})


def _highest(time: Array, values: Array, is_located: bool) -> tuple[float, float]:
    """A simulation reports each state's peaks. That of an expression is found by a parabola through three points."""
    top = int(values.argmax())
    if not is_located and 0 < top < len(values) - 1:
        near = slice(top - 1, top + 2)
        slopes = np.diff(values[near]) / np.diff(time[near])
        if (curvature := (slopes[1] - slopes[0]) / (time[top + 1] - time[top - 1])) < 0:
            slope = slopes[0] + curvature * (time[top] - time[top - 1])
            return float(time[top] - slope / (2 * curvature)), float(values[top] - slope**2 / (4 * curvature))
    return float(time[top]), float(values[top])


@takes_turns
def outbreak_sizes(
    model: Model, vary: Mapping[str, tuple[float, float]], *, quantity: str | None = None, until: float | None = None
) -> Outbreaks:
    """The peak of `quantity` and the final size, as one parameter runs over its (low, high) range.

    `quantity` is an infected state by default. Each outbreak runs to its end, or to `until`.
    """
    model, ranges = read_ranges(model, vary)
    if len(ranges) != 1:
        raise InputError(f"outbreaks are drawn against one parameter, not {len(ranges)}; `sweep` takes any number")
    ((name, (low, high)),) = ranges.items()
    meter, critical = OutbreakMeter(model, quantity, until), list[float]()
    with suppress(BifurcationError), progress.listening(None):  # a model with a lockdown has outbreaks but no R0
        critical = list(critical_values(model, ranges).values)
    beside = np.outer(critical, [1, 1]) + (high - low) / (3 * _STEPS) * np.array([-1, 1])  # the curves turn sharply
    values = np.union1d(spread_over(low, high, _STEPS), np.clip([*critical, *beside.ravel()], low, high))
    rows, notes, failures = np.full((3, len(values)), np.nan), dict[str, list[float]](), list[NumericalError]()
    for index, value in enumerate(values.tolist()):
        try:
            with progress.listening(None):
                found = meter({name: value})
            rows[:, index], remarks = (found.peak, found.peak_time, found.final_size), found.warnings
        except NumericalError as error:
            failures.append(error)
            remarks = [f"No outbreak is given: {error}."]
        for remark in remarks:
            notes.setdefault(remark, []).append(value)
        progress.advance("outbreaks", len(values))
    if len(failures) == len(values):
        raise failures[0]
    warnings = [
        remark
        if len(where) == len(values)
        else f"At {len(where)} values of {name}, from {where[0]:g} to {where[-1]:g}: {remark}"
        for remark, where in notes.items()
    ]
    peak, peak_time, size = rows
    return Outbreaks(
        model, {name: values}, meter.quantity, meter.counted, peak, peak_time, size, meter.until, critical, warnings
    )
