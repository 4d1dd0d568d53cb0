"""Which special point of one sample is which of another.

Points can be the same only if they are of one kind: the same type and sense, with the same states absent.
Samples with the most points of a kind number them from left to right. In a sample with fewer, each is matched
to the place that those predict, so that a point which leaves the range does not pass its name to the next.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import rankdata

from bifurcation.frozen import Array
from bifurcation.results.sweep import SweptPoint
from bifurcation.uncertainty.outcome import Outcome, Sighting

BySample = dict[int, list[Sighting]]
_RIDGE = 0.01  # lets a few samples give slopes in many parameters


def match_points(outcomes: Sequence[Outcome], values: Mapping[str, Array]) -> tuple[list[SweptPoint], list[str]]:
    """The points in the order of their medians, and warnings where only position could tell them apart."""
    kinds: dict[tuple[str, str, int], BySample] = defaultdict(lambda: defaultdict(list))
    for outcome in outcomes:
        for point in sorted(outcome.special, key=lambda point: point.value):
            kinds[point.type, point.absent, point.sense][outcome.index].append(point)
    places = rankdata(np.column_stack(list(values.values())), axis=0) / len(outcomes)
    points, warnings = [], []
    for (kind, *_), seen in kinds.items():
        points += [_gathered(slot, len(outcomes)) for slot in _slots(seen, places)]
        if len({len(found) for found in seen.values()}) > 1:
            warnings.append(
                f"Samples differ in how many {kind} points of one kind they have, so those were matched by position."
            )
    points.sort(key=lambda point: np.nanmedian(point.values))
    totals, numbers = Counter(point.type for point in points), Counter[str]()
    for position, swept in enumerate(points):
        numbers[swept.type] += 1
        if totals[swept.type] > 1:
            points[position] = replace(swept, name=f"{swept.type} {numbers[swept.type]}")
    return points, list(dict.fromkeys(warnings))


def _slots(seen: BySample, places: Array) -> list[dict[int, Sighting]]:
    """For each point of one kind, its sighting in each sample that has it."""
    most, *fewer = sorted({len(found) for found in seen.values()}, reverse=True)
    slots = [{index: found[k] for index, found in seen.items() if len(found) == most} for k in range(most)]
    for count in fewer:
        expected = np.column_stack([_expected(slot, places) for slot in slots])
        for index, found in seen.items():
            if len(found) == count:  # squared distances keep the points in their order
                gaps = np.subtract.outer([point.value for point in found], np.sort(expected[index])) ** 2
                for point, number in zip(found, linear_sum_assignment(gaps)[1], strict=True):
                    slots[number][index] = point
    return slots


def _expected(slot: Mapping[int, Sighting], places: Array) -> Array:
    """Where the point would lie in every sample, by a ridge regression on the ranks of the parameters."""
    values = np.array([point.value for point in slot.values()])
    offsets = places - places[list(slot)].mean(axis=0)
    known = offsets[list(slot)]
    slopes = np.linalg.solve(known.T @ known + _RIDGE * np.eye(places.shape[1]), known.T @ (values - values.mean()))
    return values.mean() + offsets @ slopes


def _gathered(slot: Mapping[int, Sighting], count: int) -> SweptPoint:
    (values, numbers), nature = np.full((2, count), np.nan), [""] * count
    for index, point in slot.items():
        values[index], numbers[index], nature[index] = (
            point.value,
            np.nan if point.R0 is None else point.R0,
            point.nature,
        )
    return SweptPoint(point.type, point.type, point.branch, values, numbers, nature)
