"""A model from a Python right-hand side: run it on symbols, then check the result against it on numbers."""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bifurcation.errors import InputError
from bifurcation.formats.python.operands import Symbol, Tape, Untraceable, as_symbols
from bifurcation.formats.python.substitutes import with_stand_ins
from bifurcation.model.dependencies import names_reached
from bifurcation.model.expression import Name
from bifurcation.model.model import Model
from bifurcation.system.evaluator import Evaluator, dense_function
from bifurcation.system.system import compile_model
from bifurcation.turns import takes_turns

_MOST_PATHS = 256
_CHECKS = 60
_TOLERANCE = 1e-9
_ADVICE = "Use arithmetic and NumPy's elementary functions, or write the equations as text in Model(equations=...)."

Function = Callable[..., Any]


@takes_turns
def trace_function(
    function: Function,
    states: Sequence[str] | Mapping[str, float],
    given: Mapping[str, Any] | None,
    keys: dict[str, Any],
) -> Model:
    if not callable(function):
        raise InputError("expected a function f(t, y, *args) that returns the derivatives")
    if isinstance(states, str) or not hasattr(states, "__len__") or not all(isinstance(name, str) for name in states):
        raise InputError('expected the names of the states, such as ["S", "I"] or {"S": 990, "I": 10}', ("states",))
    if len(set(states)) < len(states):
        raise InputError("a name is repeated", ("states",))
    arguments = _Arguments(function, given)
    if "t" in states or "t" in arguments.entries:
        raise InputError("'t' is the time; give the state or parameter another name")
    tape = Tape({*states, *arguments.entries})
    rates = _traced(function, list(states), arguments, tape)
    equations = {name: rate.tree for name, rate in zip(states, rates, strict=True)}
    named = {name: tree for tree, name in tape.named.items()}
    needed = names_reached(equations.values(), named)
    definitions = {name: tree for name, tree in named.items() if name in needed} | dict(keys.get("definitions", {}))
    initial = {"initial": states} if isinstance(states, Mapping) else {}
    model = Model(equations, arguments.entries, **{**initial, **keys, "definitions": definitions})
    _verify(model, function, arguments)
    return model


class _Arguments:
    """The arguments after y. `entries` has one parameter for each number: an array C gives C_0_0, C_0_1 and so on."""

    def __init__(self, function: Function, given: Mapping[str, Any] | None) -> None:
        try:
            declared = list(inspect.signature(function).parameters.values())[2:]
        except (TypeError, ValueError):
            declared = []
        if given is None:
            given = {each.name: each.default for each in declared if type(each.default) in (int, float)}
        if not isinstance(given, Mapping):
            raise InputError('expected names with values, such as {"beta": 0.3, "gamma": 0.1}', ("parameters",))
        keywords = [each.name for each in declared if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
        self.by_name = given.keys() <= set(keywords)
        for position, name in enumerate(() if self.by_name else given):
            if name in keywords and keywords.index(name) != position:
                problem = (
                    f"'{name}' is out of order: use the function's own names, or its order ({', '.join(keywords)})"
                )
                raise InputError(problem, ("parameters",))
        self.entries: dict[str, Any] = {}
        self.names: dict[str, Any] = {}
        for name, entry in given.items():
            values = np.array(entry if isinstance(entry, list | tuple | np.ndarray) else None, dtype=object)
            self.names[name] = names = np.empty(values.shape, dtype=object)
            for index in np.ndindex(values.shape):
                names[index] = key = "_".join(map(str, (name, *index)))
                if key in self.entries:
                    raise InputError(f"'{key}' names both a parameter and an entry of an array", ("parameters",))
                self.entries[key] = values[index] if index else np.asarray(entry, dtype=object).item()

    def call(self, function: Function, t: Any, y: Any, values: Mapping[str, Any]) -> Any:
        def argument(names: Any) -> Any:
            if not names.ndim:
                return values[names.item()]
            return as_symbols(np.array([values[name] for name in names.flat]).reshape(names.shape))

        args = {name: argument(names) for name, names in self.names.items()}
        return function(t, y, **args) if self.by_name else function(t, y, *args.values())


def _traced(function: Function, states: list[str], arguments: _Arguments, tape: Tape) -> list[Symbol]:
    def run(variant: Function) -> list[Symbol]:
        y = as_symbols(np.array([Symbol(tape, Name(name)) for name in states], dtype=object))
        values = {name: Symbol(tape, Name(name)) for name in arguments.entries}
        result = arguments.call(variant, Symbol(tape, Name("t")), y, values)
        if result is None:
            raise Untraceable("it returns nothing")
        rates = np.array(result, dtype=object).ravel()
        if len(rates) != len(states):
            raise Untraceable(f"it returns {len(rates)} value(s) for {len(states)} state(s)")
        return [tape.symbol(rate) for rate in rates]

    try:
        copy = with_stand_ins(function, {})
        return _along_every_path(lambda: run(copy), tape)
    except Exception as error:
        try:  # a stand-in may be the obstacle, as when an array of constants goes on to LAPACK
            return _along_every_path(lambda: run(function), tape)
        except Exception:
            raise InputError(_explanation(error, function)) from error


def _along_every_path(run: Callable[[], list[Symbol]], tape: Tape) -> list[Symbol]:
    """Each `if` on a symbol is answered both ways, in separate runs, and the results are joined by if(test, a, b)."""
    paths = 0

    def explore(settled: dict[Any, bool]) -> list[Symbol]:
        nonlocal paths
        paths += 1
        if paths > _MOST_PATHS:
            raise Untraceable(
                f"its if statements give more than {_MOST_PATHS} paths; np.where and np.maximum give none"
            )
        tape.answers = dict(settled)
        rates = run()
        answers = list(tape.answers.items())
        for position in reversed(range(len(settled), len(answers))):
            test = answers[position][0]
            others = explore(dict([*answers[:position], (test, False)]))
            rates = [
                rate if rate.tree == other.tree else tape.record("if", Symbol(tape, test), rate, other)
                for rate, other in zip(rates, others, strict=True)
            ]
        return rates

    return explore({})


def _explanation(error: Exception, function: Function) -> str:
    home = getattr(getattr(function, "__code__", None), "co_filename", None)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == home]
    where = f"\n    {frames[-1].filename}, line {frames[-1].lineno}: {frames[-1].line}" if frames else ""
    cause = error.__cause__ if isinstance(error.__cause__, Untraceable) else error
    problem = str(cause) if isinstance(cause, Untraceable) else f"{type(cause).__name__}: {cause}"
    order = " It is called as f(t, y, *args), like solve_ivp's and unlike odeint's." if "Symbol" in problem else ""
    return f"the function cannot be turned into equations: {problem}.{order}{where}\n{_ADVICE}"


def _verify(model: Model, function: Function, arguments: _Arguments) -> None:
    """Symbols cannot see random numbers, memory between calls, or a test of an argument's type. Numbers can."""
    system = compile_model(model)
    returned = system.state_after(system.structure.next_values) if system.is_map else system.rate
    traced = Evaluator(dense_function([system.x, system.p, system.t], [returned]))
    default = system.parameter_vector(model)
    start = system.initial_state(default)
    random = np.random.default_rng(0)
    pairs, failure = [], "its values are not finite"
    for trial in range(_CHECKS):
        x = random.uniform(0.1, 1, len(start)) * (np.where(start == 0, 1, 2 * start) if trial % 2 else 1)
        x *= 10.0 ** random.integers(-2, 3) * random.choice([-1, 1], len(x)) if trial % 3 == 2 else 1
        p = np.where(default == 0, 0.1, default) * random.uniform(0.5, 1.5, len(default)) if trial % 4 else default
        t = float(10 ** random.uniform(-2, 4))
        try:
            with np.errstate(all="ignore"):
                result = arguments.call(function, t, x.copy(), dict(zip(model.values, p.tolist(), strict=True)))
        except (ArithmeticError, ValueError) as error:  # the point is outside the function's domain
            failure = f"it raises {error!r}"
            continue
        if np.isrealobj(result) and np.isfinite(expected := np.array(result, dtype=float).ravel()).all():
            pairs.append((expected, traced(x, p, t)[0]))
    if len(pairs) < 3:
        raise InputError(f"the equations cannot be checked against the function: {failure}. Give initial values.")
    expected, computed = (np.array(side) for side in zip(*pairs, strict=True))
    # The median is the size of the terms, which a rate that is small by cancellation does not show.
    allowed = _TOLERANCE * (np.abs(expected) + np.median(np.abs(expected), axis=0))
    for point, state in np.argwhere(~(np.abs(expected - computed) <= allowed)):
        values = f"{expected[point, state]:.10g}, not {computed[point, state]:.10g}, for '{model.states[state]}'"
        causes = "It may use random numbers, remember earlier calls, or depend on the type of its arguments."
        raise InputError(f"the function does not match its traced equations: it returns {values}. {causes}")
