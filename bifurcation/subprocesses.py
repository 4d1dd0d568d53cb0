"""Child processes: each ends with its parent, and a failure comes back with its cause."""

import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

_POLL_SECONDS = 0.2  # how long a child may outlive its parent
_NEW_OBJECTS = 50_000  # between two searches for garbage, of which our work leaves little
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


class Reply(NamedTuple):
    """What a child printed. `failure` is the cause if it failed, and is empty if it finished or ran out of time."""

    output: bytes
    failure: str = ""
    timed_out: bool = False


def run_child(module: str, request: Any, seconds: float) -> Reply:
    """Run one of our modules, with `request` as JSON on its standard input."""
    text = json.dumps(request).encode()
    try:
        child = subprocess.run(**launch_options(module), input=text, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired as expired:
        return Reply(expired.stdout or b"", timed_out=True)
    except OSError as error:
        return Reply(b"", f"its process could not be started ({error})")
    return Reply(child.stdout, _cause(child.returncode, child.stderr) if child.returncode else "")


def _cause(status: int, errors: bytes) -> str:
    if status < 0:
        return f"its process was ended by signal {-status} ({signal.strsignal(-status)})"
    last_line = errors.decode(errors="replace").strip().rpartition("\n")[2]
    return last_line[:300] or f"its process ended with status {status}"


def launch_options(module: str) -> dict[str, Any]:
    """Arguments for `subprocess`, such that the child imports what this process does, and nothing else.

    The thread that starts the child must wait for it: on Linux the child ends with that thread.
    """
    environment = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", "bifurcation.subprocesses", module, str(os.getpid())]
    return {"args": command, "env": os.environ | environment}


def start_worker(parent: int) -> None:
    """Called in each process of a pool, which runs nothing but our work."""
    gc.set_threshold(_NEW_OBJECTS)
    end_with_parent(parent)


def end_with_parent(parent: int) -> None:
    """Called in a child. A parent that is killed cannot stop its children, so each keeps watch itself."""

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    if parent != os.getpid():
        threading.Thread(target=watch, name="parent watch", daemon=True).start()


def _wait_for_end(parent: int) -> None:
    with suppress(OSError):  # there is no such process any more
        if sys.platform == "win32":
            import _winapi

            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        else:
            first = os.getppid()
            while os.getppid() == first:  # an orphan gets a new parent at once
                os.kill(parent, 0)  # sends nothing, and fails if the parent ended before the watch began
                time.sleep(_POLL_SECONDS)


def _run_as_child(module: str, parent: str) -> None:
    if sys.platform == "linux":  # the kernel can end even a long call into C, during which no other thread runs
        import ctypes

        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    end_with_parent(int(parent))
    del sys.argv[1:]
    runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _run_as_child(*sys.argv[1:])
