PYTHON ?= python3
BIN := .venv/bin
NEWEST_TESTS = $(shell find tests -name 'test_*adapter*.py' -o -name 'test_robustify*.py') \
	tests/io/models tests/cli tests/runtime/test_jit.py tests/test_windows.py

.PHONY: app run test lint check-install test-oldest test-newest

run: .venv/.installed
	test -d build/example || $(BIN)/histopt example build/example
	$(BIN)/histopt solve build/example --out build/results

app: .venv/.installed
	$(BIN)/histopt app

test: .venv/.installed-test
	$(BIN)/pytest --numprocesses=2 --dist=loadfile

lint: .venv/.installed-test .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install:
	PYTHON=$(PYTHON) tools/check_install.sh

# pip cannot choose the oldest versions that pyproject.toml allows, and uv can.
test-oldest: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct --editable ".[test]"
	build/oldest/bin/pytest

# What meets other people's libraries and files, on the newest Python here and the newest of each library.
test-newest:
	"$$($(PYTHON) tools/newest_python.py)" -m venv --clear build/newest
	build/newest/bin/python -m pip install --quiet --upgrade --editable ".[test]"
	build/newest/bin/python --version
	build/newest/bin/pytest $(NEWEST_TESTS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("histopt needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
