# Each target sets up what it needs, in .venv. Only Python 3.11 or later and make are required.

NEW_ENOUGH = import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$name && break; done)
BIN = .venv/bin

.PHONY: install demo test test-quick test-lowest test-newest lint docs bench

install: .venv/has-core

demo: .venv/has-core
	$(BIN)/preictal demo

test: .venv/has-test
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# The logic of most layers, with nothing compiled and no monitor or browser started.
QUICK = alarms/journal alarms/test_schema.py config dashboard detectors/test_history.py \
	detectors/test_policy.py detectors/test_vote.py evaluation/test_scores.py \
	extraction/test_labels.py forecasting platforms recordings reports signal streamer/hub \
	streamer/test_wire.py test_times.py
test-quick: .venv/has-test
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow" $(addprefix tests/,$(QUICK)) $(ARGS)

# The bounds in pyproject.toml, tried from both ends. Each run makes its environment anew.
OLDEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.14
ENVS ?= build
UV ?= $(BIN)/uv
test-lowest: RESOLVE = $(OLDEST_PYTHON) lowest-direct
# Old libraries use deprecated parts of their own dependencies, which are the newest.
test-lowest: LENIENT = -W ignore::DeprecationWarning
test-newest: RESOLVE = $(NEWEST_PYTHON) highest
test-lowest test-newest: | $(UV)
	$(UV) venv --quiet --clear --python $(word 1,$(RESOLVE)) $(ENVS)/$@
	$(UV) pip install --quiet --python $(ENVS)/$@ --resolution $(word 2,$(RESOLVE)) --editable ".[test]"
	$(ENVS)/$@/bin/pytest $(LENIENT) $(ARGS)

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/has-docs
	$(BIN)/python -m tools.reference
	$(BIN)/mkdocs build

bench: .venv/has-test
	$(BIN)/python -m benchmarks.speed.kernels
	$(BIN)/python -m benchmarks.speed.pipeline

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "error: preictal needs Python 3.11 or later." >&2; exit 2; }
	@$(PYTHON) -m venv .venv || { rm -rf .venv; \
		echo "error: cannot make .venv. On Debian or Ubuntu, install python3-venv." >&2; exit 2; }

.venv/has-core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@
