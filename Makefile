# MicroPython's unix port has wheels for Python 3.11 to 3.13, so one of those is preferred.
SUITABLE := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c '$(SUITABLE)' 2>/dev/null && echo $$p && exit; done; echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
STUBS := $(VENV)/stubs
PIP := $(BIN)/pip install --quiet --disable-pip-version-check
on_port = MYPYPATH=$(STUBS)/$1 $(BIN)/mypy --custom-typeshed-dir $(STUBS)/$1 \
	--cache-dir .mypy_cache/$1 --follow-imports silent tools/typings/boards_$1.py

.PHONY: run test lint types docs

run: $(READY)
	$(BIN)/cellward sim

test: $(READY)
	$(BIN)/pytest -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# Code that the PC runs is checked against CPython, and each board's against its own port.
types: $(READY) $(STUBS)/rp2 $(STUBS)/stm32
	$(BIN)/mypy --follow-imports silent bms drivers tools/cellward tools/simulator
	$(call on_port,rp2) firmware $(filter-out boards/stm32%,$(wildcard boards/*.py))
	$(call on_port,stm32) firmware $(filter-out boards/pico%,$(wildcard boards/*.py))

docs: $(READY)
	PYTHONPATH=tools $(BIN)/python tests/support/doc_tables.py

$(STUBS)/%: | $(READY)
	$(PIP) --target $@ 'micropython-$*-stubs==1.29.*'

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable '.[dev]'
	touch $@
