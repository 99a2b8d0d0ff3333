# Each target sets up its own environment in .venv on first use.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: shootout test lint reproduce

shootout: .venv/core.stamp
	$(BIN)/pdebench run shootout --out out/shootout

reproduce: .venv/core.stamp
	$(BIN)/pdebench reproduce --out out/reproduction

test: .venv/test.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/test.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[test,lint]'
	touch $@ .venv/core.stamp
