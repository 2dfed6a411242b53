# Each command creates or refreshes the environment it needs. `make help` lists them.
PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip --disable-pip-version-check --quiet
WHEELS := build/wheel
KERNEL := $(wildcard src/approxnorm/_kernel/*.?pp)
SOURCES := $(shell find src integrations -type f -not -name '*.pyc') meson.build meson.options

.PHONY: help demo test lint format bench clean
.SECONDARY:

help: ## list these commands
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 16

demo: .venv/.installed ## score a real data set with SciPy's interface, pandas and polars
	$(BIN)/python examples/demo.py

test: .venv/.installed ## the test suite
	$(BIN)/pytest -q -n auto

lint: .venv/.ready ## ruff, mypy --strict and clang-format
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(KERNEL)

format: .venv/.ready ## reformat the Python and the C++
	$(BIN)/ruff check --quiet --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(KERNEL)

clean: ## remove the environments and all that was built
	rm -rf .venv build dist

# $(call create,directory,dependency group)
define create
	$(PYTHON) -m venv $(1)
	$(1)/bin/python $(PIP) install 'pip>=25.1'
	$(1)/bin/python $(PIP) install --group $(2)
	@touch $(1)/.ready
endef

.venv/.ready: pyproject.toml
	$(call create,.venv,dev)

build/env-%/.ready: pyproject.toml
	$(call create,build/env-$*,$*)

# One wheel, rebuilt incrementally, serves every environment.
$(WHEELS)/.built: .venv/.ready $(SOURCES) | compiler
	@rm -rf $(WHEELS)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python $(PIP) wheel . --no-deps --no-build-isolation \
		-w $(WHEELS) -Cbuild-dir=build/kernel -Csetup-args=-Dkernel=enabled
	@touch $@

%/.installed: $(WHEELS)/.built %/.ready
	$*/bin/python $(PIP) install --no-deps --force-reinstall $(WHEELS)/*.whl
	@touch $@

.PHONY: compiler
compiler:
	@command -v $(firstword $(or $(filter-out g++,$(CXX)),c++)) >/dev/null || { \
		echo "approxnorm's kernel needs a C++17 compiler, and none was found. Install one:"; \
		echo "  Debian, Ubuntu:  sudo apt-get install g++ python3-dev python3-venv"; \
		echo "  Fedora:          sudo dnf install gcc-c++ python3-devel"; \
		echo "  macOS:           xcode-select --install"; \
		exit 1; } >&2
