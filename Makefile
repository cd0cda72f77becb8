PYTHON ?= python3
BIN := .venv/bin
DATA ?= ../shared/data

.PHONY: demo test lint benchmark

demo: .venv/installed
	mkdir -p build
	$(BIN)/fstalign train examples/sample.txt -o build/sample.model
	$(BIN)/fstalign align examples/sample.txt -m build/sample.model -o build/sample.links
	$(BIN)/fstalign eval build/sample.links examples/sample.gold
	head -n 2 examples/sample.txt build/sample.links
	$(BIN)/fstalign draw -m build/sample.model "the blue house ||| la maison bleue" --grid -o build/grid.svg
	@echo "A picture of one pair is in build/grid.svg."

test: .venv/installed-dev
	FSTALIGN_DATA=$(DATA) $(BIN)/pytest -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed .peers/installed
	$(BIN)/python benchmarks/speed.py --data $(DATA)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

.peers/installed:
	$(PYTHON) -m venv .peers
	.peers/bin/pip install --quiet eflomal
	touch $@
