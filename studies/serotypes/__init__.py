"""Steindorf and Oliva: two dengue serotypes, with cross-immunity of any law and enhancement of second infections."""

from . import equilibria, cycles, attractors, formulas  # noqa: F401, I001 (in the order of the study's page)
from .common import study as study
