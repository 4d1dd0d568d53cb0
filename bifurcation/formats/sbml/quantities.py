"""SBML's quantities, sorted into our states, parameters and definitions by what can change them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bifurcation.errors import InputError
from bifurcation.model.dependencies import names_reached, reachable
from bifurcation.model.expression import (
    ZERO,
    Call,
    Expression,
    Name,
    Number,
    calls_in,
    names_in,
    over,
    rewrite,
    times,
)
from bifurcation.model.model import Model
from bifurcation.model.parameter import Parameter
from bifurcation.model.spelling import unused_name


class Quantities:
    """`rates` holds time derivatives, `formulas` what is true at all times, and `starts` what is true at t = 0."""

    def __init__(self) -> None:
        self.described: dict[str, Parameter] = {}
        self.rates: dict[str, Expression] = {}
        self.formulas: dict[str, Expression] = {}
        self.starts: dict[str, Expression] = {}
        self.amounts: list[str] = []  # the states that stand for species in a compartment whose size changes
        self.in_amounts: dict[str, tuple[str, Expression]] = {}  # each such species, with its amount and its volume

    def declare(self, wanted: str, description: Parameter | None = None) -> str:
        name = unused_name(wanted, self.described)
        self.described[name] = description or Parameter(0.0)
        return name

    def is_given(self, name: str) -> bool:
        return name in self.rates or name in self.formulas or name in self.starts

    def add_species(self, species: Mapping[str, tuple[Expression, Expression | None]]) -> None:
        """Each has the volume that turns its amount into its value, and the rate of its amount if it reacts."""
        reacting = [name for name, (_, change) in species.items() if change is not None]
        varying = self.varying(reacting, {name: volume for name, (volume, _) in species.items()})
        for name, (volume, change) in species.items():
            if isinstance(volume, Name) and volume.name in varying:
                # Growth of a compartment dilutes what is in it, so here the amount is the state.
                amount = self.declare(f"{name}_amount")
                self.starts[amount] = times(self.starts.pop(name), volume)
                self.formulas[name] = over(Name(amount), volume)
                self.in_amounts[name] = amount, volume
                if change is not None:
                    self.rates[amount] = change
                    self.amounts.append(amount)
            elif change is not None:
                self.rates[name] = over(change, volume)

    def with_history_in_time(self) -> list[str]:
        """What a delay looks back on, and whose start is a formula in time."""
        known = self.starts | self.formulas

        def delayed(*trees: Expression) -> set[str]:
            return names_reached((call.args[0] for call in calls_in(trees, "delay")), known)

        seen = delayed(*self.rates.values(), *self.formulas.values())
        return [
            name
            for name, start in self.starts.items()
            if (name in seen and "t" in names_reached([Name(name)], known)) or "t" in delayed(start)
        ]

    def varying(self, states: Iterable[str] = (), more: Mapping[str, Expression] | None = None) -> set[str]:
        """Time, the states, and every formula that leads back to one of them."""
        return self.following(["t", *self.rates, *states], more)

    def following(self, names: Iterable[str], more: Mapping[str, Expression] | None = None) -> set[str]:
        """These names, and every formula that leads back to one of them."""
        users = defaultdict(list)
        for name, formula in {**self.formulas, **(more or {})}.items():
            for used in names_in(formula):
                users[used].append(name)
        return reachable(names, users.__getitem__)

    def _fix_starts(self) -> None:
        """Where a start uses a quantity X that changes, a new constant X_initial takes its place."""
        varying, constants = self.varying(), dict[str, Name]()
        pending = [name for name in self.starts if name not in self.formulas]

        def at_start(node: Expression) -> Expression:
            match node:
                case Call("delay", (inner, _)):
                    return inner
                case Name("t"):
                    return ZERO
                case Name(name) if name in varying:
                    if name not in constants:
                        constant = constants[name] = Name(self.declare(f"{name}_initial"))
                        self.starts[constant.name] = self.formulas.get(name) or self._start(name)
                        self.starts[name] = constant
                        pending.append(constant.name)
                    return constants[name]
            return node

        while pending:
            name = pending.pop()
            self.starts[name] = rewrite(self.starts[name], at_start)

    def _start(self, name: str) -> Expression:
        if name not in self.starts:
            raise InputError("no value is given", ("parameters", name))
        return self.starts[name]

    def model(self, title: str, pulses: Sequence[Mapping[str, Any]] = ()) -> Model:
        if not self.rates:
            raise InputError("nothing changes in this model: it has no reaction or rate rule that acts on anything")
        self._fix_starts()
        trees = [*self.rates.values(), *self.formulas.values(), *self.starts.values()]
        trees += [tree for pulse in pulses for tree in (pulse["at"], *pulse["set"].values())]
        used = {name for tree in trees for name in names_in(tree)}
        tables: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, description in self.described.items():
            if name in self.rates:
                tables["equations"][name] = self.rates[name]
                tables["initial"][name] = _entry(self._start(name))
            elif name in self.formulas:
                tables["definitions"][name] = _entry(self.formulas[name])
            elif name in used or (name in self.starts and _is_finite(self.starts[name])):
                start = self._start(name)
                if isinstance(start, Number):
                    tables["parameters"][name] = replace(description, value=start.value)
                else:
                    tables["definitions"][name] = start
        return Model(name=title, pulses=pulses, **dict[str, Any](tables))


def _entry(tree: Expression) -> Expression | float:
    return tree.value if isinstance(tree, Number) else tree


def _is_finite(tree: Expression) -> bool:
    return not isinstance(tree, Number) or abs(tree.value) <= 1e308
