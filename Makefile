PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
UV := $(BIN)/uv
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal --timeout 300

# What `make constraints` moves: every pin, unless this is empty or `--upgrade-package NAME`.
UPGRADE ?= --upgrade

.PHONY: setup demo lint check test docs estimates catalogue benchmarks
.PHONY: constraints demo-ranges demo-lowest demo-newest

setup: $(READY)

$(UV):
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv

$(READY): pyproject.toml constraints.txt | $(UV)
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python \
		--constraints constraints.txt --build-constraints constraints.txt --editable '.[dev,docs,geo]' uv
	touch $@

# One file for every platform and Python version, with as few versions of a package as will do.
constraints: | $(UV)
	$(UV) pip compile --quiet pyproject.toml --all-extras --group install $(UPGRADE) \
		--universal --python-version 3.11 --fork-strategy fewest \
		--no-header --no-annotate --output-file constraints.txt

# The demo at each end of the ranges in pyproject.toml, in a venv that is then thrown away.
# It takes only wheels, as the lowest versions do not compile on a later Python.
demo-ranges: demo-lowest demo-newest
demo-lowest: RESOLUTION := lowest-direct
demo-newest: RESOLUTION := highest
demo-lowest demo-newest: | $(UV)
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(UV) venv --quiet --python $(PYTHON) "$$scratch" && \
	$(UV) pip install --quiet --python "$$scratch" --resolution $(RESOLUTION) \
		--only-binary :all: --requirements pyproject.toml && \
	$(UV) pip install --quiet --python "$$scratch" --no-deps . && \
	$(MAKE) --no-print-directory demo VENV="$$scratch" READY=

demo: $(READY)
	@$(BIN)/python examples/demo.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check: lint
	$(PYTEST) -m 'not slow'

test: lint
	$(PYTEST)

docs: $(READY)
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
		--doctree-dir site/doctrees . site/html
	@echo "Open site/html/index.html"

estimates: $(READY)
	$(BIN)/python estimates/remake.py

catalogue: $(READY)
	$(BIN)/python bloqs/refresh.py

benchmarks: $(READY)
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit; done
