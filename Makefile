PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
WERROR ?= OFF
CPP_FILES = $(shell find cpp -name '*.hpp' -o -name '*.cpp')

# An editable install that keeps its build folder, so that only changed files are compiled again.
INSTALL = $(BIN)/python -m pip install --quiet --no-build-isolation -Cbuild-dir=build/dev \
	-Ccmake.define.ANNULI_WERROR=$(WERROR)

.PHONY: demo test lint format install clean

demo: install
	$(BIN)/annuli demo --out annuli-demo

test: $(VENV)/.tools
	$(INSTALL) -Ccmake.define.ANNULI_TESTS=ON --editable '.[test]'
	$(BIN)/ctest --test-dir build/dev --output-on-failure --no-tests=error
	$(BIN)/python -m pytest

lint: $(VENV)/.tools
	$(INSTALL) -Ccmake.define.ANNULI_TESTS=OFF --editable '.[test,lint]'
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)

format:
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP_FILES)

install: $(VENV)/.tools
	$(INSTALL) -Ccmake.define.ANNULI_TESTS=OFF --editable .

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip scikit-build-core pybind11 cmeel-eigen cmake ninja
	touch $@

clean:
	rm -rf $(VENV) build annuli-demo
