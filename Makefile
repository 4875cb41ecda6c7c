PYTHON ?= python3
BIN := .venv/bin
LAYERS := analyzers core datafeeds engine reports riskmodels scenarios strategies
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test test-floors docs docs-refresh lint typecheck bench mutate fuzz clean

demo: .venv/.product
	$(BIN)/volgear run gearing

test: .venv/.dev
	$(BIN)/pytest --numprocesses 2

# The test left out compares with functions that the oldest arch lacks.
test-floors: .venv-floors/.test
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-floors/kernels .venv-floors/bin/pytest --numprocesses 2 \
		--deselect tests/analyzers/test_own_statistics.py::test_the_tests_of_breaches

docs: .venv/.dev
	$(BIN)/python docs/site/build_site.py

docs-refresh: .venv/.dev
	$(BIN)/python docs/site/page_runner.py README.md docs/*.md docs/guides/*.md

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the folder mapping in pyproject.toml, so it reads a tree of links.
typecheck: .venv/.dev
	rm -rf build/typing
	mkdir -p build/typing/volgear
	for entry in api/*.py api/py.typed $(LAYERS); do ln -s ../../../$$entry build/typing/volgear/; done
	$(BIN)/mypy

bench: .venv/.dev
	$(BIN)/python benchmarks/run.py $(ONLY)

mutate: .venv/.dev
	$(BIN)/python tests/mutate.py $(ONLY) $(if $(WORKERS),--workers $(WORKERS))

fuzz: .venv/.dev
	$(BIN)/python tests/support/fuzz.py $(if $(CASES),--cases $(CASES))

clean:
	rm -rf .venv .venv-floors build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "volgear needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing volgear into .venv (a minute or two)"
	$(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing volgear and its test tools into .venv (a minute or two)"
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.product

.venv-floors/.test: pyproject.toml constraints-floors.txt
	$(PYTHON) -m venv .venv-floors
	.venv-floors/bin/python -m pip install --quiet --constraint constraints-floors.txt --editable '.[test]'
	@touch $@
