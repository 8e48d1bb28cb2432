PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
# The tests start hundreds of processes, each of which would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: sweep test test-quick test-bounds test-docs test-hosts lint install

sweep: $(READY)
	$(BIN)/python pipelines/sweep.py -m gamma=0.1,0.4,0.7 'seed=range(50)'

# Three at once on two cores, as the tests of servers mostly wait.
test: $(READY)
	$(BIN)/python -m pytest -n 3 --dist worksteal

test-quick: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m 'not (servers or slow or docs)'

test-bounds: $(READY)
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -n 2 --dist worksteal tests/solvers tests/routing

test-docs: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m docs

test-hosts: $(READY)
	$(BIN)/python -m pytest -m hosts

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

install: $(READY)

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	sh .ci/install $(BIN)/python -c constraints.txt -e '.[dev]'
	touch $@
