import os
import subprocess
import sys

import pytest


def test_the_process_ends_in_order_and_its_dataclasses_work(tmp_path):
    """The command defers the compiling of their methods, and skips the clearing of memory at exit."""
    (tmp_path / "study.py").write_text(
        """
import atexit, dataclasses, inspect, pickle, pytest
import bifurcation as bf

@dataclasses.dataclass(frozen=True, order=True, slots=True)
class Pair:
    first: int
    second: int = 2

class Child(Pair):
    pass

assert Child(1) < Child(1, 3) and len({Pair(1), Pair(1, 2)}) == 1 and repr(Pair(1)) == "Pair(first=1, second=2)"
assert list(inspect.signature(bf.Kernel).parameters)[:2] == ["law", "mean"]
assert pickle.loads(pickle.dumps(bf.Parameter(1.0))) == bf.Parameter(1.0)
with pytest.raises(dataclasses.FrozenInstanceError):
    Pair(1).first = 2
atexit.register(print, "the last word", end="")
"""
    )
    command = [sys.executable, "-m", "bifurcation", "reproduce", "study.py"]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run(command, cwd=tmp_path, env=buffered, capture_output=True, text=True)
    assert "must make one bf.Study, but this makes 0" in done.stderr
    assert (done.returncode, done.stdout) == (2, "the last word")


@pytest.mark.skipif(sys.platform == "win32", reason="there are no pseudo-terminals")
def test_a_terminal_shows_progress_even_while_nothing_is_reported():
    script = """
import sys
from bifurcation import progress
from bifurcation.cli import progress_bar

progress_bar._QUIET_SECONDS = 0
with progress_bar.progress_bar():
    sys.stdin.readline()
    progress.advance("samples", 4)
    progress.advance("continuation")
    sys.stdin.readline()
"""
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stderr=terminal, bufsize=0) as child:
        os.close(terminal)
        for wanted in (b"working [00:0", b"| 1/4 ["):
            shown = b""
            while wanted not in shown:
                assert len(shown) < 3000, shown
                shown += os.read(screen, 1000)
            child.stdin.write(b"\n")
    os.close(screen)
    assert child.returncode == 0
