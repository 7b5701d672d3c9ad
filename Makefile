PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
WERROR ?= OFF
BUILD = build/dev
CPP_FILES = $(shell find cpp -name '*.hpp' -o -name '*.cpp')

# An editable install that keeps its build folder, so that only changed files are compiled again.
INSTALL = $(BIN)/python -m pip install --quiet --no-build-isolation -Cbuild-dir=$(BUILD) \
	-Ccmake.define.ANNULI_WERROR=$(WERROR)

.PHONY: demo app docs windows test sanitize lint format install clean

demo: install
	$(BIN)/annuli demo --out annuli-demo

app: $(VENV)/.tools
	$(INSTALL) -Ccmake.define.ANNULI_TESTS=OFF --editable '.[app]'
	$(BIN)/annuli app

docs: $(VENV)/.tools
	$(INSTALL) -Ccmake.define.ANNULI_TESTS=OFF --editable '.[docs]'
	$(BIN)/mkdocs build --strict

# The C++ tests, built for Windows by MinGW and run under Wine.
LEVELS ?= baseline avx2 avx512
windows: $(VENV)/.tools
	$(BIN)/cmake -S . -B build/windows -G Ninja --toolchain cmake/mingw.cmake -DANNULI_PYTHON=OFF -DANNULI_TESTS=ON \
		-DANNULI_WERROR=$(WERROR) -DPython_EXECUTABLE=$(BIN)/python
	$(BIN)/cmake --build build/windows --target $(LEVELS:%=tests_%)
	WINEPREFIX=$(abspath build/wine) WINEDEBUG=-all $(BIN)/ctest --test-dir build/windows --output-on-failure \
		--no-tests=error --tests-regex "$$(echo $(LEVELS) | tr ' ' '|')"

test: $(VENV)/.tools
	$(INSTALL) -Ccmake.define.ANNULI_TESTS=ON --editable '.[test]'
	$(BIN)/ctest --test-dir $(BUILD) --output-on-failure --no-tests=error
	$(BIN)/python -m compileall -q python
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# Python itself is not instrumented, so the runtimes are preloaded and its leaks ignored. GCC on Linux only.
# This leaves the sanitized extension installed, until any other target replaces it.
SANITIZED_TESTS = hardening curves growth embedding
sanitize: BUILD = build/sanitize
sanitize: $(VENV)/.tools
	$(INSTALL) -Ccmake.define.ANNULI_SANITIZE=ON -Ccmake.define.ANNULI_TESTS=ON --editable '.[test]'
	$(BIN)/ctest --test-dir $(BUILD) --output-on-failure --no-tests=error
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 $(BIN)/python -m pytest --capture=sys -k 'not ctrl_c and not outside' \
		$(SANITIZED_TESTS:%=tests/test_%.py)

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
	$(BIN)/python -m pip install --quiet --upgrade pip setuptools scikit-build-core pybind11 cmeel-eigen cmake ninja
	touch $@

clean:
	rm -rf $(VENV) build annuli-demo
