"""Runs a command, then prints its wall time in seconds and its peak memory in MB."""

import resource
import signal
import subprocess
import sys
import time

LONGEST = 300

began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:])
# `wait` with a timeout polls, which would round the time to 50 ms.
signal.signal(signal.SIGALRM, lambda *_: child.kill())
signal.alarm(LONGEST)
status = child.wait()
seconds = time.perf_counter() - began
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print([seconds, peak])
sys.exit(status)
