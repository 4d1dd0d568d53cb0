"""The rightmost roots of the characteristic equation det Δ(λ) = 0 of a model with delays.

The eigenvalues of an approximating ODE (for a fixed delay, that of Breda, Maset and Vermiglio 2005) start Newton's
method on the exact equation, with the step 1 / trace(Δ⁻¹ Δ′).
"""

import numpy as np

from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.linalg.blocks import diagonal_blocks
from bifurcation.linalg.lapack import zgesv
from bifurcation.stability.linearisation import Linearisation, linear_function
from bifurcation.stability.root_tracking import RootTracker, with_conjugates
from bifurcation.stability.spectrum import ROUNDING, Spectrum, eigenvalues_of
from bifurcation.system.delays.closure import false_roots, without_false
from bifurcation.system.delays.realisation import Realisation, is_chain, read_earlier, realise
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.evaluator import evaluate_many

MAX_DELAY_STATES = 200
_SAME_ROOT = 1e-6  # relative; a double root is known no better
_EXTRA_ROOTS = 40  # positions in a block with delays, beyond one for each state
_LEFT_OF_AXIS = 6  # stable roots kept beyond one for each state
_SPARE = 5  # and more that are tracked, to take the place of those that cross
_TRACKED_FROM = 40  # rows of the approximating matrix; a smaller one costs no more than tracking
_SHARED_FROM = 0.3  # of a longer delay; the roots of a much shorter one lie too far left for its grid
_SAFE_GAIN = 0.5  # an unstable root needs a loop gain of 1; the rest allows for peaks between the scanned frequencies
_SCAN = 24  # frequencies
_OFF_POLE = 1e-9  # relative; keeps a scanned frequency off an eigenvalue on the axis
_CONVERGED, _ACCEPTED = 1e-10, 1e-7  # the last Newton step, relative; a double root only reaches the second
_NEAR_GUESS = 0.01  # relative; the approximation is better than this wherever it is meant to hold
_AT_POLE = 1e-6  # relative; there Newton's step vanishes although det Δ does not


class DelaySpectra:
    """Takes the arguments of `DenseSpectra`. Blocks in which no delay closes a loop have plain eigenvalues."""

    def __init__(self, dynamics: Dynamics, samples: Array, p: Array, face: Array, idle: Array) -> None:
        if dynamics.size > MAX_DELAY_STATES:
            raise InputError(f"stability with delays is limited to {MAX_DELAY_STATES} states, not {dynamics.size}")
        self.dynamics = dynamics
        function, patterns = linear_function(dynamics)
        now, taken, given = (
            pattern.dense((values[:, :-1] != 0).any(axis=0)) > 0
            for pattern, values in zip(patterns, evaluate_many(function, samples, p), strict=True)
        )
        blocks = diagonal_blocks(dynamics.size, *np.nonzero(now | (taken @ given)))
        self.blocks = [
            (block, np.flatnonzero(taken[block].any(axis=0) & given[:, block].any(axis=1)))
            for block in blocks
            if not idle[block].all()
        ]
        self._trackers = [RootTracker(len(block) + _LEFT_OF_AXIS) for block, _ in self.blocks]
        self.lengths = [len(block) + _EXTRA_ROOTS * bool(len(terms)) for block, terms in self.blocks]
        self.within = np.repeat([face[block[0]] for block, _ in self.blocks], self.lengths).astype(bool)

    def at(self, x: Array, p: Array) -> Spectrum:
        whole = Linearisation.at(self.dynamics, x, p)
        _, gain, loss = self.dynamics.flows(x[None], p)
        turnover = np.divide(np.abs(gain[0]) + np.abs(loss[0]), np.abs(x), out=np.zeros(len(x)), where=x != 0)
        real, imag, noise = np.full(len(self.within), -np.inf), np.zeros(len(self.within)), np.zeros(len(self.within))
        first, unlisted, resolved = 0, 0, True
        false = false_roots(self.dynamics.system, p).tolist()
        for (block, terms), length, tracker in zip(self.blocks, self.lengths, self._trackers, strict=True):
            matrix = whole.A[np.ix_(block, block)]
            if len(terms):
                laws = [whole.laws[term] for term in terms]
                part = Linearisation(matrix, whole.B[np.ix_(block, terms)], whole.C[np.ix_(terms, block)], laws)
                roots, complete = characteristic_roots(part, tracker)
                resolved &= complete
            else:
                roots = _eigenvalues(matrix)
            roots = without_false(roots, false, _SAME_ROOT)
            roots = roots[np.lexsort((-roots.imag, -roots.real))]
            unlisted += int((roots[length:].real > 0).sum())
            kept = slice(first, first + min(length, len(roots)))
            real[kept], imag[kept] = roots.real[:length], roots.imag[:length]
            rates = np.concatenate(
                [np.abs(matrix.diagonal()), np.minimum(turnover[block], np.abs(roots).max(initial=0))]
            )
            noise[first : first + length] = ROUNDING * max(rates.max(), np.abs(roots[: len(block)]).max(initial=0))
            first += length
        spectrum = Spectrum.of(real, imag, self.within, noise)
        spectrum.unlisted, spectrum.partial = unlisted, bool(unlisted) or not resolved
        return spectrum


def characteristic_roots(linear: Linearisation, tracker: RootTracker | None = None) -> tuple[Array, bool]:
    """The unstable roots of det Δ(λ) = 0 and the first stable ones, and whether the unstable ones are surely all."""
    if tracker and (roots := tracker.follow(linear)) is not None:
        return with_conjugates(roots), True
    exact = all(map(is_chain, linear.laws))
    frequency = 0.0 if exact else _highest_frequency(linear)
    hosts = _hosts(linear)
    realisations = {term: realise(linear.laws[term], frequency) for term in sorted(set(hosts))}
    guesses = _eigenvalues(_closed_loop(linear, realisations, hosts))
    complete = all(realisation.reach >= frequency for realisation in realisations.values())
    is_tracked = tracker is not None and complete and len(guesses) >= _TRACKED_FROM
    guesses = guesses[guesses.imag >= 0]
    listed = np.count_nonzero(guesses.real > 0) + len(linear.A) + _LEFT_OF_AXIS
    roots = _corrected(linear, guesses[np.argsort(-guesses.real)][: listed + _SPARE * is_tracked])
    if tracker:
        tracker.restart(roots if is_tracked else roots[:0])
    return with_conjugates(roots[:listed]), complete


def _eigenvalues(matrix: Array) -> Array:
    real, imag = eigenvalues_of(matrix.copy())
    return real + 1j * imag


def _highest_frequency(linear: Linearisation) -> float:
    """A bound on the size of unstable roots: they need a loop gain of 1, or lie near an unstable eigenvalue of A."""
    poles = _eigenvalues(linear.A)
    ceiling = np.abs(_eigenvalues(np.abs(linear.A) + np.abs(linear.B) @ np.abs(linear.C))).max()
    longest = max(law.mean for law in linear.laws)
    if ceiling * longest <= 2:
        return float(ceiling)
    ratio = (ceiling * longest) ** (1 / _SCAN)
    grid = np.concatenate([ratio ** np.arange(_SCAN + 1) / longest, poles.imag[poles.imag > 0] * (1 + _OFF_POLE)])
    sides = np.broadcast_to(linear.B.astype(complex), (len(grid), *linear.B.shape))
    responses = linear.C @ np.linalg.solve(1j * grid[:, None, None] * np.eye(len(poles)) - linear.A, sides)
    # The uniform law's transform has zeros, between which the grid could miss the gain; bound it by its envelope.
    envelopes = np.abs(linear.transforms(1j * grid)[0])
    for term, law in enumerate(linear.laws):
        if law.name == "uniform" and law.mean > 0:
            envelopes[:, term] = np.minimum(1.0, 1 / (grid * law.mean))
    gains = np.abs(np.linalg.eigvals(np.abs(responses) * envelopes[:, :, None])).max(axis=1)
    highest = max(ratio * grid[gains > _SAFE_GAIN].max(initial=0.0), np.abs(poles[poles.real > 0]).max(initial=0.0))
    return float(min(ceiling, highest))


def _hosts(linear: Linearisation) -> list[int]:
    """For each delayed term, the one whose stored past it reads: fixed delays of one quantity share the longest's."""
    laws, hosts = linear.laws, list(range(len(linear.laws)))
    longest: dict[bytes, int] = {}
    for term in sorted(hosts, key=lambda term: -laws[term].mean):
        if (law := laws[term]).name == "fixed" and law.mean > 0 and law.decay == 0:
            host = longest.get(quantity := linear.C[term].tobytes(), term)
            hosts[term] = longest[quantity] = host if law.mean >= _SHARED_FROM * laws[host].mean else term
    return hosts


def _closed_loop(linear: Linearisation, realisations: dict[int, Realisation], hosts: list[int]) -> Array:
    size, edges = len(linear.A), np.cumsum([len(linear.A), *(len(part.b) for part in realisations.values())])
    places = dict(zip(realisations, map(slice, edges, edges[1:]), strict=True))
    matrix = np.zeros((edges[-1], edges[-1]))
    matrix[:size, :size] = linear.A
    for term, host in enumerate(hosts):
        part, own = realisations[host], places[host]
        if term == host:
            matrix[own, own], matrix[own, :size] = part.a, np.outer(part.b, linear.C[term])
        else:
            part = read_earlier(part, linear.laws[term].mean / linear.laws[host].mean)
        matrix[:size, :size] += part.d * np.outer(linear.B[:, term], linear.C[term])
        matrix[:size, own] += np.outer(linear.B[:, term], part.c)
    return matrix


def _corrected(linear: Linearisation, guesses: Array) -> Array:
    """Newton's method on det Δ. A guess that does not settle close by was an artefact of the approximation."""
    unit = np.abs(guesses) + min(
        np.abs(guesses).max(), 1 / max(max(law.mean for law in linear.laws), np.finfo(float).tiny)
    )
    roots, steps = guesses.copy(), np.full(len(guesses), np.inf, dtype=complex)
    active = np.arange(len(roots))
    for _ in range(8):
        matrices, derivatives = linear.matrices(roots[active])
        steps[active] = [_newton_step(*pair) for pair in zip(matrices, derivatives, strict=True)]
        roots[active] -= np.where(guesses[active].imag == 0, steps[active].real, steps[active])
        active = active[
            (np.abs(steps) > _CONVERGED * unit)[active] & (np.abs(roots - guesses) < _NEAR_GUESS * unit)[active]
        ]
        if not len(active):
            break
    good = (np.abs(steps) < _ACCEPTED * unit) & (np.abs(roots - guesses) < _NEAR_GUESS * unit)
    for law in set(linear.laws):
        if law.name in ("gamma", "exponential") and law.mean > 0:
            # The transform has a pole here, and for a fractional shape a cut to the left of it.
            edge = -law.shape / law.mean - law.decay
            good &= (
                (np.abs(roots - edge) > _AT_POLE * abs(edge))
                if is_chain(law)
                else (roots.real > edge) | (roots.imag > 0)
            )
    return roots[good]


def _newton_step(matrix: Array, derivative: Array) -> complex:
    if not np.isfinite(matrix).all():
        return complex(np.nan)
    _, _, solution, singular = zgesv(matrix, derivative)
    return 0j if singular else 1 / np.trace(solution)
