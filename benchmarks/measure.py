"""Runs a command, then prints its wall time in seconds and its peak memory in MB."""

import resource
import subprocess
import sys
import time

LONGEST = 300

began = time.perf_counter()
status = subprocess.run(sys.argv[1:], timeout=LONGEST).returncode
seconds = time.perf_counter() - began
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print([seconds, peak])
sys.exit(status)
