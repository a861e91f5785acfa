# Each target sets up its own virtual environment first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST_ARGS ?=
# The number of test processes; 0 runs the tests in pytest's own.
WORKERS ?= 2
# Give a new VENV with LOWEST=1 to install the lowest versions that pyproject.toml allows.
LOWEST ?=
INSTALL := $(BIN)/python -m pip install --quiet $(if $(LOWEST),--constraint $(VENV)/lowest.txt)

.PHONY: demo test test-all lint docs pages notebooks benchmark-coverage benchmark-speed clean

demo: $(VENV)/.core
	@$(BIN)/robustbayes demo

test: MARKED = not slow
test-all: MARKED =
test test-all: $(VENV)/.test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -p tests.workers \
		--numprocesses $(WORKERS) --dist loadfile -m "$(MARKED)" $(PYTEST_ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

pages: $(VENV)/.test
	$(BIN)/python -m tests.pages
	$(BIN)/python -m tests.options
	$(BIN)/python -m docs.tools.pictures

notebooks: $(VENV)/.test
	$(BIN)/python -m tests.notebooks

benchmark-coverage: $(VENV)/.core
	$(BIN)/python -m benchmarks.coverage
	$(BIN)/python -m benchmarks.coverage_many_terms
	$(BIN)/python -m benchmarks.posterior_coverage
	$(BIN)/python -m benchmarks.coverage_set_ranges
	$(BIN)/python -m benchmarks.coverage_outside_rates
	$(BIN)/python -m benchmarks.coverage_surveys
	$(BIN)/python -m benchmarks.coverage_imputed
	$(BIN)/python -m benchmarks.coverage_results
	$(BIN)/python -m benchmarks.coverage_biases
	$(BIN)/python -m benchmarks.coverage_biases posterior
	$(BIN)/python -m benchmarks.misclassified_check
	$(BIN)/python -m benchmarks.calibration

benchmark-speed: $(VENV)/.benchmark
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.posterior_speed

$(VENV)/.core: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "robustbayes needs Python 3.11 or later: run make with PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(if $(LOWEST),$(BIN)/python .ci/lowest.py > $(VENV)/lowest.txt)
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs $(VENV)/.benchmark: $(VENV)/.%: $(VENV)/.core
	$(INSTALL) --editable '.[$*]'
	@touch $@

clean:
	rm -rf .venv* build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
