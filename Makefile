# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: help install study test lint bench reproduce

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-10s %s\n", $$1, $$2 }' Makefile

install: $(VENV)/.base ## Install dstt into .venv

study: $(VENV)/.base ## Run the paper's study into results/paper
	$(BIN)/dstt run-grid --config configs/paper.toml $(ARGS)

test: $(VENV)/.dev ## Run the tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/.dev ## Run ruff on all code, and mypy and import-linter on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench ## Measure speed, memory and solution quality (needs gcc; 15 minutes)
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: $(VENV)/.base ## Rerun the study in a scratch folder and compare it with results/paper
	@set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/dstt run-grid --config configs/paper.toml --out "$$scratch" --no-pictures --quiet >/dev/null; \
	rm "$$scratch/runs.csv"; \
	for file in "$$scratch"/*.csv; do \
		diff -u "results/paper/$${file##*/}" "$$file"; \
	done; \
	echo "The tables, statistics and verdicts in results/paper are reproduced to the byte."

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ $(VENV)/.base
