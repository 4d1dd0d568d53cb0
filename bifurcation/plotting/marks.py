"""The markers and names of special points."""

from collections import Counter
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifurcation.plotting.labels import label_point
from bifurcation.results.branch import SpecialPoint

_MARKS = {
    "fold": ("o", "fold"),
    "branch": ("s", "branch point"),
    "hopf": ("D", "Hopf"),
    "cycle-fold": ("o", "cycle fold"),
    "cycle-branch": ("s", "branch point"),
    "period-doubling": ("^", "period doubling"),
    "torus": ("p", "torus"),
    "homoclinic": ("X", "homoclinic"),
    "cusp": ("v", "cusp"),
    "bogdanov-takens": ("s", "Bogdanov–Takens"),
    "bautin": ("D", "Bautin"),
    "zero-hopf": ("p", "zero-Hopf"),
    "double-hopf": ("h", "double Hopf"),
    "direction-change": ("o", "direction change"),
}
_MOST_LABELS = 7

Placed = tuple[SpecialPoint, float, float]


def mark_points(ax: Axes, points: Sequence[Placed], labels: bool = True) -> dict[str, Artist]:
    """Mark each point and name it. Where names would crowd, the commonest types are returned for the legend."""
    distinct = list({(point.type, f"{x:.6g}", f"{y:.6g}"): (point, x, y) for point, x, y in points}.values())
    counts = Counter(point.type for point, _, _ in distinct)
    while counts.total() > (_MOST_LABELS if labels else 0):
        del counts[counts.most_common(1)[0][0]]
    entries: dict[str, Artist] = {}
    for point, x, y in sorted(distinct, key=lambda placed: placed[1:]):
        shape, name = _MARKS.get(point.type, ("*", point.type))
        face = "white" if point.type.startswith("cycle-") else "black"
        (marker,) = ax.plot(x, y, shape, color="black", markerfacecolor=face, markersize=3.8, markeredgewidth=0.7)
        marker.set_zorder(5)
        if point.type in counts:
            label_point(ax, name, x, y)
        else:
            entries[name] = marker
    return entries
