PYTHON ?= python3
BIN := .venv/bin
TABLE := results/gset
# One job needs 12 GB. Two need two cores, and wait for each other where memory is short.
JOBS ?= 1

.PHONY: quick test lint table bounds exact redraw fetch

## All six solvers on a graph of each Gset family. Two are small, as SCS is slow on their like in the Gset.
quick: .venv/installed
	$(BIN)/bmsdp bench G14 torus:10x10 random:100:500 --time-limit 20 --out results/quick

test: .venv/installed-dev
	$(BIN)/pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

## The published table. It takes hours, and goes on where it stopped.
table: .venv/installed
	$(BIN)/bmsdp bench G1..G81 --out $(TABLE) --trace --jobs $(JOBS) > /dev/null
	$(MAKE) redraw

## Tightened bounds for the Gset, each verified. It takes about 35 minutes, and goes on where it stopped.
bounds: .venv/installed
	$(BIN)/python -m scripts.bounds G1..G81 --budget 60 --out $(TABLE)
	$(MAKE) redraw

## Exact solves of the instances in some folders, each proof checked twice. It goes on where it stopped.
exact: .venv/installed
	$(BIN)/python -m scripts.exact $(INSTANCES)

## The tables, report and figures from the stored records, without solving.
redraw: .venv/installed
	$(BIN)/python scripts/redraw.py $(TABLE)

## The published Gset files. Nothing needs them: the graphs are rebuilt offline.
fetch: .venv/installed
	BMSDP_DATA=data/downloads $(BIN)/bmsdp fetch G1..G81

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bmsdp needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev,cluster]'
	touch $@ .venv/installed
