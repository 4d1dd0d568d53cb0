"""SciPy's LAPACK routines, without importing `scipy.linalg`, which would double the time of a small command."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import scipy


def _routines() -> Any:
    """The extension module behind `scipy.linalg.lapack`, or that module itself if SciPy's layout is not as expected."""
    spec = PathFinder.find_spec("scipy.linalg._flapack", [str(Path(scipy.__file__).parent / "linalg")])
    if spec and spec.loader and "scipy.linalg" not in sys.modules:
        try:
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            return module
        except ImportError:
            pass
    from scipy.linalg import lapack

    return lapack


_lapack = _routines()
dgeev, dgesv, zgesv = _lapack.dgeev, _lapack.dgesv, _lapack.zgesv
