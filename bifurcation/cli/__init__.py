"""The command line: a thin layer over the public functions."""

import atexit
import gc
import os
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    # Our matrices are small, so BLAS threads only cost time. This must precede the import of NumPy.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # nor need they be searched for any at exit
    from bifurcation.cli.runner import run

    return run(arguments)
