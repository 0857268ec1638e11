PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
TYPED := build/typed
SCRIPTS := src/claimcurve/report/scripts
# An editable install compiles nothing, and where Python may not write bytecode every command would do it again.
COMPILE := $(BIN)/python -m compileall -q src flows tasks benchmarks
DEV := --quiet --constraint constraints.txt --editable ".[dev]"
SELDOM_IMPORTED := site-packages/(.*/tests|moto|apprise|fontTools|mypyc?|pygments/lexers)/

.PHONY: demo programs test test-all test-fast lint lint-scripts lint-python lint-types lint-sql bench docs picture constraints

demo: .venv/run.ready
	$(BIN)/claimcurve demo

test:
	$(MAKE) --no-print-directory --jobs 3 test-all lint

test-all: programs node_modules .venv/dev.ready .venv/old-duckdb
	$(COMPILE)
	$(BIN)/pytest --numprocesses 3 --dist worksteal --durations 10

test-fast: .venv/dev.ready
	$(BIN)/pytest --numprocesses 2 --dist worksteal --quiet -m "not slow"

lint: lint-types lint-sql lint-python lint-scripts

lint-scripts: node_modules
	npx eslint $(SCRIPTS)
	npx prettier --log-level warn --check $(SCRIPTS)

lint-python: .venv/dev.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter cannot follow the package-dir mapping, so they check a tree that is laid out as the package installs.
lint-types: .venv/dev.ready
	rm -rf $(TYPED) && mkdir -p $(TYPED)
	cp -R src/claimcurve $(TYPED) && cp -R flows tasks sql expectations $(TYPED)/claimcurve
	cd $(TYPED) && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache claimcurve
	cd $(TYPED) && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache --no-logo

lint-sql: .venv/dev.ready
	$(BIN)/sqlfluff lint sql

# The tests need a real browser, a real PostgreSQL and MariaDB, and Node for the linter.
# Where apt cannot install them, install them yourself.
programs:
	@missing="$$(command -v chromium >/dev/null || echo chromium) $$(command -v npm >/dev/null || echo npm)"; \
	ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || command -v initdb >/dev/null || missing="$$missing postgresql"; \
	command -v mariadb-install-db >/dev/null || missing="$$missing mariadb-server-core"; \
	test -z "$$(echo $$missing)" || { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $$missing >/dev/null; }

node_modules: package-lock.json | programs
	npm ci --silent --no-audit --no-fund
	touch $@

.venv/old-duckdb: | .venv/dev.ready
	$(BIN)/pip install --quiet --no-deps --target $@ duckdb==1.0.0

bench: .venv/dev.ready
	$(BIN)/python -m benchmarks.refresh $(ARGS)

docs: .venv/run.ready
	$(BIN)/python -m claimcurve.schema.dictionary > docs/dictionary.md
	$(BIN)/python -m claimcurve.pipeline.registry > docs/steps.md

picture: .venv/dev.ready
	$(BIN)/python -m benchmarks.picture docs/report.png

constraints: .venv/dev.ready
	$(BIN)/pip list --format freeze --exclude claimcurve --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/run.ready: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing claimcurve into .venv, which takes a few minutes the first time."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	$(COMPILE)
	touch $@

# uv does not read pip's settings, so pip takes over where only they lead to an index. As with pip, a library's file that
# does not compile is passed over.
.venv/dev.ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --python $(BIN)/python $(DEV) || $(BIN)/pip install --no-compile $(DEV)
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x '$(SELDOM_IMPORTED)' .venv/lib || true
	$(COMPILE)
	touch $@ .venv/run.ready
