# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint python-version

demo: .venv/.has-video
	$(BIN)/micsurvey demo

test: .venv/.has-test
	$(BIN)/python -m pytest -n auto --dist worksteal

# mypy sees the folders under their installed names through a link called micsurvey.
lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && ln -s "$(CURDIR)" "$$scratch/micsurvey" && \
	cd "$$scratch" && "$(CURDIR)/$(BIN)/mypy" --config-file micsurvey/pyproject.toml \
		$(foreach folder,stages plugins datasets configs pipeline,-p micsurvey.$(folder))

$(BIN)/python:
	$(PYTHON) -m venv .venv

python-version: $(BIN)/python
	@$(BIN)/python -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo ".venv has $$($(BIN)/python -V), but micsurvey needs 3.11 or later." \
			"Delete .venv, and run: make $(MAKECMDGOALS) PYTHON=python3.11" >&2; exit 1; }

.venv/.has-%: pyproject.toml | python-version
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
