"""The Model: equations, parameters and what else the user states. Immutable, and checked when it is made."""

import copy
import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar

from bifurcation import shortcuts
from bifurcation.errors import InputError
from bifurcation.frozen import Frozen, FrozenDict
from bifurcation.model.expression import Expression, to_text
from bifurcation.model.indices.index import read_indices
from bifurcation.model.indices.names import collapsed
from bifurcation.model.kernel import read_kernel
from bifurcation.model.network import Network
from bifurcation.model.parameter import read_constant, read_expression, read_parameter
from bifurcation.model.pulses import read_pulses
from bifurcation.model.shorthand import with_plain_keys
from bifurcation.model.spelling import resolve, split_subscripts, with_subscripts
from bifurcation.model.structure import Structure, build_structure
from bifurcation.sources import sources_of, with_sources

if TYPE_CHECKING:
    from bifurcation.model.indices.statement import IndexedStatement

_TABLES = (
    "equations",
    "parameters",
    "definitions",
    "initial",
    "new_infections",
    "kernels",
    "labels",
    "indices",
    "strains",
)


@dataclass(frozen=True, eq=False, repr=False)
class Model(Frozen):
    """A system of differential equations, or a map. The arguments are the keys of a model file.

    After construction `parameters` maps each name to a `Parameter`, and `kernels` each name to a `Kernel`.
    With `indices` the tables are written out, an entry for each member; `to_dict` and `replace` keep the short form.
    """

    equations: Mapping[str, Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    definitions: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    initial: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    name: str = field(default="", kw_only=True)
    infected: Sequence[str] = field(default=(), kw_only=True)
    nonnegative: bool | Sequence[str] | None = field(default=None, kw_only=True)
    new_infections: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    period: float | str | None = field(default=None, kw_only=True)
    kernels: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    network: Network | None = field(default=None, kw_only=True)
    labels: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    start_time: float = field(default=0.0, kw_only=True)
    indices: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    strains: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    pulses: Sequence[Mapping[str, Any]] = field(default=(), kw_only=True)
    time: str = field(default="continuous", kw_only=True)

    _statement: ClassVar["IndexedStatement | None"] = None  # each indexed model has its own

    def __post_init__(self) -> None:
        for key, value in self._normalised().items():
            object.__setattr__(self, key, value)
        super().__post_init__()
        _ = self._structure
        with_sources(self, sources_of(self.network))

    def _normalised(self) -> dict[str, Any]:
        for table in _TABLES:
            if not isinstance(getattr(self, table), Mapping):
                raise InputError("expected a table of name = value entries", (table,))
        for table, entries in with_plain_keys(vars(self)).items():
            object.__setattr__(self, table, entries)
        if not self.equations:
            raise InputError('the model has no equations; add [equations] with lines such as x = "a - x"')
        if not isinstance(self.name, str):
            raise InputError("expected text in quotes", ("name",))
        if isinstance(self.network, Mapping):
            object.__setattr__(self, "network", Network(**self.network))
        if not isinstance(self.network, Network | None):
            raise InputError("expected a Network", ("network",))
        object.__setattr__(self, "pulses", read_pulses(self.pulses))
        self._write_out()
        labelled = [*self.equations, *self.definitions, "t"]
        for name, label in self.labels.items():
            if not isinstance(label, str):
                raise InputError("expected text in quotes", ("labels", name))
            known = [*labelled, *(split_subscripts(str(entry))[0] for entry in labelled)]
            resolve(name, dict.fromkeys(known), "a state, a definition or t", ("labels", name))
        for name, state in self.strains.items():
            if not isinstance(state, str):
                raise InputError('expected one infected state of this strain, as in HIV = "IH"', ("strains", name))
            self._state_list([state], "strains")
        infected = self._state_list(self.infected, "infected")
        nonnegative = self.nonnegative
        if not isinstance(nonnegative, bool | None):
            nonnegative = self._state_list(nonnegative, "nonnegative")
        return {
            "equations": _entries(self.equations, "equations"),
            "definitions": _entries(self.definitions, "definitions"),
            "parameters": self.parameters
            if self._statement
            else {key: read_parameter(item, ("parameters", key)) for key, item in self.parameters.items()},
            "kernels": {key: read_kernel(item, ("kernels", key)) for key, item in self.kernels.items()},
            "initial": _entries(self.initial, "initial", list(self.equations), "a state"),
            "new_infections": _entries(self.new_infections, "new_infections", infected, "listed in `infected`"),
            "infected": infected,
            "nonnegative": nonnegative,
            "start_time": read_constant(self.start_time, ("start_time",)),
            "time": resolve(self.time, ("continuous", "discrete"), "a kind of time", ("time",)),
        }

    def _write_out(self) -> None:
        tables = vars(self)
        columns = [*self.network.node_values, *self.network.weights] if self.network else []
        tables["indices"] = read_indices(self.indices)
        keys = chain(columns, self.equations, self.parameters, self.definitions, self.kernels)
        if self.indices or any(isinstance(key, str) and split_subscripts(key)[1] for key in keys):
            from bifurcation.model.indices.statement import IndexedStatement

            for key in ("infected", "nonnegative"):
                if isinstance(tables[key], Iterable) and not isinstance(tables[key], str | Mapping):
                    tables[key] = tuple(tables[key])
            statement = IndexedStatement(tables, columns)
            tables.update(statement.written, _statement=statement)

    def _entries_named(self, name: str, among: Collection[str], place: tuple[str, ...] = ()) -> list[str]:
        """Those that a family's name, such as E or E[child], stands for; none if it is no such name."""
        return self._statement.select(name, among, place) if self._statement and name not in among else []

    def _compartments(self, names: Iterable[str]) -> list[str]:
        return collapsed(names, self._statement.families if self._statement else {}, self._structure.roles)

    def _state_list(self, names: Any, key: str) -> tuple[str, ...]:
        if isinstance(names, str | Mapping) or not isinstance(names, Iterable):
            raise InputError('expected a list of states, such as ["E", "I"]', (key,))
        listed = (
            self._entries_named(name, self.equations, (key,)) or [resolve(name, self.equations, "a state", (key,))]
            for name in map(str, names)
        )
        return tuple(dict.fromkeys(name for entries in listed for name in entries))

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        states: Sequence[str] | Mapping[str, float],
        parameters: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> "Model":
        """The model of a `solve_ivp` right-hand side, function(t, y, *args).

        `states` names the entries of y, with their initial values if it is a mapping. `parameters` gives the
        arguments after y. `keys` are further arguments of `Model`, such as `infected`.
        """
        return shortcuts.python_reader.trace_function(function, states, parameters, keys)

    @cached_property
    def _structure(self) -> Structure:
        return build_structure(self)

    @cached_property
    def _fingerprint(self) -> str:
        """Equal for models that differ at most in parameter values, which can share compiled code."""
        described = self.to_dict() | {"parameters": list(self.parameters)}
        return hashlib.sha256(json.dumps(described, default=float).encode()).hexdigest()

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The state names in order; on a network, every node's copy of the first equation comes first."""
        return tuple(self._expand(self.equations))

    @cached_property
    def values(self) -> Mapping[str, float]:
        """The value of every parameter, with a network's per-node ones named like `H[North]`."""
        values = {name: parameter.value for name, parameter in self.parameters.items()}
        for name, column in self.network.node_values.items() if self.network else ():
            if name not in self.equations:
                values.update(zip(self._expand([name]), column.tolist(), strict=True))
        return FrozenDict(values)

    @property
    def _nonnegative(self) -> tuple[str, ...]:
        """The equations whose states are declared non-negative, which `infected` does for all by default."""
        stated = bool(self.infected) if self.nonnegative is None else self.nonnegative
        return tuple(self.equations if stated is True else stated or ())

    @property
    def _strains(self) -> tuple[Any, ...]:
        return shortcuts.strains.strains_of(self)

    def _strain_title(self, present: Collection[str], only: bool = True) -> str:
        return shortcuts.strains.strain_title(self, present, only)

    def _strain_of_axis(self, axis: str) -> Any:
        return shortcuts.strains.strain_of_axis(self, axis)

    def _expand(self, names: Iterable[str]) -> list[str]:
        return (
            [with_subscripts(name, [node]) for name in names for node in self.network.nodes]
            if self.network
            else list(names)
        )

    def replace(self, **changes: Any) -> "Model":
        """A copy with whole constructor arguments replaced, such as `infected=["I"]`."""
        for table in changes.keys() & _TABLES if self._statement else ():
            changes[table] = self._statement.without_superseded(changes[table], getattr(self, table))  # type: ignore[union-attr]
        return with_sources(replace(self, **(self._stated() | changes)), sources_of(self))

    def _stated(self) -> dict[str, Any]:
        """The arguments that an indexed model holds written out, in their short form."""
        if self._statement is None:
            return {}
        return {**self._statement.stated, "parameters": self._statement.parameter_entries(self.parameters)}

    def set(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> "Model":
        """A copy with new values for parameters, constant definitions or (by a state's name) initial values.

        A family's name sets all its entries, to one number or from an array.
        """
        changes: dict[str, float] = {}
        for name, entry in {**(values or {}), **more}.items():
            if name in self.values:
                changes[name] = read_constant(entry, (name,))
            else:
                changes.update(shortcuts.changes.new_values(self, name, entry))
        if not changes.keys() <= self.parameters.keys():
            return shortcuts.changes.rebuilt(self, changes)
        _ = self._fingerprint, self._structure  # cached now, so that every copy inherits them
        twin = copy.copy(self)
        changed = {name: replace(self.parameters[name], value=value) for name, value in changes.items()}
        twin.__dict__.update(parameters=FrozenDict({**self.parameters, **changed}))
        twin.__dict__.pop("values", None)
        return twin

    def evaluate(self, quantity: str, states: Mapping[str, Any], parameters: Mapping[str, Any] | None = None) -> Any:
        """An expression's values at the `states` of a result, and at its varied `parameters` if it has any.

        A family's name gives its total. An index, as in "I[a]", gives a dictionary with an item for each member.
        """
        return shortcuts.quantity.evaluate(self, quantity, states, parameters)

    def __copy__(self) -> "Model":
        twin = object.__new__(Model)
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_structure"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"indices": {}, "strains": {}, **state})

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON or TOML; `Model(**model.to_dict())` is an equal model."""
        entries: dict[str, Any] = {
            "name": self.name,
            "infected": list(self.infected),
            "nonnegative": list(self.nonnegative) if isinstance(self.nonnegative, tuple) else self.nonnegative,
            "time": self.time if self.time == "discrete" else None,
            "period": self.period,
            "start_time": self.start_time,
            "network": self.network and self.network.to_dict(),
            "indices": _thawed(self.indices),
            "parameters": {}
            if self._statement
            else {name: parameter.to_entry() for name, parameter in self.parameters.items()},
            "kernels": {name: kernel.to_entry() for name, kernel in self.kernels.items()},
            **{key: dict(getattr(self, key)) for key in ("definitions", "equations", "new_infections", "initial")},
            "pulses": _thawed(self.pulses),
            "labels": dict(self.labels),
            "strains": dict(self.strains),
        } | _thawed(self._stated())
        stated = {"nonnegative"} if self.nonnegative is not None else set()
        return {key: value for key, value in entries.items() if value or key in stated}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model) and self._fingerprint == other._fingerprint and self.parameters == other.parameters
        )

    def __hash__(self) -> int:
        return hash(self._fingerprint)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {len(self.states)} states, {len(self.values)} parameters>"


def require_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, not {type(model).__name__}; bifurcation.load(path) reads one from a file")
    return model


def _thawed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _thawed(item) for key, item in value.items()}
    return [_thawed(item) for item in value] if isinstance(value, tuple) else value


def _entries(
    table: Mapping[str, Any], section: str, keys: Sequence[str] | None = None, what: str = ""
) -> dict[str, str | float]:
    """Each entry as text or a float, under a key from `keys` if they are given."""
    entries: dict[str, str | float] = {}
    allowed = None if keys is None else dict.fromkeys(keys)
    for name, entry in table.items():
        place = (section, str(name))
        key = name if allowed is None or name in allowed else resolve(name, allowed, what, place)
        if isinstance(entry, Expression):
            entry = to_text(entry)
        if not isinstance(entry, str):
            read_expression(entry, place)
            entry = float(entry)
        entries[key] = entry
    return entries
