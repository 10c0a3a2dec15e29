PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: reproduce test lab publish benchmark lock

reproduce: $(READY)
	$(BIN)/pmlib reproduce $(ARGS)

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lab: $(READY)
	$(BIN)/jupyter lab notebooks $(ARGS)

publish: $(READY)
	$(BIN)/python -m pmlib.reproduce.publish $(ARGS)

# The peers get an environment of their own: RSOME is GPL, and OR-Tools brings a second HiGHS.
benchmark:
	$(PYTHON) -m venv .venv-benchmark
	.venv-benchmark/bin/python -m pip install --quiet -c requirements.lock --editable ".[benchmark]"
	.venv-benchmark/bin/python -m pmlib.reproduce.publish benchmarks

# Needs uv. The lock holds names, versions and markers only, so it suits any platform and index.
lock:
	uv pip compile pyproject.toml --extra lab --extra cluster --extra test --universal \
		--python-version 3.11 --no-header --no-annotate --quiet -o requirements.lock

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pmlib needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
