PYTHON ?= python3
BIN := .venv/bin
FUZZ_S ?= 120
FUZZ_OPTIONS = -max_total_time=$(FUZZ_S) -timeout=10 -artifact_prefix=build/fuzz/

IN_PARALLEL := -n auto --dist worksteal
TESTS ?= $(IN_PARALLEL)
UPGRADE ?= --upgrade
# Unlike pip's flag --constraint, these variables also pin the tools that build a package.
PIP_INSTALL = PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
	$(BIN)/pip install --quiet

.PHONY: demo test lint soak arm box bench validation fuzz constraints lowest

demo: .venv/.field
	$(BIN)/fieldkit demo

test: lint
	$(BIN)/pytest $(IN_PARALLEL)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.dev
	$(BIN)/pytest -m soak --timeout 1800

arm: .venv/.dev
	tests/box/arm/run.sh

# `make box BOX=--help` lists its options.
box: | $(BIN)/pip
	$(BIN)/python -m tests.box.emulated $(BOX)

bench: .venv/.bench
	$(BIN)/python -m benchmarks

validation: .venv/.dev
	$(BIN)/python -m benchmarks.validation

fuzz: .venv/.dev
	$(PIP_INSTALL) atheris
	for group in codecs spectra plans settings images lessons salvage; do \
		$(BIN)/python -m tests.fuzz $$group build/fuzz/$$group $(FUZZ_OPTIONS) || exit; \
	done

# `make constraints UPGRADE=` adds what is new, and keeps the versions that are there.
constraints: | $(BIN)/pip
	$(PIP_INSTALL) uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --group tools $(UPGRADE) \
		--universal --python-version 3.11 --no-annotate --output-file constraints.txt \
		--custom-compile-command "make constraints"

# The tests, with the oldest version of each library that the wheel accepts.
lowest: | $(BIN)/pip
	$(PIP_INSTALL) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip compile --quiet pyproject.toml --resolution lowest-direct \
		--extra lab --extra image --extra pictures --extra atmosphere \
		--no-annotate > build/lowest/versions.txt
	$(BIN)/uv pip install --quiet --python build/lowest -c build/lowest/versions.txt --editable '.[dev]'
	build/lowest/bin/pytest $(TESTS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.field: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP_INSTALL) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP_INSTALL) --editable '.[dev]'
	touch $@ .venv/.field

.venv/.bench: .venv/.dev
	$(PIP_INSTALL) --editable '.[bench]'
	touch $@
