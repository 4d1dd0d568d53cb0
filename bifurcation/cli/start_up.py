"""Settings for a process that runs one command. Most of a small command's time goes to starting and to ending."""

import atexit
import dataclasses
import gc
import os
import sys
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

_NEW_OBJECTS = 150_000  # between two searches for garbage; the imports make half as many, and none of it garbage


def use_one_thread() -> None:
    """This must precede the import of NumPy."""
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # our matrices are small, so threads only cost time


def collect_garbage_seldom() -> None:
    gc.set_threshold(_NEW_OBJECTS)


def compile_methods_when_used() -> None:
    """Before Python 3.13, `dataclass` compiles six methods for each class one by one, and few are ever called.

    The private function that does so is the same in every release of 3.11 and 3.12. Others' classes are left alone.
    """
    if sys.version_info >= (3, 13):
        return
    private = vars(dataclasses)
    create = private["_create_fn"]

    def deferred(name: str, *args: Any, **more: Any) -> Any:
        is_ours = (more.get("globals") or {}).get("__name__", "").startswith("bifurcation.")
        return _Method(name, partial(create, name, *args, **more)) if is_ours else create(name, *args, **more)

    private["_create_fn"] = deferred


class _Method:
    """Stands in a class until it is first looked up, and then puts the compiled function in its own place."""

    def __init__(self, name: str, create: Callable[[], Any]) -> None:
        self.__name__, self._create = name, create

    @cached_property
    def _function(self) -> Any:
        return self._create()

    def __call__(self, *args: Any) -> Any:  # `__repr__` is called by a wrapper, not looked up
        return self._function(*args)

    def __get__(self, instance: Any, owner: type) -> Any:
        for home in owner.__mro__:
            if vars(home).get(self.__name__) is self:
                self._function.__qualname__ = f"{home.__qualname__}.{self.__name__}"
                setattr(home, self.__name__, self._function)
        return self._function.__get__(instance, owner)


def without_clearing_memory(run: Callable[[], int]) -> int:
    """Run the command. At exit, once threads and exit handlers are done, its objects are left to the system to free."""

    def leave() -> None:
        for status in finished:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(status)

    finished: list[int] = []
    atexit.register(leave)  # the first to be registered is the last to run
    finished.append(run())
    return finished[0]
