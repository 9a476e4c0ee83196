# For a later Python, some dependencies have no wheels, and pip would try to compile them.
FITS := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))
ADVICE := Yawcast needs Python 3.11 to 3.14. Install one, and name it: make PYTHON=python3.14
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python3; do \
	$$python -c '$(FITS)' 2>/dev/null && break; done; echo $$python)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/pytest -n 2 --dist worksteal

.PHONY: demo test test-slow test-all check bench reference

demo: .venv/base
	$(BIN)/yawcast run published

test: .venv/dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/dev
	$(PYTEST) -m slow $(ARGS)

test-all: .venv/dev
	$(PYTEST) $(ARGS)

check: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: .venv/dev
	$(BIN)/python -m docs.generate

bench: .venv/bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c '$(FITS)' || { echo "$(ADVICE)" >&2; exit 2; }
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e .
	@touch $@

.venv/dev .venv/bench: .venv/%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e '.[$*]'
	@touch $@
