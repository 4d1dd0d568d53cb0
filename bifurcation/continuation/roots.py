"""A bracketed root of a function of one variable (Chandrupatla 1997, Advances in Engineering Software 28).

`scipy.optimize.brentq` would do, but importing it takes longer than a whole small diagram.
"""

from collections.abc import Callable

_MAX_EVALUATIONS = 80


def find_root(
    function: Callable[[float], float], low: float, high: float, at_low: float, at_high: float, tolerance: float
) -> float:
    """Inverse quadratic interpolation where that is safe, and bisection elsewhere."""
    if at_low * at_high >= 0:
        return low if abs(at_low) <= abs(at_high) else high
    a, b, fa, fb = low, high, at_low, at_high
    fraction = min(max(fa / (fa - fb), 0.01), 0.99)
    for _ in range(_MAX_EVALUATIONS):
        x = a + fraction * (b - a)
        fx = function(x)
        if (fx > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        margin = tolerance / abs(b - a) if b != a else 1.0
        if fa == 0 or margin > 0.5:
            break
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        fraction = 0.5
        if phi**2 < xi and (1 - phi) ** 2 < 1 - xi:
            fraction = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        fraction = min(max(fraction, margin), 1 - margin)
    return a if abs(fa) <= abs(fb) else b
