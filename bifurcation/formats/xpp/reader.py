"""XPPAUT's .ode files."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from bifurcation.errors import InputError, suggestion
from bifurcation.formats.text import FileError, in_file, located, read_text, warn
from bifurcation.formats.xpp.derived import fix_derived
from bifurcation.formats.xpp.lines import Statement, read_statements
from bifurcation.formats.xpp.options import NUMBER, read_options
from bifurcation.formats.xpp.parser import Vocabulary, XppParser, function_key, whole_number
from bifurcation.limits import MAX_STATES
from bifurcation.model.expression import Call, Expression, Name, Number, names_in, rewrite, substitute, to_text
from bifurcation.model.model import Model
from bifurcation.model.parameter import constant_value
from bifurcation.model.spelling import NAME_PATTERN, is_name, unused_name

_NAME = f"({NAME_PATTERN})"
_KEYWORD = re.compile(r"([A-Za-z]+) (?![=('′’/])(.*)")
_BOUNDARY = re.compile(r"b[a-z]* \([^=]*", re.IGNORECASE)
_INTEGRALS = "integral equations are not supported; a distributed delay can be written in a TOML model"
_CONSTRAINTS = "algebraic equations are not supported"
# XPPAUT knows a keyword by its first letter, or by two after an s.
_REFUSED = {
    "w": "noise (wiener) is not supported",
    "m": "noise (markov) is not supported",
    "g": "events (global) are not supported",
    "t": "tables are not supported; give the function as a formula",
    "v": _INTEGRALS,
    "so": _CONSTRAINTS,
    "sp": "special (network) functions are not supported; write the sums out",
    "e": "compiled code (export) is not supported",
}
_IGNORED = ("b", "o", "se")  # boundary conditions, output options, and named sets of values


class _Entry(NamedTuple):
    line: int
    name: str
    formula: str
    arguments: tuple[str, ...] = ()
    is_computed: bool = False  # XPPAUT works out a derived parameter, and the starts of an array, once


def read_xpp(path: Path) -> Model:
    reader = _XppReader(path)
    for statement in read_statements(read_text(path, comment="#"), path):
        with in_file(path, statement.line):
            reader.sort(statement)
    try:
        return reader.model()
    except InputError as error:
        raise located(error, path, reader.lines) from None


class _XppReader:
    """First `sort` learns every name, so that `model` can read the formulas in any order."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.vocabulary = Vocabulary()
        tables = ("equations", "parameters", "definitions", "functions", "aux", "initial")
        self.entries: dict[str, list[_Entry]] = {table: [] for table in tables}
        self.lines: dict[tuple[str, ...], int] = {}
        self.positions: dict[str, tuple[str, int]] = {}
        self.start_time = 0.0
        self.time: str | None = None
        self.steps: list[int] = []  # the lines of the form x(t+1)=
        self.declared: dict[str, list[str]] = {"equations": [], "parameters": [], "definitions": []}
        self.with_history: set[str] = set()
        self.has_delay = False
        self.divisors: list[Expression] = []

    def sort(self, statement: Statement) -> None:
        line, text, is_array = statement
        if text.startswith("@"):
            keys = read_options(text, self.path, line)
            self.start_time, self.time = keys.get("start_time", self.start_time), keys.get("time", self.time)
        elif _BOUNDARY.fullmatch(text):
            pass
        elif keyword := _KEYWORD.fullmatch(text):
            self._command(line, keyword[1].lower(), keyword[2])
        else:
            left, equals, formula = text.partition("=")
            if not equals:
                raise InputError(f"expected an equation, a declaration or a remark after #, not '{text[:60]}'")
            self._assignment(line, left.replace(" ", ""), formula.strip().removesuffix(";"), is_array)

    def _command(self, line: int, word: str, rest: str) -> None:
        key = word[:2] if word[0] == "s" else word[0]
        if key in ("p", "n", "i"):
            for item in re.findall(r"(?:\([^()]*\)|[^ ,;])+", re.sub(r" ?([=*/^]) ?", r"\1", rest)):
                name, equals, value = item.partition("=")
                if key != "i" and name.endswith("(0)"):
                    warn(f"'{item[:60]}' is left out, as in XPPAUT: an initial value follows `init`", self.path, line)
                    continue
                if not is_name(name := name.removesuffix("(0)")):
                    raise InputError(f"expected name=number, with a decimal point and no spaces, not '{item[:60]}'")
                self._add("initial" if key == "i" else "parameters", _Entry(line, name, value if equals else "0"))
        elif key == "a" and "=" in rest:
            name, _, formula = rest.partition("=")
            name = re.sub(r"\W+", "_", name).strip("_") if not is_name(name.strip()) else name.strip()
            self.entries["aux"].append(_Entry(line, name if is_name(name) else f"aux_{name}", formula))
        elif key in _REFUSED:
            raise InputError(f"'{word}': {_REFUSED[key]}")
        elif key not in _IGNORED:
            raise InputError(f"cannot read this line: '{word}' is not par, init, number or aux with name=value")

    def _assignment(self, line: int, left: str, formula: str, is_array: bool) -> None:
        if re.search(r"\bint ?[{\[]", formula, re.IGNORECASE):
            raise InputError(_INTEGRALS)
        if match := re.fullmatch(f"{_NAME}['′’]", left) or re.fullmatch(f"[dD]{_NAME}/[dD][tT]", left):
            self._add("equations", _Entry(line, match[1], formula))
        elif match := re.fullmatch(f"!?{_NAME}", left):
            self._add("definitions", _Entry(line, match[1], formula, is_computed=left.startswith("!")))
        elif match := re.fullmatch(rf"{_NAME}\(0\)", left):
            self._add("initial", _Entry(line, match[1], formula, is_computed=is_array))
            self.with_history.add(match[1].lower())
        elif match := re.fullmatch(rf"{_NAME}\([tT]\+1\)", left):
            self._add("equations", _Entry(line, match[1], formula))
            self.steps.append(line)
        elif (match := re.fullmatch(rf"{_NAME}\((.*)\)", left)) and all(map(is_name, match[2].split(","))):
            self._add("functions", _Entry(line, match[1], formula, tuple(match[2].split(","))))
        else:
            raise InputError(_CONSTRAINTS if left == "0" else f"'{left[:60]}' is not x', dx/dt, x(0), f(x) or a name")

    def _add(self, table: str, entry: _Entry) -> None:
        key = entry.name.lower()
        if table == "functions":
            if key in self.vocabulary.functions:
                raise InputError(f"the function '{entry.name}' is defined twice")
            self.vocabulary.functions[key] = len(entry.arguments)
            self.lines[table, function_key(key)] = entry.line
        elif table != "initial":
            if key in self.vocabulary.names:
                earlier = self.vocabulary.names[key]
                note = "" if earlier == entry.name else f" (XPPAUT takes it for '{earlier}')"
                raise InputError(f"the name '{entry.name}' is already in use{note}")
            if table == "equations" and len(self.entries[table]) == MAX_STATES:
                raise InputError(f"the model has more states than the limit of {MAX_STATES:,}")
            self.vocabulary.names[key] = entry.name
            self.lines[table, entry.name] = entry.line
            kind = "parameters" if entry.is_computed else table
            self.positions[entry.name] = (kind, len(self.declared[kind]))
            self.declared[kind].append(entry.name)
        self.entries[table].append(entry)

    def model(self) -> Model:
        if not self.entries["equations"]:
            raise InputError("the file has no differential equation, such as x'=-x")
        bodies = {}
        for entry in self.entries["functions"]:
            with in_file(self.path, entry.line):
                bodies[function_key(entry.name)] = self._parsed(entry)
        self.vocabulary.expansion.define(bodies)
        equations, definitions = (
            {entry.name: self._formula(entry) for entry in self.entries[table]}
            for table in ("equations", "definitions")
        )
        parameters = {entry.name: self._parameter(entry) for entry in self.entries["parameters"]}
        initial = dict.fromkeys(equations, 0.0) | dict(map(self._initial, self.entries["initial"]))  # 0, as in XPPAUT
        self._add_outputs(definitions)
        derived = {entry.name: entry.line for entry in self.entries["definitions"] if entry.is_computed}
        for name, problem in fix_derived(derived, parameters, definitions, initial, self.start_time).items():
            warn(problem, self.path, derived[name])
        if any(_is_negative(divisor, parameters) for divisor in self.divisors):
            warn("mod(x, y) with a negative y is x - y*flr(x/y) here, which differs from XPPAUT's", self.path, 1)
        return Model(
            equations,
            parameters,
            definitions=definitions,
            initial=initial,
            name=self.path.stem,
            start_time=self.start_time,
            time=self._kind_of_time(),
        )

    def _kind_of_time(self) -> str:
        """XPPAUT goes by its method alone, and with `discrete` reads x'= as the next value too."""
        if self.time == "discrete" or not self.steps:
            return self.time or "continuous"
        if self.time or len(self.steps) < len(self.entries["equations"]):
            problem = "x(t+1)= belongs to a map, but the file's method or its other equations are those of a flow"
            raise FileError(f"{problem}; for a map, add @ meth=discrete", self.path, self.steps[0])
        return "discrete"

    def _parsed(self, entry: _Entry) -> Expression:
        parser = XppParser(entry.formula, self.vocabulary, entry.arguments)
        tree = self.vocabulary.expansion.counted(parser.whole())
        if parser.is_surprising:
            problem = "XPPAUT binds comparisons as tightly as ^, and both from the left, so this is read as"
            warn(f"{problem} {to_text(tree)[:200]}. Add brackets if you meant otherwise.", self.path, entry.line)
        return tree

    def _formula(self, entry: _Entry) -> Expression:
        with in_file(self.path, entry.line):
            return rewrite(self.vocabulary.expansion.expand(self._parsed(entry)), self._shifted)

    def _shifted(self, node: Expression) -> Expression:
        """shift(x, n) is the name declared n places after x."""
        match node:
            case Call("delay", _):
                self.has_delay = True
            case Call("mod", (_, divisor)):
                self.divisors.append(divisor)
            case Call("shift", (Name(name), steps)) if name in self.positions and whole_number(steps) is not None:
                table, position = self.positions[name]
                position += whole_number(steps) or 0
                if not 0 <= position < len(self.declared[table]):
                    raise InputError(f"{to_text(node)} is outside the {table}")
                return Name(self.declared[table][position])
            case Call("shift", _):
                raise InputError("shift() is supported only for a name and a whole number that does not change")
        return node

    def _value(self, entry: _Entry) -> Expression:
        if NUMBER.fullmatch(entry.formula) and abs(number := float(entry.formula)) < 1e308:
            return Number(number)
        tree = self._formula(entry)
        head = NUMBER.match(entry.formula)
        if "t" not in names_in(tree) and not entry.is_computed:
            problem = f"{entry.name}={entry.formula[:60]} is read as a formula; XPPAUT itself would take only"
            warn(f"{problem} {head[0] if head else 0}", self.path, entry.line)
        return tree

    def _parameter(self, entry: _Entry) -> float:
        tree = self._value(entry)
        with in_file(self.path, entry.line):
            if others := [name for name in names_in(tree) if name != "pi"]:
                raise InputError(f"a parameter cannot use '{others[0]}'; derive it with !{entry.name}=...")
            return constant_value(tree, ())

    def _initial(self, entry: _Entry) -> tuple[str, Any]:
        name = self.vocabulary.names.get(entry.name.lower(), "")
        if ("equations", name) not in self.lines:
            hint = suggestion(entry.name, (state.name for state in self.entries["equations"]))
            raise FileError(f"'{entry.name}' has an initial value but no equation.{hint}", self.path, entry.line)
        self.lines["initial", name] = entry.line
        tree = self._value(entry)
        if "t" in names_in(tree):
            head = NUMBER.match(entry.formula)
            problem = f"the history of '{name}' is taken as constant, at the formula's value at the start"
            warn(f"{problem}; XPPAUT follows it in time, and starts at {head[0] if head else 0}", self.path, entry.line)
        elif self.has_delay and name.lower() not in self.with_history and tree != Number(0.0):
            problem = f"before t = 0, '{name}' is taken to be at its initial value; after `init` XPPAUT takes 0"
            warn(problem, self.path, entry.line)
        return name, tree.value if isinstance(tree, Number) else substitute(tree, {"t": Number(self.start_time)})

    def _add_outputs(self, definitions: dict[str, Expression]) -> None:
        """Each `aux` becomes a definition. It may repeat the name of the quantity that it shows."""
        taken = set(self.vocabulary.names.values())
        for entry in self.entries["aux"]:
            tree = self._formula(entry)
            if tree != Name(entry.name):
                name = unused_name(entry.name, taken)
                taken.add(name)
                definitions[name] = tree
                self.lines["definitions", name] = entry.line


def _is_negative(tree: Expression, parameters: dict[str, float]) -> bool:
    try:
        return constant_value(substitute(tree, {name: Number(value) for name, value in parameters.items()}), ()) < 0
    except InputError:  # it is not a constant
        return False
