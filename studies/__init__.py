"""One script or package for each paper. Each runs on its own, and uses only the public interface."""

NAMES = ("mosquito", "migration", "saturation", "ayacucho", "serotypes")
