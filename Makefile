# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: help install study sweep search closest test test-lowest test-windows lint bench reproduce reproduce-sweeps

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-17s %s\n", $$1, $$2 }' Makefile

install: $(VENV)/.base ## Install dstt into .venv

study: $(VENV)/.base ## Run the paper's study into results/paper
	$(BIN)/dstt run-grid --config configs/paper.toml $(ARGS)

sweep: $(VENV)/.base ## Repeat it over seeds and assumptions, into results/sweep (10 minutes)
	$(BIN)/dstt sweep --config configs/paper.toml $(ARGS)

search: $(VENV)/.base ## Search for the reading that is closest to the paper, into results/search (20 minutes)
	$(BIN)/dstt sweep --config configs/search.toml $(ARGS)

closest: $(VENV)/.base ## Run the study under that reading, into results/closest
	$(BIN)/dstt run-grid --config configs/closest.toml $(ARGS)

test: $(VENV)/.dev ## Run the tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 $(ARGS)

test-lowest: $(VENV)/.base ## Run them with the lowest versions that pyproject.toml allows
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --editable ".[test]"
	$(VENV)/lowest/bin/pytest -q -n auto --maxprocesses 4 $(ARGS)

test-windows: $(VENV)/.base ## Test the Windows build of Python under Wine
	VENV=$(VENV) .ci/windows $(ARGS)

lint: $(VENV)/.dev ## Run ruff on all code, and mypy and import-linter on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench ## Measure speed, memory and solution quality (needs gcc; 40 minutes)
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: $(VENV)/.base ## Check the files in results/ against new runs (3 minutes)
	$(BIN)/dstt verify results/paper --quiet
	$(BIN)/dstt verify results/closest --quiet
	$(BIN)/python .ci/reproduce.py

reproduce-sweeps: $(VENV)/.base ## Also run all of the sweep and the search again (30 minutes)
	$(BIN)/dstt verify results/sweep
	$(BIN)/dstt verify results/search
	$(BIN)/python .ci/reproduce.py --record

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ $(VENV)/.base
