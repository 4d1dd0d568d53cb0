# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: figures test lint check-figures benchmark

figures: $(VENV)/.installed
	$(BIN)/bifurcation reproduce --out figures

check-figures: $(VENV)/.installed
	$(BIN)/bifurcation reproduce --out figures --check

test: $(VENV)/.installed-for-tests
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.installed-for-tests
	$(BIN)/python -m pip install --quiet xpplab
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-for-tests: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,sbml,pycont,cluster]'
	touch $@ $(VENV)/.installed
