# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The part of the sweep that `make reproduce` runs again: another reading, shared runs and other data.
SLICE := --seeds 1 --vary acceptance=not_worse --vary max_iterations=50 --vary min_value=60

.PHONY: help install study sweep search closest test test-lowest test-windows lint bench reproduce

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

install: $(VENV)/.base ## Install dstt into .venv

study: $(VENV)/.base ## Run the paper's study into results/paper
	$(BIN)/dstt run-grid --config configs/paper.toml $(ARGS)

sweep: $(VENV)/.base ## Repeat it over seeds and assumptions, into results/sweep (10 minutes)
	$(BIN)/dstt sweep --config configs/paper.toml $(ARGS)

search: $(VENV)/.base ## Search for the reading that is closest to the paper, into results/search (25 minutes)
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

bench: $(VENV)/.bench ## Measure speed, memory and solution quality (needs gcc; 30 minutes)
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: $(VENV)/.base ## Rerun both studies and a slice of the sweep, and compare them with results/
	@set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	for study in paper closest; do \
		$(BIN)/dstt run-grid --config configs/$$study.toml --out "$$scratch/$$study" --no-pictures --quiet >/dev/null; \
		rm "$$scratch/$$study/runs.csv"; \
		for file in "$$scratch/$$study"/*.csv; do \
			diff -u "results/$$study/$${file##*/}" "$$file"; \
		done; \
		echo "The tables, statistics and verdicts in results/$$study are reproduced to the byte."; \
	done; \
	$(BIN)/dstt sweep --config configs/paper.toml $(SLICE) --out "$$scratch/sweep" --no-pictures --quiet >/dev/null; \
	for name in sweep_claims.csv sweep_groups.csv sweep_paper.csv sweep_fit.csv; do \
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
