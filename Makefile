# `make demo` and `make test` need only Python 3.11 or later: they install everything else into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKERS ?= 2
RESULTS := orc-results/$(shell date +%F-%H%M)
# A file's tests share their running nodes and buses, so each file stays on one worker.
PYTEST := $(BIN)/pytest --quiet -ra -n $(WORKERS) --dist loadfile --no-loadscope-reorder
SUPERVISOR_TESTS := $(addprefix test/safety/test_,$(addsuffix .py,bounds defaults flow_meter limits link mobile motion oil_watch oscillation properties second_opinion sensors states thresholds walls))
COVERING_TESTS := $(filter-out %/test_oscillation.py %/test_properties.py %/test_second_opinion.py,$(SUPERVISOR_TESTS))

# The tests start hundreds of Python processes, each of which would compile its modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs benchmarks test lint types kernels supervisor pytest quick slow mutants sequences jazzy format install clean

demo: install
	$(BIN)/orc demo $(ARGS)

test: $(VENV)/.test
	$(MAKE) --no-print-directory --jobs --output-sync kernels types supervisor lint docs
	$(MAKE) --no-print-directory pytest

install: $(VENV)/.all

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/.test
	$(BIN)/mypy

docs: $(VENV)/.test
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# Once here, or each worker would compile the same kernels at the same time.
kernels: $(VENV)/.test
	$(BIN)/python test/compile_kernels.py

# The supervisor's own tests must take each of its branches. Tracing would only slow the others.
supervisor: $(VENV)/.test
	$(BIN)/pytest --quiet $(COVERING_TESTS) --cov orc_controller/safety --cov-branch \
		--cov-report term-missing:skip-covered --cov-fail-under 100

pytest: $(VENV)/.test
	$(PYTEST) $(addprefix --ignore ,$(COVERING_TESTS)) -m 'not slow' --durations 10 $(ARGS)

QUICK_TESTS := test/trajectory test/runtime/test_cycle.py test/controller/test_controller.py \
	test/controller/test_dynamics.py $(addprefix test/description/test_,$(addsuffix .py,import_direction kinematics released urdf)) \
	$(addprefix test/safety/test_,$(addsuffix .py,defaults flow_meter link motion oil_watch states thresholds))

quick: lint
	$(PYTEST) $(QUICK_TESTS)

# Outside `make test`.
slow: $(VENV)/.test
	$(PYTEST) -m slow

# Outside `make test`.
mutants: $(VENV)/.test
	PYTHONPATH=test $(BIN)/pytest --quiet -p mutants --tb no $(SUPERVISOR_TESTS)

# Outside `make test`, which runs the first hundred.
sequences: $(VENV)/.test
	ORC_SEQUENCES=10000 $(BIN)/pytest --quiet --capture no test/runtime/test_sequences.py

# Outside `make test`, which uses the Kilted wheels.
jazzy:
	ORC_ROS_WHEELS=jazzy $(MAKE) --no-print-directory VENV=.venv-jazzy .venv-jazzy/.test kernels
	.venv-jazzy/$(PYTEST:$(VENV)/%=%) -m 'not slow' test/ros test/ros2_control test/faults/test_processes.py

# Outside `make test`. It takes hours, and the last two need an otherwise idle computer.
benchmarks: install
	$(BIN)/orc bench --out $(RESULTS)/accuracy
	$(BIN)/python test/bench/second_plants.py $(RESULTS)/second
	$(BIN)/orc bench identify --plants 20 --zero-error 3 --out $(RESULTS)/identify
	$(BIN)/orc bench tune --shipped --seed 100 --plants 4 --out $(RESULTS)/tune
	$(BIN)/orc bench faults --plants 1 --out $(RESULTS)/faults
	$(BIN)/orc bench speed --out $(RESULTS)/speed
	$(BIN)/orc bench loop --priority 80 --seconds 10 --out $(RESULTS)/loop
	$(BIN)/orc bench publish $(RESULTS)/*

format: $(VENV)/.test
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

clean:
	rm -rf build dist site .coverage .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find orc_* launch test -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; choose one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.all: setup.py | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[all]'
	touch $@

# Most modules are never imported, and compiling them all would double the installation's time.
$(VENV)/.test: setup.py | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[all,test]'
	touch $@ $(VENV)/.all
