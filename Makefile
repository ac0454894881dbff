PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# Without cached bytecode, every process of the tests would compile ecgdl, the tests and pytest's plugins again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup train test quick lint

setup: .venv/.installed

train: .venv/.installed
	$(BIN)/python train.py $(ARGS)

test: .venv/.installed-test
	$(PYTEST) $(ARGS)

quick: .venv/.installed-test
	$(PYTEST) -p tests.quick $(ARGS)

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.installed: pyproject.toml
	test -d $(BIN) || $(PYTHON) -m venv .venv
	$(BIN)/pip install --editable .
	touch $@

.venv/.installed-test: .venv/.installed
	$(BIN)/pip install --editable '.[test]'
	touch $@
