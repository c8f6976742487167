PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGE := --editable '.[dev]'

# The tests start many processes, each of which would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

# Three more environments serve the slow tests. img2dataset needs its own, since it installs another
# OpenCV. One has the lowest versions that pyproject.toml admits, and one has PyTorch.
REFERENCE := $(VENV)/reference
DOWNLOADER := $(VENV)/img2dataset
LOWEST := $(VENV)/lowest
LOWEST_TESTS := tests/released tests/index/test_s3.py tests/ingest/test_downloads.py \
	tests/jobs/test_cluster.py::test_workers_let_go_of_descriptors_that_were_replaced
UV_INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode

.PHONY: install reference environments demo docs test test-slow test-lowest lint

install: $(VENV)/installed

# uv is several times quicker, but does not read pip's settings for a mirror.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv
	$(UV_INSTALL) --python $(BIN)/python $(PACKAGE) \
		|| $(BIN)/python -m pip install --quiet $(PACKAGE)
	touch $@

$(DOWNLOADER)/installed: | install
	$(PYTHON) -m venv --clear --without-pip $(DOWNLOADER)
	$(UV_INSTALL) --python $(DOWNLOADER) img2dataset
	touch $@

$(LOWEST)/installed: pyproject.toml | install
	$(PYTHON) -m venv --clear --without-pip $(LOWEST)
	$(BIN)/uv pip compile --quiet pyproject.toml --python $(LOWEST) --resolution lowest-direct \
		--only-binary :all: --output-file $(LOWEST)/versions.txt
	$(UV_INSTALL) --python $(LOWEST) --requirement $(LOWEST)/versions.txt --editable . \
		flask flask-cors httpx hypothesis 'moto[s3]' pandas pytest pytest-xdist
	touch $@

reference: $(REFERENCE)/installed

$(REFERENCE)/installed: | install
	$(PYTHON) -m venv --clear $(REFERENCE)
	$(REFERENCE)/bin/python -m pip install --quiet --no-compile torch==2.13.0 transformers==5.27.1 onnx
	touch $@

environments: $(DOWNLOADER)/installed $(LOWEST)/installed reference

demo: install
	$(BIN)/scenefill demo

docs: install
	$(BIN)/python -m docs.scripts.reference
	$(BIN)/python -m docs.scripts.pictures docs/pictures
	$(BIN)/python -m docs.scripts.screenshot docs/editor.jpg
	$(BIN)/python -m docs.scripts.notebooks

test: install
	$(BIN)/python -m pytest

test-slow: install environments test-lowest
	REFERENCE_PYTHON="$(abspath $(REFERENCE))/bin/python" \
	PATH="$$PATH:$(abspath $(DOWNLOADER))/bin" $(BIN)/python -m pytest -m slow

# Each version of numba would overwrite the other's compiled loops.
test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR="$(abspath $(LOWEST))/numba" $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/biome ci --error-on-warnings --colors off
