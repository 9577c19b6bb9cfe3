# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The part of the sweep that `make reproduce` runs again: another reading, shared runs and other data.
SLICE := --seeds 1 --vary acceptance=not_worse --vary max_iterations=50 --vary min_value=60

.PHONY: help install study sweep test lint bench reproduce

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-10s %s\n", $$1, $$2 }' Makefile

install: $(VENV)/.base ## Install dstt into .venv

study: $(VENV)/.base ## Run the paper's study into results/paper
	$(BIN)/dstt run-grid --config configs/paper.toml $(ARGS)

sweep: $(VENV)/.base ## Repeat it over seeds and assumptions, into results/sweep (5 minutes)
	$(BIN)/dstt sweep --config configs/paper.toml $(ARGS)

test: $(VENV)/.dev ## Run the tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/.dev ## Run ruff on all code, and mypy and import-linter on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench ## Measure speed, memory and solution quality (needs gcc; 25 minutes)
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: $(VENV)/.base ## Rerun the study and a slice of the sweep, and compare them with results/
	@set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/dstt run-grid --config configs/paper.toml --out "$$scratch" --no-pictures --quiet >/dev/null; \
	rm "$$scratch/runs.csv"; \
	for file in "$$scratch"/*.csv; do \
		diff -u "results/paper/$${file##*/}" "$$file"; \
	done; \
	echo "The tables, statistics and verdicts in results/paper are reproduced to the byte."; \
	$(BIN)/dstt sweep --config configs/paper.toml $(SLICE) --out "$$scratch/sweep" --no-pictures --quiet >/dev/null; \
	for name in sweep_claims.csv sweep_groups.csv sweep_paper.csv; do \
		awk 'NR == FNR { kept[$$0]; next } !($$0 in kept) { print "Not in results/sweep: " $$0; bad = 1 } END { exit bad }' \
			"results/sweep/$$name" "$$scratch/sweep/$$name"; \
	done; \
	echo "So are the rows of results/sweep for $(SLICE)."

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ $(VENV)/.base
