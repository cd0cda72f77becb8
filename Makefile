PYTHON ?= python3
BIN := .venv/bin
DATA ?= ../shared/data
TORCH := 2.13.0
TWO_WORKERS := -n 2 --dist worksteal

.PHONY: demo kernels test test-quick test-all test-lowest lint docs benchmark

demo: .venv/installed
	mkdir -p build
	$(BIN)/fstalign train examples/sample.txt -o build/sample.model
	$(BIN)/fstalign align examples/sample.txt -m build/sample.model -o build/sample.links
	$(BIN)/fstalign eval build/sample.links examples/sample.gold
	head -n 2 examples/sample.txt build/sample.links
	$(BIN)/fstalign draw -m build/sample.model "the blue house ||| la maison bleue" --grid -o build/grid.svg
	@echo "A picture of one pair is in build/grid.svg."

# Fills the kernel cache. These recipes use the kernels that are slowest to compile.
kernels: .venv/installed
	for recipe in default ibm4 loglinear bihmm ngram; do \
		$(BIN)/python -m fstalign align examples/sample.txt --recipe $$recipe --set passes=2 -q >/dev/null || exit; \
	done

test: .venv/tried-neural
	FSTALIGN_DATA=$(DATA) $(BIN)/pytest $(TWO_WORKERS)

test-quick: .venv/installed-dev
	FSTALIGN_DATA=$(DATA) $(BIN)/pytest $(TWO_WORKERS) -m "not slow"

# Installs torch and downloads the encoder, whatever their size.
test-all: .venv/installed-neural
	FSTALIGN_ALL_TESTS=1 $(MAKE) test

# Its kernels have a cache of their own, or the two versions of Numba would clear each other's.
test-lowest: .venv-lowest/installed
	FSTALIGN_DATA=$(DATA) NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/kernels .venv-lowest/bin/pytest $(TWO_WORKERS) -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/python docs/generate_reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "The manual is in build/site/index.html."

benchmark: .venv/installed .peers/installed
	$(BIN)/python benchmarks/speed.py --data $(DATA) $(CORPUS)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed Makefile
	$(BIN)/pip install --quiet --editable '.[dev,cluster]'
	touch $@

# PyPI's torch brings gigabytes of CUDA and has no +cpu build, so this succeeds only if pip has another source.
.venv/tried-neural: .venv/installed-dev
	@if $(BIN)/pip show --quiet torch 2>/dev/null || $(BIN)/pip install --quiet 'torch==$(TORCH)+cpu' 2>/dev/null; \
	then $(BIN)/pip install --quiet --editable '.[neural]'; \
	else echo "pip has no CPU build of torch, so the tests that need it will be listed as skipped. See docs/guide/encoder.md."; fi
	touch $@

.venv/installed-neural: .venv/installed Makefile
	$(BIN)/pip install --quiet 'torch==$(TORCH)' --editable '.[dev,cluster,neural]'
	touch .venv/installed-dev .venv/tried-neural $@

# The oldest wheels that pyproject.toml allows, without torch. The test tools have no floors, so they come after.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --only-binary :all: \
		--no-binary fstalign --editable '.[cluster]'
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest \
		hypothesis ipykernel nbclient nltk playwright pytest pytest-xdist
	touch $@

.peers/installed:
	$(PYTHON) -m venv .peers
	.peers/bin/pip install --quiet eflomal systran-align
	touch $@
