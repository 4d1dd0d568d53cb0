"""Running one of our modules in a child process."""

import os
import sys
from typing import Any


def launch_options(module: str) -> dict[str, Any]:
    """Arguments for `subprocess`, such that the child imports what this process does, and nothing else."""
    environment = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    return {"args": [sys.executable, "-P", "-m", module], "env": os.environ | environment}
