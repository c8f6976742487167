PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGE := --editable '.[dev]'

# The tests start many processes, each of which would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-slow lint

install: $(VENV)/installed

# uv is several times quicker, but does not read pip's settings for a mirror.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python $(PACKAGE) \
		|| $(BIN)/python -m pip install --quiet $(PACKAGE)
	touch $@

demo: install
	$(BIN)/scenefill demo

test: install
	$(BIN)/python -m pytest

test-slow: install
	$(BIN)/python -m pytest -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
