"""What papers report of each sample besides R0: the peak and final size of its outbreak, and its endemic level."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from bifurcation.epidemic.next_generation import require_infected
from bifurcation.epidemic.outbreak import OutbreakMeter
from bifurcation.equilibria.fixed_parameters import search_equilibria
from bifurcation.errors import InputError
from bifurcation.model.model import Model
from bifurcation.model.spelling import resolve
from bifurcation.results.ordinate import leading_infected
from bifurcation.results.sweep import ENDEMIC_LEVEL, FINAL_SIZE, MEASURES, PEAK, PEAK_TIME
from bifurcation.system.quantity import check_quantity

SAME_LEVEL = 1e-6  # relative; far above the error of an equilibrium


class Measures:
    """The measures in `names`, of `quantity`, for any values of the model's parameters."""

    def __init__(self, model: Model, names: Iterable[str], quantity: str | None, until: float | None) -> None:
        require_infected(model)
        wanted = {resolve("-".join(str(name).split()), MEASURES, "a measure") for name in names}
        self.model, self.names = model, [name for name in MEASURES if name in wanted]
        self.quantity = quantity or leading_infected(model)
        check_quantity(model, self.quantity)
        self._meter = OutbreakMeter(model, self.quantity, until) if wanted - {ENDEMIC_LEVEL} else None
        if until is not None and self._meter is None:
            raise InputError("an endemic level takes no end time; that is for the peak and the final size")
        self.until = self._meter.until if self._meter else None

    def __call__(self, values: Mapping[str, float]) -> tuple[dict[str, float], list[str]]:
        """The measures that this sample has, and warnings."""
        found, warnings = {}, list[str]()
        if self._meter:
            outbreak = self._meter(values, with_size=FINAL_SIZE in self.names)
            found = {PEAK: outbreak.peak, PEAK_TIME: outbreak.peak_time, FINAL_SIZE: outbreak.final_size}
            warnings += outbreak.warnings
        if ENDEMIC_LEVEL in self.names:
            found[ENDEMIC_LEVEL] = self._endemic_level(self.model.set(values), warnings)
        return {name: found[name] for name in self.names if math.isfinite(found[name])}, warnings

    def _endemic_level(self, model: Model, warnings: list[str]) -> float:
        equilibria = search_equilibria(model)
        warnings += equilibria.warnings
        levels = [model.evaluate(self.quantity, one.state) for one in equilibria if not one.unstable]
        if not levels:
            warnings.append("No equilibrium is stable, so there is no endemic level.")
        elif np.ptp(levels) > SAME_LEVEL * np.abs(levels).max():
            warnings.append("Several equilibria are stable; the endemic level is that of the highest.")
        return max(levels, default=math.nan)
