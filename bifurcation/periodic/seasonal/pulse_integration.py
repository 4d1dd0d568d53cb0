"""Integration from pulse to pulse, in the coordinates of an orbit."""

import casadi as ca
import numpy as np

from bifurcation.frozen import Array
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.jumps import apply_pulse

_QUIET = {"disable_internal_warnings": True, "show_eval_warnings": False}
# Collocation finishes the work, so a modest accuracy will do.
CVODES_OPTIONS = {"reltol": 1e-6, "abstol": 1e-6, "max_step_size": 0.05, "max_num_steps": 5000} | _QUIET
_SAME_PHASE = 1e-12  # as far as rounding moves a mesh's edge off its pulse


def integrate_with_pulses(field: Field, y: Array, value: float, phases: Array) -> Array | None:
    """The coordinates at `phases`, counted in periods, from `y` just after phase 0; None if the integration fails."""
    equations, q = field.equations, np.array([value])
    assert equations.forcing is not None
    own = equations.forcing.pulse_phases(equations.parameters(value))
    pulses = sorted((phase + turn, k) for turn in range(int(phases[-1]) + 2) for k, phase in enumerate(own.tolist()))
    events = sorted([*(pulse for pulse in pulses if pulse[0]), *((phase + _SAME_PHASE, -1) for phase in phases)])
    integrator = equations.cached(("stretch integrator", field.compiled), lambda: _integrator(field))
    values, now = list[Array](), 0.0
    for phase, number in events:
        if phase - now > 2 * _SAME_PHASE and not equations.rate.is_zero():
            try:
                y = integrator(x0=y, p=np.r_[now, phase - now, q, field.constants])["xf"].full().ravel()
            except RuntimeError:
                return None
        y, now = y if number < 0 else apply_pulse(field, number, y[None], q)[0], phase
        if not np.isfinite(y).all():
            return None
        values += [y] * (number < 0)
        if len(values) == len(phases):
            break
    return np.array(values)


def _integrator(field: Field) -> ca.Function:
    """Over the phases from `start` to `start` + `width`."""
    function = field.compiled.collocation.function
    share, start, width = map(ca.SX.sym, ("share", "start", "width"))
    state, _, scalar, constants = function.sx_in()
    rate = width * function(state, start + share * width, scalar, constants)[0]
    system = {"x": state, "t": share, "p": ca.vertcat(start, width, scalar, constants), "ode": rate}
    return ca.integrator("stretch", "cvodes", system, 0.0, 1.0, CVODES_OPTIONS)
