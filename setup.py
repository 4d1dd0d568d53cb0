"""setup.cfg holds the rest. It cannot both find packages and install studies/ inside one of them."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["bifurcation*"]), "bifurcation.studies", "bifurcation.studies.serotypes"],
    package_dir={"bifurcation": "bifurcation", "bifurcation.studies": "studies"},
)
