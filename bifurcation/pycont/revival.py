"""What PyDSTool 0.91 needs to import on today's Python. It alters NumPy and SciPy: only the child process runs it."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

import numpy as np
import scipy
import scipy.special

_NUMPY = {
    "Inf": np.inf,
    "NaN": np.nan,
    "alltrue": np.all,
    "sometrue": np.any,
    "product": np.prod,
    "mat": np.asmatrix,
    "int": int,
    "float": float,
    "complex": complex,
    "int0": np.intp,
    "float_": np.float64,
    "complex_": np.complex128,
}
# Imported by PyDSTool for its compilers and its symbolic algebra, which PyCont's equilibrium curves never use.
_GONE = {
    "parser": ("expr",),
    "symbol": (),
    "distutils": (),
    "distutils.core": ("setup", "Extension"),
    "distutils.sysconfig": ("get_python_inc",),
    "distutils.util": ("get_platform",),
    "numpy.distutils": ("misc_util",),
    "numpy.distutils.core": ("setup", "Extension"),
}


def _gone(*args: Any, **options: Any) -> NoReturn:
    raise NotImplementedError("PyDSTool called a function that Python, NumPy or SciPy no longer has")


def import_pydstool() -> ModuleType:
    missing: dict[ModuleType, dict[str, Any]] = {
        np: _NUMPY,
        scipy: {"who": _gone, "polyfit": np.polyfit, "sign": np.sign, "mod": np.mod},
        scipy.special: dict.fromkeys(("btdtr", "btdtri", "lpn", "lpmn", "sph_harm"), _gone),
    }
    for module, names in missing.items():
        for name, value in names.items():
            vars(module).setdefault(name, value)
    for name, functions in _GONE.items():
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(dict.fromkeys(functions, _gone))
    vars(sys.modules["parser"])["STType"] = type("STType", (), {})
    vars(sys.modules["symbol"])["sym_name"] = {}
    sys.modules["matplotlib"] = None  # type: ignore[assignment]  # it does without, and starts in half the time
    return import_module("PyDSTool")
