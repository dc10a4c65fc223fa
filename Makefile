# Every target installs what it needs into $(VENV).
PYTHON ?= python3
VENV ?= .venv
TEST_EXTRAS ?= test,velocity
PYTEST_ARGS ?=
NOTEBOOKS ?= $(wildcard notebooks/*.ipynb)
BENCHMARKS ?= nulls changes measured heuristics activity regulators screens technical groups robustness accuracy split clocks \
	evidence cohorts donors paper reading speed waiting subsets
BIN = $(VENV)/bin
# Tests and notebooks run side by side, so each gets one thread.
ONE_THREAD = OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

.PHONY: demo test test-marked test-all lint docs notebooks refresh-notebooks benchmarks install-check install-tools
.SECONDARY:

demo: $(VENV)/installed
	$(BIN)/driftgrn demo --out demo

PYTEST = $(ONE_THREAD) $(BIN)/pytest -n auto --dist worksteal
MARKED = real_data or browser or many_seeds

test: $(VENV)/installed-$(TEST_EXTRAS)
	$(PYTEST) -m "not ($(MARKED))" $(PYTEST_ARGS)

test-marked: $(VENV)/installed-$(TEST_EXTRAS)
	$(PYTEST) -m "$(MARKED)" $(PYTEST_ARGS)

test-all: $(VENV)/installed-$(TEST_EXTRAS)
	$(PYTEST) $(PYTEST_ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build -q -W --keep-going docs docs/_build

NOTEBOOK_JOBS ?= 2
EXECUTE = printf '%s\n' $(NOTEBOOKS) | $(ONE_THREAD) PATH="$(abspath $(BIN)):$$PATH" TQDM_DISABLE=1 \
	$(if $(DRIFTGRN_DATA),DRIFTGRN_DATA="$(abspath $(DRIFTGRN_DATA))") \
	xargs -n 1 -P $(NOTEBOOK_JOBS) $(BIN)/jupyter-execute --timeout 1200

notebooks: $(VENV)/installed-docs,velocity
	$(EXECUTE)

refresh-notebooks: $(VENV)/installed-docs,velocity
	$(EXECUTE) --inplace

benchmarks: $(VENV)/installed-benchmarks
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || exit; done

install-check: $(VENV)/installed-lint
	bash .ci/install-check $(BIN)/python

# One installation in place of three. After it, lint, docs, notebooks and install-check can run side by side.
install-tools: $(VENV)/installed-lint,docs,velocity
	touch $(VENV)/installed-lint $(VENV)/installed-docs $(VENV)/installed-docs,velocity

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@
