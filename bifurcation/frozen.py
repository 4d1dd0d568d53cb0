"""Containers that cannot change and can still be pickled."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Value = TypeVar("Value")


class FrozenDict(dict[str, Value]):
    """A dict that refuses changes. Unlike `MappingProxyType`, it pickles and passes to `json.dumps`."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def freeze(value: Any) -> Any:
    """The same data with mappings, lists and arrays made read-only."""
    if type(value) in (str, float, int) or hasattr(value, "__dataclass_fields__"):
        return value
    if type(value) in (list, tuple):
        return tuple(map(freeze, value))
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return FrozenDict({key: freeze(item) for key, item in value.items()})
    return value


class Frozen:
    """Base of frozen dataclasses whose contents are frozen too, after unpickling as well."""

    __dataclass_fields__: Any

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            object.__setattr__(self, field.name, freeze(getattr(self, field.name)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: freeze(value) for name, value in state.items()})
