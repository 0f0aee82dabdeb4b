PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench docs sphinx

demo: $(VENV)/.has-core
	$(BIN)/interdep demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

# mypy and the import rules see the package as users get it: installed from a wheel, outside the checkout.
lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/check-installed $(abspath $(BIN))

# kEDM has wheels for few systems, and its row is left out where it is missing.
bench: $(VENV)/.has-bench
	-$(BIN)/python -m pip install --quiet --only-binary :all: "kedm>=0.10"
	$(BIN)/python -m benchmarks

docs: $(VENV)/.has-docs
	$(BIN)/python docs/site/generate.py
	$(MAKE) sphinx

sphinx: $(VENV)/.has-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs/site docs site
	@echo "Open site/index.html"

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
