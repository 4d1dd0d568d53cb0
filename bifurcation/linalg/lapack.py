"""SciPy's LAPACK routines, without importing SciPy, which would double the time of a small command."""

import os
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

_NAME = "scipy.linalg._flapack"


def _routines() -> Any:
    """The extension module behind `scipy.linalg.lapack`, or that module itself if SciPy's layout is not as expected."""
    package = find_spec("scipy")
    folders = package.submodule_search_locations if package else None
    spec = PathFinder.find_spec(_NAME, [os.path.join(folder, "linalg") for folder in folders or ()])
    if spec and spec.loader and "scipy.linalg" not in sys.modules:
        try:
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            return module
        except ImportError:  # on Windows, it is the import of SciPy that makes its libraries findable
            pass
        finally:
            sys.modules.pop(_NAME, None)  # if it stayed, a later import of SciPy would not bind it to its package
    from scipy.linalg import lapack

    return lapack


_lapack = _routines()
dgeev, dgesv, zgesv = _lapack.dgeev, _lapack.dgesv, _lapack.zgesv
dgeqrf, dorgqr, dptsv = _lapack.dgeqrf, _lapack.dorgqr, _lapack.dptsv
