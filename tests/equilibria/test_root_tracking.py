"""Characteristic roots that are carried from point to point, against Lambert's W."""

import numpy as np
import pytest
from scipy.special import lambertw

from bifurcation.stability.delay import characteristic_roots
from bifurcation.stability.linearisation import Linearisation
from bifurcation.stability.root_tracking import RootTracker
from bifurcation.system.delays.transforms import Law


def feedback(gain):
    """x' = -x - gain × x(t - 10)."""
    return Linearisation(-np.ones((1, 1)), np.array([[-gain]]), np.ones((1, 1)), [Law("fixed", 10.0, 1.0, 0.0)])


def roots(gain):
    return lambertw(-10 * gain * np.exp(10), np.arange(20)) / 10 - 1


def test_tracked_roots_are_the_rightmost_ones():
    tracker = RootTracker(listed=4)
    tracker.restart(roots(0.8))
    for gain in np.linspace(0.8, 2, 30):
        wanted = roots(gain)[: np.count_nonzero(roots(gain).real > 0) + 4]
        assert tracker.follow(feedback(gain)) == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("missing", [0, 1, 4])
def test_a_root_that_is_not_tracked_is_noticed(missing):
    tracker = RootTracker(listed=4)
    tracker.restart(np.delete(roots(1.5), missing))
    assert tracker.follow(feedback(1.5)) is None


@pytest.mark.parametrize("steps", [(10, 6, 5), (10, 10, 3), (12, 7, 1)])
def test_delays_that_share_one_past_have_all_their_unstable_roots(steps):
    """By the argument principle, on the imaginary axis, for x' = -x - Σ gain × x(t - delay)."""
    gains, delays = np.array([1.3, -0.9, 1.1]), 1.5 * np.array(steps)
    laws = [Law("fixed", delay, 1.0, 0.0) for delay in delays]
    found, complete = characteristic_roots(Linearisation(-np.ones((1, 1)), -gains[None], np.ones((3, 1)), laws))

    def determinant(root):
        return root + 1 + np.exp(-np.outer(root, delays)) @ gains

    axis = 1j * np.linspace(0, 200, 100_000)
    turned = np.unwrap(np.angle(determinant(axis) / (axis + 1)))
    assert complete and np.count_nonzero(found.real > 0) == round((turned[0] - turned[-1]) / np.pi) > 0
    assert np.count_nonzero(found.real < 0) >= 12 and np.abs(determinant(found)).max() < 1e-10
