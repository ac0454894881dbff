PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: setup train test lint

setup: .venv/.installed

train: .venv/.installed
	$(BIN)/python train.py $(ARGS)

test: .venv/.installed-test
	$(BIN)/python -m compileall -q ecgdl
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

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
