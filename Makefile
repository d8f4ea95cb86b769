# Every target makes its own virtual environment, and needs only Python 3.11+.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -q --numprocesses 2 --dist worksteal
MANUAL_SOURCES := README.md $(shell find docs examples plugins samplerzoo -type f ! -path '*/.*' ! -name '*.pyc')

.PHONY: demo test test-slow test-all browser-test brian2-test lint wheel-check bench docs figures

demo: $(VENV)/.has-core  ## Compare the samplers on the paper's target
	$(BIN)/samplerzoo compare

test: $(VENV)/.has-test  ## Run the quick tests
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.has-test  ## Run the others: calibrations, and whatever else takes seconds
	$(PYTEST) -m slow

test-all: $(VENV)/.has-test  ## Run both
	$(PYTEST)

browser-test: $(VENV)/.has-browser build/docs/.built  ## Open the reports and the manual in Chromium, which must be installed
	$(BIN)/python -m pytest -q tests/browser

brian2-test: $(VENV)/.has-brian2  ## Simulate a circuit in Brian2
	$(BIN)/python examples/brian2/circuit_in_brian2.py

lint: $(VENV)/.has-test $(VENV)/.has-lint  ## Run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs  ## Build the manual into build/docs, running every tutorial
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs
	@touch build/docs/.built

figures: $(VENV)/.has-core  ## Draw the paper's figures, and recompute its claims, for docs/paper.md
	$(BIN)/python examples/figures/make_all.py docs/figures docs/paper.md

wheel-check: $(VENV)/.has-lint  ## Try the built wheel in a clean environment
	bash .ci/check-wheel $(BIN)/python

bench: $(VENV)/.has-bench  ## Time samplerzoo beside its peers; CASES="a b" picks some
	$(BIN)/python -m tests.benchmarks $(CASES)

# The manual takes minutes to build, so the browser's tests reuse one that is up to date.
build/docs/.built: $(MANUAL_SOURCES)
	$(MAKE) docs

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"samplerzoo needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
