PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
SOURCE := models schedulers simulator experiments

.PHONY: study test test-all test-oldest lint docs gallery bench

study: $(VENV)/.has-product
	$(BIN)/rrmsim reproduce femto --quick

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not long" $(PYTEST_ARGS)

test-all: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(PYTEST_ARGS)

# The tests at the lowest versions that pyproject.toml declares.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	sed -nE 's/^ *"([a-z0-9_-]+)(\[.*\])?>=([0-9.]+)",$$/\1==\3/p' pyproject.toml > $(VENV)-oldest/pins.txt
	$(VENV)-oldest/bin/pip install -q -c $(VENV)-oldest/pins.txt -e ".[test]"
	$(VENV)-oldest/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal

# mypy must see the four folders under the name that they are installed with.
lint: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	root=$$(mktemp -d) && trap 'rm -r "$$root"' EXIT && ln -s "$(CURDIR)" "$$root/rrmsim" && \
	cd "$$root" && $(BIN)/mypy --config-file rrmsim/pyproject.toml \
		--cache-dir "$(CURDIR)/.mypy_cache" --exclude templates --explicit-package-bases $(SOURCE:%=rrmsim/%)

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build -q --fail-on-warning --fresh-env docs docs/_build

gallery: $(patsubst %.py,%.ipynb,$(wildcard docs/gallery/*.py))

# The notebook keeps its outputs, and the script leaves its picture beside it.
docs/gallery/%.ipynb: docs/gallery/%.py | $(VENV)/.has-test
	PATH="$(BIN):$$PATH" $(BIN)/python docs/make_notebook.py $<

# ns-3's package is wanted only for its headers and libraries.
bench: $(VENV)/.has-bench
	$(BIN)/pip install -q --no-deps ns3==3.44.post0
	$(BIN)/python benchmarks/run.py

$(VENV)/.has-product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --no-compile -e .
	touch $@

$(VENV)/.has-%: $(VENV)/.has-product
	$(BIN)/pip install -q --no-compile -e ".[$*]"
	touch $@
