PYTHON ?= python3
BIN := .venv/bin
# Each core has a test worker already, so more threads would only wait on each other.
# Each takes a long run of tests, so that the runs which a file's tests share are seldom made twice.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

.PHONY: demo test test-all test-lowest lint docs

demo: .venv/installed
	$(BIN)/chauc demo

test: .venv/installed-dev
	$(PYTEST) -m "not thorough"

test-all: .venv/installed-dev
	$(PYTEST)

# The oldest release of each dependency that pyproject.toml allows, in an environment of its own.
test-lowest: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --python .venv/lowest \
		--extra psse --extra era5 --extra epw --no-annotate pyproject.toml -o .venv/lowest/oldest.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest -c .venv/lowest/oldest.txt --editable ".[dev]"
	$(MAKE) BIN=.venv/lowest/bin --old-file=.venv/installed-dev test

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-dev
	$(BIN)/mkdocs build

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
