# Every target sets up .venv if it is missing or out of date.
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.ready
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: install run test test-all test-slurm lint format bench docs site lock

install: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "riskclear needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --python $(BIN)/python --compile-bytecode -r envs/requirements.txt -e .
	$(BIN)/python -m compileall -q workflow/riskclear
	touch $@

run: $(READY)
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

test: $(READY)
	$(BIN)/pytest -n auto --dist loadfile $(ARGS)

test-all: $(READY)
	RISKCLEAR_NO_SHORTCUTS=1 $(BIN)/pytest -n auto --dist loadfile -m "" $(ARGS)

test-slurm: $(READY)
	tests/cluster/with-slurm $(BIN)/pytest tests/cluster/test_slurm.py $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

format: $(READY)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow/rules

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

docs: $(READY)
	$(BIN)/python -m docs.references

site: $(READY)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lock: $(READY)
	$(BIN)/uv pip compile --quiet --no-header --no-annotate --all-extras pyproject.toml -o envs/requirements.txt
