# Each target sets up its own environment in .venv on first use.
PYTHON ?= python3
BIN := .venv/bin
# The tests start many interpreters, which should not each compile the source again.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: shootout shootout-all test test-long lint reproduce board peers lowest wheels docs

shootout: .venv/core.stamp
	$(BIN)/pdebench run quick-shootout --jobs 2 --allow-failures --out out/shootout

shootout-all: .venv/core.stamp
	$(BIN)/pdebench run shootout --jobs 2 --allow-failures --out out/shootout-all

reproduce: .venv/core.stamp
	$(BIN)/pdebench reproduce --out out/reproduction

# The shipped records of the built-in methods, and the outside entries.
board: .venv/core.stamp
	$(BIN)/python benchmarks/suite.py board standard-1 results
	$(BIN)/python benchmarks/suite.py board standard-2 results
	$(BIN)/python benchmarks/suite.py board vector-1 results
	$(BIN)/python benchmarks/suite.py board moving-1 results

docs: .venv/docs.stamp
	$(BIN)/python docs/site/build.py out/site

test: .venv/test.stamp
	$(PYTEST) -m 'not long'

test-long: .venv/test.stamp
	$(PYTEST) -m long

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

peers: .venv/test.stamp
	$(BIN)/python -m pip install --quiet -e '.[peers,formats]'

# A short shootout with the lowest version of each dependency that pyproject.toml admits.
lowest: .venv/test.stamp
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --only-binary :all: -e .
	.venv-lowest/bin/python .ci/short_shootout.py

# That installing needs no compiler on each platform that the README names.
wheels: .venv/test.stamp
	$(BIN)/python .ci/wheels.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/docs.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[docs]'
	touch $@ .venv/core.stamp

.venv/test.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[test,lint]'
	touch $@ .venv/core.stamp
