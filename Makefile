PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

.PHONY: demo test browser-test operation-test lint bench

demo: .venv/has-site
	$(BIN)/betaspan demo --port $(PORT)

test: .venv/has-test
	$(BIN)/pytest -q -n 2

browser-test: .venv/has-test
	$(BIN)/pytest -q -m browser

operation-test: .venv/has-test
	$(BIN)/pytest -q -m operation

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ONLY)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run --settings tests.settings

.venv/has-site: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

.venv/has-%: .venv/has-site
	$(BIN)/pip install -q -c constraints.txt -e '.[$*]'
	touch $@
