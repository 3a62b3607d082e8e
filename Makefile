PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-extras lint docs reference

demo: $(VENV)/.core
	$(BIN)/fdgen run configs/quickstart.toml

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal --ignore-glob '*_extras.py' -m 'not thorough'

# Needs a C compiler, and pdflatex with booktabs. Install the build of torch that you want first, or pip picks one.
test-extras: $(VENV)/.all
	$(BIN)/pytest -q -n 2 --dist worksteal -k 'thorough or _extras.py'

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the manual as a site that needs no network. A dead link or an undocumented public name fails it.
docs: $(VENV)/.docs
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir site/.doctrees . site
	@echo "Open site/index.html in a browser."

# Measures everything in reports/reference again. It needs a quiet machine.
reference: $(VENV)/.all
	PATH="$(abspath $(BIN)):$$PATH" reports/scripts/reference.sh

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fdgen needs Python 3.11 or newer")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: EXTRAS =
$(VENV)/.test: EXTRAS = [test]
$(VENV)/.docs: EXTRAS = [docs]
$(VENV)/.all: EXTRAS = [dev,peers,dask,ml]
$(VENV)/.core $(VENV)/.test $(VENV)/.docs $(VENV)/.all: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e ".$(EXTRAS)"
	touch $@
