# Each command creates or refreshes the environment it needs. `make help` lists them.
PYTHON ?= python3
# How many processes pytest uses. 0 suits `make -j`, which keeps the cores busy by itself.
WORKERS ?= auto
# Options for the engines' tests. CI passes --sample-matrix.
ENGINES ?=
# Whether a compiler's warning fails the build.
WERROR ?= false

BIN := .venv/bin
UV := build/uv/bin/uv
PIP := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pip --quiet
PYTEST := pytest -q -n $(WORKERS) --durations=5
KERNEL := -Csetup-args=-Dkernel=enabled -Csetup-args=-Dwerror=$(WERROR)
WHEELS := build/wheel
SANITIZED := build/sanitized
# These long tests have no threads, and use the kernel only through ufuncs that others test.
SKIP_LONG := $(addprefix --ignore=tests/core/test_,fits.py patch_contract.py)
CPP := $(shell find src tests -name '*.?pp')
SOURCES := $(shell find src integrations -type f -not -name '*.pyc') meson.build meson.options
SOURCES += tools/include_functions.py

# uv installs no bytecode. Unless Python may write it, each new process compiles SciPy again.
unexport PYTHONDONTWRITEBYTECODE
# Idle threads of OpenBLAS spin, which takes a core from the other tests.
export OPENBLAS_NUM_THREADS := 1
# uv does not read pip's settings, and a local folder of wheels may hold torch's small CPU build.
ifdef PIP_FIND_LINKS
export UV_FIND_LINKS ?= $(PIP_FIND_LINKS)
endif

.PHONY: help demo test develop coverage lint format test-all test-programs test-engines
.PHONY: test-patch test-platforms
.PHONY: test-versions test-oldest test-newest test-free-threaded test-engine-versions
.PHONY: sanitize certify sweep bench docs dist clean compiler
.SECONDARY:

help: ## list these commands
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 22

demo: compiler .venv/.installed ## score a real data set with SciPy's interface, pandas and polars
	$(BIN)/python examples/demo.py

test: compiler .venv/.installed ## the test suite
	$(BIN)/$(PYTEST) --dist=worksteal

develop: build/env-dev/.editable ## an editable install, which tests an edit with no wheel rebuilt
	@echo "Edit, then run for example: build/env-dev/bin/pytest -q tests/core/test_scores.py"

coverage: .venv/.installed build/env-engines/.installed ## the Python lines and branches that no test reaches
	tools/system_packages.sh postgresql java
	rm -rf build/coverage
	$(BIN)/coverage run -m pytest -q -n auto tests/core tests/frames tests/programs tests/project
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

test-all: test test-programs test-engines ## the suite, then the next two

test-programs: .venv/.installed ## whole programs: imports, stored queries, `run`, the examples and the manual
	$(BIN)/$(PYTEST) tests/programs tests/project

test-engines: build/env-engines/.installed ## torch, JAX, Numba, SQL, Spark and Dask (ENGINES=--sample-matrix for a part)
	tools/system_packages.sh postgresql java
	build/env-engines/bin/$(PYTEST) --dist=loadgroup $(ENGINES) tests/engines

# Each of these two environments downloads a CUDA build of torch, which takes several gigabytes.
test-engine-versions: build/env-oldest-engines/.installed build/env-any-engines/.installed ## the rules of the oldest and the newest torch, JAX and Numba
	build/env-oldest-engines/bin/$(PYTEST) tests/engines/test_*hosts_rules.py
	build/env-any-engines/bin/$(PYTEST) tests/engines/test_*hosts_rules.py

test-versions: test-oldest test-newest test-free-threaded ## the oldest and newest libraries; none optional, and no GIL

# `make test` runs every case on every target and method, so these and `sanitize` take a sample.
test-oldest test-newest: test-%: build/env-%/.installed
	build/env-$*/bin/$(PYTEST) --sample-matrix tests/core tests/frames tests/programs

test-free-threaded: build/env-free-threaded/.installed
	build/env-free-threaded/bin/$(PYTEST) --sample-matrix $(SKIP_LONG) tests/core

test-patch: .venv/.installed ## SciPy's and statsmodels' tests under the patch (PATCH=--normal-only for a part)
	$(BIN)/python tools/check_patch.py $(PATCH)
	$(BIN)/$(PYTEST) tests/suites

test-platforms: .venv/.installed ## no warnings under GCC and Clang; NEON, AVX-512 and older x86, emulated
	tools/system_packages.sh ccache clang aarch64 qemu simde
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/$(PYTEST) --dist=loadfile tests/platforms

# Python itself is not built with the sanitizers, so their runtime has to be loaded first. With
# them, GCC takes three times as long as Clang to compile the kernel. The target "off" has no C++.
sanitize: .venv/.installed ## the kernel's tests under AddressSanitizer and UBSan
	tools/system_packages.sh ccache clang sanitizers
	CXX="ccache clang++" $(PIP) install . --no-deps --upgrade \
		--no-build-isolation --target $(SANITIZED)/site -Cbuild-dir=$(SANITIZED)/kernel \
		-Csetup-args=-Dkernel=enabled -Csetup-args=-Doptimization=1 \
		-Csetup-args=-Db_sanitize=address,undefined -Csetup-args=-Db_lundef=false
	LD_PRELOAD="$$(clang++ -print-file-name=libclang_rt.asan-$$(uname -m).so)" \
		ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
		PYTHONPATH=$(CURDIR)/$(SANITIZED)/site $(BIN)/$(PYTEST) --capture=sys --sample-matrix \
		-k "not off" $(SKIP_LONG) --ignore=tests/core/test_stored.py tests/core

certify: .venv/.installed ## prove the bounds with ball arithmetic
	$(BIN)/python -m tools.prove.certify
	$(BIN)/$(PYTEST) tests/proofs

sweep: .venv/.installed ## every float32, samples of float64, and boxes (ARGS="--every 61" for a slice)
	$(BIN)/python -m tools.prove.sweep $(or $(ARGS),--save tests/data/float32_worst.json)
	$(BIN)/python -m tools.prove.sweep_full $(or $(ARGS),--save tests/data/full_worst.json)
	$(BIN)/python -m tools.prove.sweep_bivariate $(or $(ARGS),--save tests/data/bivariate_worst.json)
	$(BIN)/python -m tools.prove.sweep_joint $(ARGS)

bench: build/env-bench/.installed ## speed and memory against the peers (ARGS="--only arrays" for a part)
	tools/system_packages.sh java
	build/env-bench/bin/python benchmarks/run.py $(ARGS)

docs: build/env-bench/.installed ## redraw every plot and table, from the last `make bench`
	@test -f build/bench/numba.json || $(MAKE) bench
	build/env-bench/bin/python -m tools.manual.redraw

dist: .venv/.ready | compiler ## build the sdist and the wheel, and try every way to install
	rm -rf dist
	$(BIN)/python -m build
	$(BIN)/python tools/check_installs.py

clean: ## remove the environments and all that was built
	rm -rf .venv build dist

$(UV):
	$(PYTHON) -m venv build/uv
	build/uv/bin/python -m pip --disable-pip-version-check --quiet install 'uv>=0.8'

# $(call create,directory,dependency group,interpreter)
define create
	$(3) -m venv --without-pip $(1)
	$(UV) pip install --quiet --python $(1) --group $(2)
	@touch $(1)/.ready
endef

.venv/.ready: pyproject.toml | $(UV)
	$(call create,.venv,dev,$(PYTHON))

build/env-%/.ready: pyproject.toml | $(UV)
	$(call create,build/env-$*,$*,$(PYTHON))

# These two have a newer Python than the oldest libraries allow, and so a build each of their own.
build/env-newest/.ready: pyproject.toml | $(UV)
	$(call create,build/env-newest,newest,"$$(tools/find_python.sh 3.14)")

build/env-free-threaded/.ready: pyproject.toml | $(UV)
	$(call create,build/env-free-threaded,core,"$$(tools/find_python.sh 3.14t)")

# With the wheel's headers and a folder as deep as the wheel's, ccache already has every target.
build/env-newest/.installed build/env-free-threaded/.installed: %/.installed: %/.ready $(WHEELS)/.built
	@rm -rf $*-kernel
	$(UV) pip install --quiet --python $* . --no-deps --reinstall $(KERNEL) -Cbuild-dir=$*-kernel \
		-Csetup-args=-Dxsimd="$$($(BIN)/python -c 'import pythran; print(pythran.get_include())')"
	@touch $@

# Apart from .venv, as an editable install would hide the builds that other tests put on the path.
# Each import runs ninja, which rebuilds the kernel if its source has changed.
build/env-dev/.editable: build/env-dev/.ready | compiler
	PATH="$(CURDIR)/build/env-dev/bin:$$PATH" build/env-dev/bin/python -m pip --quiet install \
		--editable . --no-deps --no-build-isolation -Cbuild-dir=build/editable $(KERNEL)
	@touch $@

# One wheel, rebuilt incrementally, serves the other environments.
$(WHEELS)/.built: .venv/.ready $(SOURCES) | compiler
	@rm -rf $(WHEELS)
	$(PIP) wheel . --no-deps --no-build-isolation -w $(WHEELS) -Cbuild-dir=build/kernel $(KERNEL)
	@touch $@

%/.installed: $(WHEELS)/.built %/.ready
	$(UV) pip install --quiet --python $* --no-deps --reinstall $(WHEELS)/*.whl
	@touch $@

compiler:
	@command -v $(firstword $(or $(filter-out g++,$(CXX)),c++)) >/dev/null || { \
		echo "approxnorm's kernel needs a C++17 compiler, and none was found. Install one:"; \
		echo "  Debian, Ubuntu:  sudo apt-get install g++ python3-dev python3-venv"; \
		echo "  Fedora:          sudo dnf install gcc-c++ python3-devel"; \
		echo "  macOS:           xcode-select --install"; \
		exit 1; } >&2
