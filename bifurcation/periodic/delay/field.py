"""A delay equation in a chart's coordinates: dy/ds = g(y, z, s, q), where z is the weighted past of h(y, q)."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.model.functions import Symbolic
from bifurcation.model.structure import KernelTrees
from bifurcation.periodic.collocation.symbols import ChartSymbols
from bifurcation.system.machine_code import Repeated, repeated


@dataclass(frozen=True, eq=False)
class DelayField:
    """Compiled functions, whose matrices are laid out by rows.

    `inner` gives h, and its derivatives by y, q and the absent states. `outer` gives g, and its derivatives by y, z
    and q. `across` gives those of the absent states' rates by these states and by z. `laws` gives each kernel's mean
    in periods, its decay times its mean, and its shape; then their derivatives by q.
    `terms` lists the entries of z that each of `kernels` weights. `takes` says which entries act on which states,
    and `gives` which states make up each entry; there the present states come first, and then the absent ones.
    """

    inner: Repeated
    outer: Repeated
    across: Repeated
    laws: Repeated
    kernels: list[KernelTrees]
    terms: list[Array]
    takes: Array
    gives: Array

    def loop(self, states: Array) -> Array:
        """The entries of z through which these states act on each other."""
        return np.flatnonzero(self.takes[states].any(axis=0) & self.gives[:, states].any(axis=1))


def compile_delays(symbols: ChartSymbols) -> DelayField:
    equations, y, q = symbols.equations, symbols.y, symbols.q
    dynamics, system = equations.dynamics, equations.dynamics.system
    absent, z = dynamics.x[symbols.absent], dynamics.z
    inner = symbols.charted(dynamics.delayed)
    # A term that is zero on this face must show as zero, or the absent states would seem to act on each other.
    known = ca.vertcat(*(0 if inner[index].is_zero() else z[index] for index in range(z.shape[0])))
    rate = ca.substitute(symbols.present_rate(equations.rate), z, known)
    absent_rate = equations.rate[symbols.absent]
    among, taken = (
        ca.substitute(symbols.period * symbols.charted(_jacobian(absent_rate, by)), z, known) for by in (absent, z)
    )
    given = symbols.charted(_jacobian(dynamics.delayed, absent))
    by_y, by_z = ca.jacobian(inner, y), _jacobian(rate, z)

    owners = [delay.kernel for delay in system.delays for _ in range(delay.symbol.shape[0])]
    kernels = list(dict.fromkeys(owners))
    numbers = []
    for kernel in kernels:
        trees = kernel.mean, kernel.shape, kernel.decay
        mean, shape, decay = (symbols.charted(system.steady.value(tree)) for tree in trees)
        numbers += [mean / symbols.period, decay * mean, shape]
    laws = ca.vertcat(*numbers)

    def function(inputs: list[Symbolic], *outputs: Symbolic) -> Repeated:
        return repeated([*inputs, q, symbols.constants], ca.cse([ca.vec(output.T) for output in outputs]))

    return DelayField(
        inner=function([y], inner, by_y, ca.jacobian(inner, q), given),
        outer=function([y, z, symbols.phase], rate, _jacobian(rate, y), by_z, _jacobian(rate, q)),
        across=function([y, z, symbols.phase], among, taken),
        laws=function([], laws, ca.jacobian(laws, q)),
        kernels=kernels,
        terms=[np.flatnonzero([owner == kernel for owner in owners]) for kernel in kernels],
        takes=np.vstack([_pattern(by_z), _pattern(taken)]),
        gives=np.hstack([_pattern(by_y), _pattern(given)]),
    )


def _jacobian(column: Symbolic, by: Symbolic) -> Symbolic:
    return ca.jacobian(column, by) if column.numel() and by.numel() else ca.SX(column.numel(), by.numel())


def _pattern(matrix: Symbolic) -> Array:
    pattern = np.zeros(matrix.shape, dtype=bool)
    pattern[tuple(ca.sparsify(matrix).sparsity().get_triplet())] = True
    return pattern
