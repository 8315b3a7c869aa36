PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint validation benchmarks

demo: .venv/installed
	$(BIN)/postspm analyze example_results/spm_group -o postspm-demo --force

test: .venv/installed-dev
	$(BIN)/pytest -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validation benchmarks: .venv/installed-dev
	$(BIN)/python -m $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@ .venv/installed
