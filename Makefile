# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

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

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
