PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Many tests start the command anew, and each would compile the whole package if bytecode were not kept.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

.PHONY: report app quick test pytest lint bench calibrate clean

report: $(VENV)/.base
	$(BIN)/pipefit run data/simulated-lab.csv --rig data/simulated-lab.toml --out reports/simulated-lab
	$(BIN)/pipefit run data/simulated-concentrations.csv --rig data/simulated-concentrations.toml --out reports/simulated-concentrations
	$(BIN)/pipefit export reports/simulated-concentrations --convention darcy --out reports/simulated-concentrations/correlation.txt
	$(BIN)/pipefit run data/simulated-bench.csv --rig data/simulated-bench.toml --out reports/simulated-bench
	$(BIN)/pipefit datasets run --out reports

app: $(VENV)/.pdf
	$(BIN)/pipefit app

quick: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(PYTEST) -m "not slow"

test: $(VENV)/.test
	$(MAKE) --no-print-directory -j 2 lint pytest

pytest: $(VENV)/.test
	$(PYTEST)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.page

calibrate: $(VENV)/.base
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.calibration
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.conclusions
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.variables
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.pieces

clean:
	rm -rf $(VENV) reports/*/

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

# The tests import a small part of what they install, and compile that part themselves.
$(VENV)/.test: PIP_FLAGS := --no-compile

$(VENV)/.pdf $(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q $(PIP_FLAGS) -e ".[$*]"
	touch $@ $(VENV)/.base
