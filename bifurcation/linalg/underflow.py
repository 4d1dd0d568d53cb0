"""The guard against an exact zero."""

TINY = 1e-300  # added to a divisor or under a logarithm; it changes no sum of usual size, and is no underflow yet
