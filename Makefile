PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench compare fuzz soak installs

demo: $(VENV)/.package
	@for example in travel airports knights_tour queens send_more_money sudoku job_shop project_plan deliveries route_planner; do \
		echo; echo "== $$example"; $(BIN)/python examples/$$example.py || exit 1; \
	done

# Some tests only: make test ARGS="tests/questions -k clasp"
# Tests start many processes, and none should have to compile the package.
test: $(VENV)/.dev
	$(BIN)/python -m compileall -q kanren_stable
	$(BIN)/python -m pytest -q -n auto $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict kanren_stable

# Some rows only: make bench ROWS="queens50 knight"
bench: $(VENV)/.dev
	$(BIN)/python -m tests.benchmarks $(ROWS)

# Against another checkout: make compare OLD=path ROWS="queens50 knight"
compare: $(VENV)/.dev
	$(BIN)/python -m tests.benchmarks.compare $(OLD) $(ROWS)

# Each setting of the search gets seeds of its own.
fuzz: $(VENV)/.dev
	@for check in check check_expressions check_quantities check_unknowns check_routes \
		check_recursive_sums check_sets check_minimal; do \
		first=0; for search in python clasp cpsat auto; do \
			echo "== $$check on $$search"; \
			KANREN_STABLE_SEARCH=$$search $(BIN)/python -m tests.randomised.$$check $$first 5000 || exit 1; \
			first=$$((first + 5000)); \
		done; \
	done

soak: $(VENV)/.dev
	$(BIN)/python -m tests.soak 50000

installs:
	PYTHON=$(PYTHON) bash .ci/installs

$(VENV)/.package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.package
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
