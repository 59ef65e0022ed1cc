PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

ifneq ($(wildcard ../shared/data),)
export LATE_COUNTS_DATA ?= $(abspath ../shared/data)
endif

.PHONY: book test rerun data

book: $(READY)
	$(BIN)/jupyter-book build . --all --warningiserror --keep-going --quiet

test: $(READY)
	$(BIN)/ruff check . && $(BIN)/ruff format --check . && $(BIN)/mypy
	$(BIN)/python -m tools.test

rerun: $(READY)
	$(BIN)/python -m tools.rerun $(CHAPTER)
	$(MAKE) book

data: $(READY)
	$(BIN)/late-counts fetch $(CHAPTER)

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --no-compile -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@# Faster than pip's own compiling. A few files in dependencies are not meant to compile.
	$(BIN)/python -m compileall -qq -j 0 .venv/lib analysis >/dev/null 2>&1 || true
	touch $@
