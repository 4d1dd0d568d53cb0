"""The result of `sweep`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bifurcation import shortcuts
from bifurcation.errors import InputError, equalities
from bifurcation.frozen import Array, Frozen
from bifurcation.model.model import Model
from bifurcation.model.spelling import resolve
from bifurcation.results.branch import AT_THRESHOLD
from bifurcation.results.diagram import Diagram
from bifurcation.results.document import Result, Table, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_METHODS = {"sobol": "Sobol", "lhs": "Latin hypercube", "posterior": "posterior"}
MEASURES = PEAK, PEAK_TIME, FINAL_SIZE, ENDEMIC_LEVEL = "peak", "peak-time", "final-size", "endemic-level"
SIGNIFICANT = 0.01
_MOST_FAILURES = 10


@dataclass(frozen=True, eq=False)
class SweptPoint(Frozen):
    """One special point through all the samples: its place `values` and its `R0`, both NaN where a sample lacks it.

    `branch` is "disease-free", "endemic" or empty. `nature` has each sample's direction or criticality, or "".
    """

    name: str
    type: str
    branch: str
    values: Array
    R0: Array
    nature: Sequence[str]


@dataclass(frozen=True, eq=False)
class Bands(Frozen):
    """Quantiles of the `lowest` and `highest` stable value of `quantity`: a row for each level, a column for each
    point of `grid`. They describe the `share` of samples that have a stable solution there.

    `two_levels` is false if no sample has two stable values apart from zero, so that `highest` tells nearly all.
    """

    quantity: str
    grid: Array
    lowest: Array
    highest: Array
    share: Array
    two_levels: bool
    levels: Sequence[float] = LEVELS


@dataclass(frozen=True)
class Failure(Frozen):
    """`model.set(parameters)` is the model that failed."""

    sample: int
    parameters: Mapping[str, float]
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """`parameters`, `R0`, `direction` and the arrays of `special` have an entry for every sample, failed ones too.

    `direction` is that of the bifurcation at R0 = 1, or "". `central` is the diagram at the parameters' medians.
    `measures` holds each sample's peak, final size and so on, of the quantity `measured`.
    """

    model: Model
    uncertain: Mapping[str, str]
    method: str
    seed: int
    parameters: Mapping[str, Array]
    R0: Array | None
    ranges: Mapping[str, tuple[float, float]]
    special: Sequence[SweptPoint]
    direction: Sequence[str] | None
    bands: Bands | None
    central: Diagram | None
    failures: Sequence[Failure]
    warnings: Sequence[str] = ()
    measures: Mapping[str, Array] | None = None
    measured: str | None = None

    def __len__(self) -> int:
        return len(next(iter(self.parameters.values())))

    @property
    def failed(self) -> int:
        return len(self.failures)

    @property
    def outputs(self) -> dict[str, Array]:
        """Each sample's R0 and measures, the place of each special point, and R0 there unless that is always 1."""
        outputs = {} if self.R0 is None else {"R0": self.R0}
        outputs |= self.measures or {}
        for point in self.special:
            outputs[point.name] = point.values
            if (np.abs(point.R0 - 1) > AT_THRESHOLD).any():
                outputs[f"R0 at {point.name}"] = point.R0
        return outputs

    @property
    def backward_share(self) -> float | None:
        """Of the samples that have their threshold within the range, the share in which it is backward."""
        counts = Counter(filter(None, self.direction or ()))
        return counts["backward"] / counts.total() if counts else None

    def share(self, output: str) -> float:
        """Of the samples that did not fail, the share that have this special point."""
        return int(np.isfinite(self._output(output)).sum()) / (len(self) - self.failed)

    def quantiles(self, output: str = "R0", levels: Sequence[float] = LEVELS) -> dict[float, float]:
        """Over the samples that have `output`."""
        if np.ndim(levels) != 1 or not all(0 <= level <= 1 for level in levels):
            raise InputError(f"the levels of quantiles are a list of numbers from 0 to 1, not {levels}")
        return dict(zip(levels, np.nanquantile(self._output(output), levels).tolist(), strict=True))

    def prcc(self, output: str = "R0") -> dict[str, float]:
        """Each parameter's partial rank correlation with `output`; empty if that is constant or seen too seldom."""
        return {name: coefficient for name, (coefficient, _) in self._correlations(output).items()}

    def plot(self, output: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the bands, or the distribution of `output`; `view` is "bands", "distribution" or "prcc"."""
        is_banded = self.bands is not None and (output == self.bands.quantity or output not in self.outputs)
        view = options.pop("view", None) or ("bands" if is_banded else "distribution")
        return shortcuts.views.draw_view(self, view, output, ax, options)

    def _output(self, name: str) -> Array:
        outputs = self.outputs
        return outputs[resolve(name, outputs, "an output of this sweep")]

    def _correlations(self, output: str) -> dict[str, tuple[float, float]]:
        from bifurcation.results.prcc import partial_rank_correlations

        return partial_rank_correlations(self.parameters, self._output(output))

    def to_dict(self) -> dict[str, Any]:
        summary = {}
        for name in self.outputs:
            correlations = self._correlations(name)
            summary[name] = {
                "share": self.share(name),
                "quantiles": {f"{level:g}": value for level, value in self.quantiles(name).items()},
                "prcc": {parameter: pair[0] for parameter, pair in correlations.items()},
                "p_value": {parameter: pair[1] for parameter, pair in correlations.items()},
            }
        counts = {"samples": len(self), "failed": self.failed, "backward_share": self.backward_share}
        return super().to_dict() | counts | {"summary": plain(summary)}

    def _summary(self) -> list[str | Table]:
        seed = "" if self.method == "posterior" else f", seed {self.seed}"
        lines = [self.model.name] if self.model.name else []
        lines.append(f"{len(self)} samples ({_METHODS[self.method]}{seed}), {self.failed or 'none'} failed")
        lines += [f"Diagrams: {name} from {low:g} to {high:g}" for name, (low, high) in self.ranges.items()]
        parts: list[str | Table] = ["\n".join(lines)]
        parts += [self._quantile_table()] if self.outputs else []
        parts += ["\n".join(findings)] if (findings := self._findings()) else []
        parts += self._sensitivity_table()
        if self.failures:
            rows = [[f.sample, equalities(f.parameters, most=4), f.reason] for f in self.failures[:_MOST_FAILURES]]
            parts.append(Table(["failed sample", "at", "why"], rows))
            if self.failed > _MOST_FAILURES:
                parts.append(f"{self.failed - _MOST_FAILURES} more failed samples are in the JSON and CSV output.")
        return parts

    def _quantile_table(self) -> Table:
        points, rows = {point.name: point for point in self.special}, []
        for name in self.outputs:
            label, remarks = name, [f"of {self.measured}"] * (name in (self.measures or {}))
            if point := points.get(name):
                label, natures = f"{next(iter(self.ranges))} at {name}", Counter(filter(None, point.nature))
                total = int(np.isfinite(point.values).sum())
                remarks = [point.branch, *(f"{percent(n / total)} {word}" for word, n in natures.most_common())]
            quantiles = [f"{value:.6g}" for value in self.quantiles(name).values()]
            rows.append([label, percent(self.share(name)), *quantiles, ", ".join(filter(None, remarks))])
        return Table(["", "found in", *(f"{100 * level:g}%" for level in LEVELS), ""], rows)

    def _findings(self) -> list[str]:
        lines, computed = [], len(self) - self.failed
        if self.R0 is not None:
            above = int((self.R0 > 1).sum())
            lines.append(f"R0 > 1 in {above} of {computed} samples ({percent(above / computed)}).")
        if self.ranges and not self.special:
            lines.append("No sample has a special point.")
        if self.direction and self.backward_share is not None:
            backward, known = self.direction.count("backward"), sum(map(bool, self.direction))
            lines.append(f"The bifurcation is backward in {backward} of {known} samples ({percent(backward / known)}).")
            if known < computed:
                lines[-1] += f" In {computed - known} more, the range holds no threshold of known direction."
        return lines

    def _sensitivity_table(self) -> list[str | Table]:
        columns = {name: found for name in self.outputs if (found := self._correlations(name))}
        first = next(iter(columns.values()), {})
        rows = []
        for name in sorted(self.uncertain, key=lambda name: -abs(first.get(name, (0, 0))[0])):
            pairs = [column.get(name) for column in columns.values()]
            cells = [pair and f"{pair[0]:+.3f}{'*' * (pair[1] < SIGNIFICANT)}" for pair in pairs]
            rows.append([name, *cells, self.uncertain[name]])
        table = Table(["parameter", *(f"PRCC {name}" for name in columns), "drawn from"], rows)
        return [table, f"* p < {SIGNIFICANT}"] if columns else [table]

    def _table(self) -> Table:
        reasons = {failure.sample: failure.reason for failure in self.failures}
        columns = [("sample", list(range(len(self))))]
        columns += [(name, plain(values)) for name, values in self.parameters.items()]
        columns += [(f"({name})" if name in self.parameters else name, plain(v)) for name, v in self.outputs.items()]
        columns += [("direction", plain(self.direction))] if self.direction else []
        columns.append(("failure", plain([reasons.get(index, "") for index in range(len(self))])))
        names, values = zip(*columns, strict=True)
        return Table(names, list(zip(*values, strict=True)))


def percent(share: float) -> str:
    """Never rounded to all or none."""
    text = f"{100 * share:.3g}"
    return ">99.9%" if text == "100" and share < 1 else f"{text}%"
