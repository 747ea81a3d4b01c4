PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint test-lowest constraints

demo: .venv/.demo
	$(BIN)/lrec-ctl demo $(ARGS)

# Most of the slow tests wait on real ports, so there are more workers than cores. Many start
# the command, which would compile all of its source each time if bytecode were not kept.
test: .venv/.dev
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-lowest: .venv-lowest/.dev
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 .venv-lowest/bin/pytest -n 4 --dist worksteal $(ARGS)

constraints: | $(BIN)/pip
	$(BIN)/pip install --quiet --dry-run --ignore-installed --report - ".[all,dev]" \
	  | $(BIN)/python .ci/constraints.py resolved >.venv/constraints.txt
	mv .venv/constraints.txt constraints.txt

.venv-lowest/.dev: pyproject.toml | .venv-lowest/bin/pip
	$(PYTHON) .ci/constraints.py lowest >.venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/constraints.txt --editable ".[all,dev]"
	touch $@

.venv/.demo: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[sim,plot]"
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[all,dev]"
	touch $@ .venv/.demo

# Debian's Python can lack ensurepip; the system's pip, if there is one, then seeds the folder.
.venv/bin/pip .venv-lowest/bin/pip: %/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lrec-ctl needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $* || { $(PYTHON) -m venv --without-pip $* && $(PYTHON) -m pip --python $*/bin/python install pip; }
