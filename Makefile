# `make demo` and `make test` need only Python 3.11 or later: they install everything else into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKERS ?= 2
SUPERVISOR := orc_controller/safety

.PHONY: demo test lint types kernels pytest format install clean
.NOTPARALLEL:

demo: install
	$(BIN)/orc demo $(ARGS)

test: lint types pytest

install: $(VENV)/.all

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/.test
	$(BIN)/mypy

# Once here, or each worker would compile the same kernels at the same time.
kernels: $(VENV)/.test
	$(BIN)/python test/compile_kernels.py

pytest: kernels
	$(BIN)/pytest -n $(WORKERS) --dist worksteal --durations 10 $(ARGS) \
		--cov $(SUPERVISOR) --cov-branch --cov-report term-missing:skip-covered --cov-fail-under 100

format: $(VENV)/.test
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

clean:
	rm -rf build dist .coverage .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find orc_* launch test -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; choose one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.all: setup.py | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[all]'
	touch $@

$(VENV)/.test: setup.py | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[all,test]'
	touch $@ $(VENV)/.all
