"""A delay kernel as the user states it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bifurcation.errors import InputError, suggestion
from bifurcation.model.spelling import resolve

LAWS = ("fixed", "exponential", "gamma", "uniform")
_KEYS = ("law", "mean", "shape", "decay", "table")


@dataclass(frozen=True)
class Kernel:
    """The law of a waiting time. `mean`, `shape` and `decay` are numbers or expressions of parameters.

    The uniform law lies on [0, 2·mean]. `table` belongs to `from_survival`.
    """

    law: str
    mean: float | str
    shape: float | str | None = None
    decay: float | str = 0.0
    table: tuple[tuple[float, float], ...] = ()

    @classmethod
    def from_survival(
        cls, survival: Callable[[float], float], *, mean: float | str | None = None, decay: float | str = 0.0
    ) -> "Kernel":
        """The law in which a share `survival(s)` still waits after a time s. Giving `mean` stretches it in time."""
        from bifurcation.model.survival import tabulate

        own_mean, table = tabulate(survival)
        return cls("survival", own_mean if mean is None else mean, decay=decay, table=table)

    def to_entry(self) -> dict[str, Any]:
        entry = {"law": self.law, "mean": self.mean, "shape": self.shape, "decay": self.decay}
        return {key: value for key, value in entry.items() if value is not None} | (
            {"table": [list(row) for row in self.table]} if self.table else {}
        )


def read_kernel(entry: Any, place: tuple[str, ...]) -> Kernel:
    if isinstance(entry, Kernel):
        entry = entry.to_entry()
    if not isinstance(entry, Mapping):
        raise InputError('a kernel is a table such as { law = "gamma", mean = 5, shape = 2.5 }', place)
    for key in entry:
        if key not in _KEYS:
            raise InputError(f"unknown key '{key}'.{suggestion(str(key), _KEYS[:-1])}", place)
    for key in ("law", "mean"):
        if key not in entry:
            raise InputError(f"the kernel has no '{key}'", place)
    try:
        table = tuple((float(age), float(weight)) for age, weight in entry.get("table", ()))
    except (TypeError, ValueError):
        raise InputError("'table' must be a list of pairs of numbers", place) from None
    law = resolve(entry["law"], ("survival",) if table else LAWS, "a law", place)
    if (law == "gamma") != ("shape" in entry):
        raise InputError("the gamma law needs a 'shape'" if law == "gamma" else f"the {law} law has no 'shape'", place)
    return Kernel(law, entry["mean"], entry.get("shape"), entry.get("decay", 0.0), table)
