"""Short names and steady colours for branches and regions: different states differ in both."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from bifurcation.model.model import Model
from bifurcation.plotting.diagrams.abscissa import PERIODIC, SAME_END
from bifurcation.plotting.layout import text
from bifurcation.plotting.style import BLUE, COLOURS, GREEN, GREY, MORE_COLOURS, RED
from bifurcation.results.branch import Branch
from bifurcation.results.diagram import Diagram
from bifurcation.results.ordinate import by_prominence, is_level
from bifurcation.system.system import compile_model

DISEASE_FREE, ENDEMIC, OTHERS, ZERO = "disease-free", "endemic", "others", "zero state"
LONGER = "longer periods"
_USUAL_COLOURS = {
    LONGER: GREY,
    DISEASE_FREE: BLUE,
    ZERO: BLUE,
    ENDEMIC: RED,
    "cycles": GREEN,
    "period 1": RED,
    OTHERS: GREY,
}
_MOST_NAMES = 6  # of steady states; each period has its name besides
_LONGEST_NAMED = 8  # periods
_MOST_LISTED = 3
_MOST_STRAINS_NAMED = 2

States = frozenset[str]
_SAME_PERIOD = 1e-3  # relative: far above the error of a period, and below the gap between two branches


def branch_names(diagram: Diagram) -> list[str]:
    """A name for each branch. It is empty if nothing sets the branch apart."""
    model, branches = diagram.model, diagram.branches
    present = [_present(model, branch) for branch in branches]
    infected = [states & frozenset(model.infected) for states in present]
    strains = _Strains(model, infected)
    names = [
        strains.name(states) if states and branch.name == ENDEMIC else text.literal(branch.name)
        for branch, states in zip(branches, infected, strict=True)
    ]
    healthy = frozenset(model._nonnegative) - frozenset(model.infected)
    for name in set(names):
        alike = [index for index, other in enumerate(names) if other == name]
        somewhere = frozenset().union(*(present[index] for index in alike)) & healthy
        # Those who recover from an absent strain are absent too, which is not worth saying.
        for index in alike if name in ("", DISEASE_FREE, ENDEMIC) else ():
            if absent := somewhere - present[index]:
                lacking = f"no {_listed(model, absent)}" if present[index] else ZERO
                names[index] = f"{name}, {lacking}" if name else lacking
    if len(set(names)) > _MOST_NAMES:
        telling = [name for name, branch in zip(names, branches, strict=True) if (branch.unstable == 0).any()]
        kept = sorted({*telling, *({DISEASE_FREE, ENDEMIC} & set(names))}, key=rank)[: _MOST_NAMES - 1]
        names = [name if name in kept else OTHERS for name in names]
    multiples = [_multiple(diagram, branch) for branch in branches]
    several = len({multiple for multiple in multiples if multiple}) > 1 or max(multiples, default=0) > 1
    names = [_with_motion(model, *known, several) for known in zip(branches, names, multiples, strict=True)]
    fullest = "coexistence" if any(name.startswith("no ") for name in names) else "equilibria" if any(names) else ""
    return [name or fullest for name in names]


def _with_motion(model: Model, branch: Branch, name: str, multiple: int, several_periods: bool) -> str:
    if branch.kind not in PERIODIC:
        values = next(iter(branch.parameters.values()))
        return "line of equilibria" if len(values) > 1 and is_level(values) else name
    if multiple > _LONGEST_NAMED:
        return LONGER
    if branch.kind == "cycle" and model.time != "discrete":
        motion = "cycles" if multiple == 1 else f"period ×{multiple}"
    elif name == OTHERS or not several_periods or (multiple == 1 and name not in ("", ENDEMIC)):
        return name or ("periodic" if model.pulses else "seasonal")
    else:
        motion = f"period {multiple}"
    return motion if name in ("", ENDEMIC) else f"{motion}, {name}"


def _multiple(diagram: Diagram, branch: Branch) -> int:
    """How many seasons an orbit lasts, or how many times a cycle's period has doubled, as 1, 2, 4; 0 if steady."""
    if branch.kind not in PERIODIC or branch.period is None:
        return 0
    if branch.kind == "cycle" and diagram.model.time == "discrete":
        return round(branch.period.max())
    if branch.kind == "forced":
        system = compile_model(diagram.model)
        first = diagram.model.set({name: float(values[0]) for name, values in branch.parameters.items()})
        return max(1, round(branch.period[0] / system.constant(system.period, system.parameter_vector(first))[0]))
    (parameter,) = diagram.ranges
    for end, index in zip(branch.ends, (0, -1), strict=True):
        for parent in diagram.branches if end.reason == "period-doubling" else ():
            if parent.kind == "cycle" and parent.period is not None and parent is not branch:
                there = np.isclose(parent.parameters[parameter], branch.parameters[parameter][index], rtol=SAME_END)
                if (there & np.isclose(2 * parent.period, branch.period[index], rtol=_SAME_PERIOD)).any():
                    return 2 * _multiple(diagram, parent)
    return 1


def _present(model: Model, branch: Branch) -> States:
    states = branch.states
    return frozenset(n for n in model.equations if any(k in states and states[k].any() for k in model._expand([n])))


def _listed(model: Model, names: Collection[str]) -> str:
    ordered = [text.typeset(model, name) for name in model._compartments(n for n in model.equations if n in names)]
    return ", ".join(ordered if len(ordered) <= _MOST_LISTED else [*ordered[: _MOST_LISTED - 1], "…"])


class _Strains:
    """The smallest sets of infected states that persist on their own. Each goes by its most prominent state."""

    def __init__(self, model: Model, supports: Iterable[States]) -> None:
        self.model, self.supports = model, {states for states in supports if states}
        self.whole = frozenset().union(*self.supports)
        smallest = [one for one in self.supports if not any(other < one for other in self.supports)]
        self.strains = {by_prominence([name for name in model.infected if name in one])[0]: one for one in smallest}

    def name(self, states: States) -> str:
        if states == self.whole and (len(self.supports) == 1 or states >= frozenset(self.model.infected)):
            return ENDEMIC
        if named := self._by_cycles(states):
            return named
        held = self._held(states)
        if len(self.strains) > _MOST_STRAINS_NAMED + 1:
            return f"{len(held)} strain{'s' * (len(held) > 1)}"
        if any(other != states and self._held(other) == held for other in self.supports):
            everything = self.whole | frozenset(self.model.infected)
            if len(held) > 1 or states not in self.strains.values():
                return f"{ENDEMIC}, no {_listed(self.model, everything - states)}"
        return f"{_listed(self.model, held)} only"

    def _by_cycles(self, states: States) -> str:
        """The model's own names for its strains, unless they fail to tell this set of states from another."""
        title, strains = self.model._strain_title(states), self.model._strains
        if not title or any(self.model._strain_title(other) == title for other in self.supports - {states}):
            return ""
        if len(strains) > _MOST_STRAINS_NAMED + 1 and len(self.supports) >= _MOST_NAMES:
            count = sum(not states.isdisjoint(strain.states) for strain in strains)
            return f"{count} strain{'s' * (count > 1)}"
        return text.literal(title)

    def _held(self, states: States) -> list[str]:
        return [name for name, strain in self.strains.items() if strain <= states]


def outcomes_of(model: Model, names: Sequence[str]) -> list[list[str]]:
    """What is stable in each of a plane's regions, in names as short as those of branches."""
    only = re.compile(rf"{ENDEMIC} \(([^()]*) only\)")
    lists = {found: frozenset(found.split(", ")) for name in names for found in only.findall(name)}
    lists = {found: states for found, states in lists.items() if states <= frozenset(model.infected)}
    strains = _Strains(model, [*lists.values(), frozenset(model.infected)])
    state = "|".join(map(re.escape, sorted(model.equations, key=len, reverse=True)))
    listing = re.compile(rf"(?:(?<=\()|(?<=, )|(?<=\(no )|(?<=without ))(?:{state})(?=[,)]| only| and|$)")

    def short(part: str) -> str:
        if (found := only.fullmatch(part)) and found[1] in lists:
            return strains.name(lists[found[1]])
        if found and found[1].isidentifier():  # a strain by its name
            return f"{text.literal(found[1])} only"
        part = re.sub(rf"^{ENDEMIC} \((strains? [^()]*)\)$", r"\1", part)
        return listing.sub(lambda name: text.typeset(model, name[0]), text.literal(part))

    # A comma also separates the states in "without x, y".
    between = re.compile(rf"(?: and (?!\d+ more)| or |, (?!(?:{state})(?:,| and| or|$)))(?![^()]*\))")
    return [[short(part) for part in between.split(name)] for name in names]


def rank(name: str) -> tuple[object, ...]:
    numbers = [int(digits) for digits in re.findall(r"\d+", name)]
    is_empty, is_periodic = name.startswith((DISEASE_FREE, ZERO)), name.startswith(("cycles", "period"))
    return (
        name in (OTHERS, LONGER),
        not is_empty,
        is_periodic,
        name not in (*_USUAL_COLOURS, "equilibria"),
        numbers,
        name,
    )


def colours_for(names: Sequence[str], given: dict[str, str], chosen: Mapping[str, str] | None = None) -> dict[str, str]:
    """A colour for each name, whatever the order in which the branches were found. `given` holds those in use."""
    given.update(chosen or {})
    order = sorted(set(names), key=rank)
    for name in sorted(order, key=lambda name: name not in _USUAL_COLOURS):
        if name not in given:
            wishes = [_USUAL_COLOURS.get(name), *COLOURS[:-2], *MORE_COLOURS]
            given[name] = next((colour for colour in wishes if colour and colour not in given.values()), GREY)
    return {name: given[name] for name in order}
