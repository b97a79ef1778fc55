PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test quick lint wheel-check benchmarks reference docs docs-serve pins

demo: install
	$(BIN)/postcensal demo

install: .venv/.installed

# The tests start many processes. None should compile the source again, or take another worker's core.
test quick: export PYTHONDONTWRITEBYTECODE :=
test quick: export OPENBLAS_NUM_THREADS := 1

# The largest group of tests that share a worker is about a sixth of the work, so more workers would gain nothing.
WORKERS := -n logical --maxprocesses 6 --dist loadgroup

test: .venv/.installed-dev
	$(BIN)/pytest -q $(WORKERS) --no-loadscope-reorder

# The tests without a marker. Every package has some.
quick: .venv/.installed-dev
	$(BIN)/pytest -q $(WORKERS) -m "not (slow or server or browser)"

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	bash .ci/lint-js
	$(BIN)/pyright --pythonplatform Linux
	$(BIN)/pyright --pythonplatform Windows

# Installs a wheel outside the checkout, and runs the demo there.
wheel-check: .venv/.installed-dev
	bash .ci/check-wheel

benchmarks: install
	$(BIN)/pip install -q -c requirements.txt -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/speed

reference: .venv/.installed-dev
	$(BIN)/python docs/make_reference.py

# Builds the manual into build/manual. A missing page, link or anchor fails the build.
docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

docs-serve: .venv/.installed-dev
	$(BIN)/mkdocs serve

# Needs uv. Run it after changing the dependencies in pyproject.toml.
COMPILE := uv pip compile -q pyproject.toml --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(COMPILE) -o requirements.txt
	$(COMPILE) --extra dev -c requirements.txt -o requirements-dev.txt

.venv/.installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "Python 3.11 to 3.14 is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.txt
	$(BIN)/pip install -q --no-deps -e .
	touch $@

.venv/.installed-dev: .venv/.installed requirements-dev.txt
	$(BIN)/pip install -q -r requirements-dev.txt
	touch $@
