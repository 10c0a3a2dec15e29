PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test test-lowest lab book publish benchmark lock

reproduce: .venv/.has-pmlib
	$(BIN)/pmlib reproduce $(ARGS)

test: .venv/.has-lab,cluster,book,planners,test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

# The oldest release of each dependency that pyproject.toml allows, on the oldest Python.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
		--only-binary :all: --editable ".[lab,cluster,book,planners,test]"
	.venv-lowest/bin/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lab: .venv/.has-lab,planners
	$(BIN)/jupyter lab notebooks $(ARGS)

book: .venv/.has-book
	$(BIN)/python -m tools.book $(ARGS)

publish: .venv/.has-pmlib
	$(BIN)/python -m tools.publish $(ARGS)

# The peers get an environment of their own: RSOME is GPL, and OR-Tools brings a second HiGHS.
benchmark:
	$(PYTHON) -m venv .venv-benchmark
	.venv-benchmark/bin/python -m pip install --quiet -c requirements.lock --editable ".[benchmark,planners]"
	.venv-benchmark/bin/python -m tools.publish benchmarks

# Needs uv. The lock holds names, versions and markers only, so it suits any platform and index.
lock:
	uv pip compile pyproject.toml $(addprefix --extra ,lab cluster book planners test) --universal \
		--python-version 3.11 --no-header --no-annotate --quiet -o requirements.lock

# Each command installs only the extras that it needs, at the versions of the lock.
.venv/.has-pmlib: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pmlib needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c requirements.lock --editable .
	$(BIN)/python -m compileall -q pmlib notebooks/pmcourse
	touch $@

.venv/.has-%: .venv/.has-pmlib
	$(BIN)/python -m pip install --quiet -c requirements.lock --editable ".[$*]"
	touch $@
