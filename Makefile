PYTHON ?= python3
BIN := .venv/bin
PINS := -r requirements.txt -r requirements-dev.txt
COMPILE := $(BIN)/uv pip compile -q --upgrade --universal --python-version 3.11 --fork-strategy fewest \
	--no-header --no-annotate
CHECKER := --target .venv/checker --upgrade --no-deps --only-binary :all: owa-epanet==2.3.5

.PHONY: install run test lint pins
install: .venv/compiled .venv/compiled-operations

run: .venv/compiled
	$(BIN)/python -m core app $(ARGS)

test: install .venv/checker/installed
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Pin the newest versions that pyproject.toml allows. Run the tests before you commit them.
pins: install
	$(COMPILE) pyproject.toml -o requirements.txt
	$(COMPILE) --group dev -c requirements.txt -o requirements-dev.txt

# uv is much faster than pip, but does not read pip's settings.
.venv/installed: requirements.txt requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --disable-pip-version-check -c requirements-dev.txt uv
	$(BIN)/uv pip install -q --compile-bytecode --python $(BIN)/python $(PINS) || $(BIN)/python -m pip install $(PINS)
	touch $@

# The outside checker's own EPANET, kept apart since it has the same module name as ours. Where it has no
# wheel, the test that needs it is skipped.
.venv/checker/installed: .venv/installed
	$(BIN)/uv pip install -q --python $(BIN)/python $(CHECKER) && touch $@ \
		|| { $(BIN)/python -m pip install -q $(CHECKER) && touch $@; } || [ -z "$$CI" ]

# One plan, long enough to compile every part of the study model's solver.
.venv/compiled: .venv/installed
	$(BIN)/python -m core plan tampa --disruption 10 --time-limit 8 --out .venv/first-plan > /dev/null
	touch $@

# The same for the operations model. `make run` does not wait for it: it is compiled when it is first used.
.venv/compiled-operations: .venv/installed
	$(BIN)/python -m core plan tampa --model operations --disruption 2 --time-limit 0 --out .venv/first-tasks > /dev/null
	touch $@
