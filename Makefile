# Each command creates or refreshes the environment it needs. `make help` lists them.
PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip --disable-pip-version-check --quiet
WHEELS := build/wheel
CPP := $(shell find src tests -name '*.?pp')
SOURCES := $(shell find src integrations -type f -not -name '*.pyc') meson.build meson.options

SANITIZED := build/sanitized

.PHONY: help demo test develop coverage lint format test-all test-versions test-patch test-platforms
.PHONY: sanitize certify sweep bench docs dist clean compiler
.SECONDARY:

help: ## list these commands
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 16

demo: compiler .venv/.installed ## score a real data set with SciPy's interface, pandas and polars
	$(BIN)/python examples/demo.py

test: compiler .venv/.installed ## the test suite
	$(BIN)/pytest -q -n auto

develop: build/env-dev/.editable ## an editable install, which tests an edit with no wheel rebuilt
	@echo "Edit, then run for example: build/env-dev/bin/pytest -q tests/core/test_scores.py"

coverage: .venv/.installed build/env-engines/.installed ## the Python lines and branches that no test reaches
	tools/system_packages.sh postgresql java
	rm -rf build/coverage
	$(BIN)/coverage run -m pytest -q -n auto
	build/env-engines/bin/coverage run -m pytest -q tests/engines
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

lint: .venv/.ready ## ruff, mypy --strict, the direction of imports, and clang-format
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=src $(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(CPP)

format: .venv/.ready ## reformat the Python and the C++
	$(BIN)/ruff check --quiet --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP)

test-all: test build/env-engines/.installed ## the suite, then torch, JAX, Numba, SQL, Spark and Dask
	tools/system_packages.sh postgresql java
	build/env-engines/bin/pytest -q -n 2 tests/engines

test-versions: $(foreach env,free-threaded oldest newest,build/env-$(env)/.installed) ## the oldest and newest libraries; none optional, and no GIL
	build/env-free-threaded/bin/pytest -q -n auto tests/core
	build/env-oldest/bin/pytest -q -n auto tests/core tests/frames
	build/env-newest/bin/pytest -q -n auto tests/core tests/frames

test-patch: .venv/.installed ## SciPy's and statsmodels' tests under the patch (ARGS="--normal-only" for a part)
	$(BIN)/python tools/check_patch.py $(ARGS)
	$(BIN)/pytest -q -n auto tests/suites

test-platforms: .venv/.installed ## no warnings under GCC and Clang; NEON, AVX-512 and older x86, emulated
	tools/system_packages.sh clang aarch64 qemu simde
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -q -n auto tests/platforms

# Python itself is not built with the sanitizers, so their runtime has to be loaded first.
sanitize: .venv/.installed ## the kernel's tests under AddressSanitizer and UBSan
	PATH="$(CURDIR)/$(BIN):$$PATH" CXX=g++ $(BIN)/python $(PIP) install . --no-deps --upgrade \
		--no-build-isolation --target $(SANITIZED)/site -Cbuild-dir=$(SANITIZED)/kernel \
		-Csetup-args=-Dkernel=enabled -Csetup-args=-Doptimization=1 \
		-Csetup-args=-Db_sanitize=address,undefined
	LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
		PYTHONPATH=$(CURDIR)/$(SANITIZED)/site $(BIN)/pytest -q -n auto --capture=sys tests/core

certify: .venv/.installed ## prove the bounds with ball arithmetic
	$(BIN)/python tools/certify.py
	$(BIN)/pytest -q -n auto tests/proofs

sweep: .venv/.installed ## every float32, and samples of float64 (ARGS="--every 61" for a slice)
	$(BIN)/python tools/sweep.py $(or $(ARGS),--save tests/data/float32_worst.json)
	$(BIN)/python tools/sweep_full.py $(or $(ARGS),--save tests/data/full_worst.json)

bench: build/env-bench/.installed ## speed and memory against the peers (ARGS="--only arrays" for a part)
	tools/system_packages.sh java
	build/env-bench/bin/python benchmarks/run.py $(ARGS)

docs: build/env-bench/.installed ## redraw every plot and table, from the last `make bench`
	@test -f build/bench/numba.md || $(MAKE) bench
	build/env-bench/bin/python tools/redraw.py

dist: .venv/.ready | compiler ## build the sdist and the wheel, and try every way to install
	rm -rf dist
	$(BIN)/python -m build
	$(BIN)/python tools/check_installs.py

clean: ## remove the environments and all that was built
	rm -rf .venv build dist

# $(call create,directory,dependency group,interpreter)
define create
	$(3) -m venv $(1)
	$(1)/bin/python $(PIP) install 'pip>=25.1'
	$(1)/bin/python $(PIP) install --group $(2)
	@touch $(1)/.ready
endef

.venv/.ready: pyproject.toml
	$(call create,.venv,dev,$(PYTHON))

build/env-%/.ready: pyproject.toml
	$(call create,build/env-$*,$*,$(PYTHON))

# These two have a newer Python than the oldest libraries allow, and so a build each of their own.
build/env-newest/.ready: pyproject.toml
	$(call create,build/env-newest,newest,"$$(tools/find_python.sh 3.14)")

build/env-free-threaded/.ready: pyproject.toml
	$(call create,build/env-free-threaded,core,"$$(tools/find_python.sh 3.14t)")

build/env-newest/.installed build/env-free-threaded/.installed: %/.installed: %/.ready $(SOURCES) | compiler
	$*/bin/python $(PIP) install . --no-deps --force-reinstall -Csetup-args=-Dkernel=enabled
	@touch $@

# Apart from .venv, as an editable install would hide the builds that other tests put on the path.
# Each import runs ninja, which rebuilds the kernel if its source has changed.
build/env-dev/.editable: build/env-dev/.ready | compiler
	PATH="$(CURDIR)/build/env-dev/bin:$$PATH" build/env-dev/bin/python $(PIP) install --editable . \
		--no-deps --no-build-isolation -Cbuild-dir=build/editable -Csetup-args=-Dkernel=enabled
	@touch $@

# One wheel, rebuilt incrementally, serves the other environments.
$(WHEELS)/.built: .venv/.ready $(SOURCES) | compiler
	@rm -rf $(WHEELS)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python $(PIP) wheel . --no-deps --no-build-isolation \
		-w $(WHEELS) -Cbuild-dir=build/kernel -Csetup-args=-Dkernel=enabled
	@touch $@

%/.installed: $(WHEELS)/.built %/.ready
	$*/bin/python $(PIP) install --no-deps --force-reinstall $(WHEELS)/*.whl
	@touch $@

compiler:
	@command -v $(firstword $(or $(filter-out g++,$(CXX)),c++)) >/dev/null || { \
		echo "approxnorm's kernel needs a C++17 compiler, and none was found. Install one:"; \
		echo "  Debian, Ubuntu:  sudo apt-get install g++ python3-dev python3-venv"; \
		echo "  Fedora:          sudo dnf install gcc-c++ python3-devel"; \
		echo "  macOS:           xcode-select --install"; \
		exit 1; } >&2
