PYTHON ?= python3
BIN := .venv/bin
# Packages are installed without bytecode, which is quicker, so Python must be free to write it on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: bench test test-pythons speed growth coverage check-install check-floors check-frameworks

bench: .venv/plain
	$(BIN)/cpenv bench

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal --durations 8

# Runs the tests on the later Pythons, as `make test-python3.12` does on one. EXTRAS=dev,play,cluster,rl adds torch.
EXTRAS ?= dev,play,cluster
test-pythons: test-python3.12 test-python3.13

test-python%:
	PYENV_VERSION=$* python$* -m venv .venv-python$*
	.venv-python$*/bin/pip install --quiet --no-compile --constraint requirements.txt -e ".[$(EXTRAS)]"
	.venv-python$*/bin/pytest -n 2 --dist worksteal

speed: .venv/installed .venv-hmm/installed .venv-particles/installed .venv-learners/installed .venv-nuts/installed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/against_nuts.py
	$(BIN)/python benchmarks/step_profile.py
	$(BIN)/python benchmarks/feedback.py
	$(BIN)/python benchmarks/corners.py
	$(BIN)/python benchmarks/cold_start.py

growth: .venv/installed
	$(BIN)/python benchmarks/growth.py

# How often the intervals of populations hold the truth.
coverage: .venv/installed
	$(BIN)/python benchmarks/coverage_of_populations.py

# Installs the wheel outside the checkout and runs it there. SOURCE=git does so from a git URL.
check-install: .venv/installed
	bash .ci/check-install $(SOURCE)

# Runs the quick tests on the lowest versions that pyproject.toml allows.
check-floors:
	PYTHON=$(PYTHON) bash .ci/check-floors

# Trains and scores policies of Tianshou and JAX, and steps the environment in TorchRL.
check-frameworks: .venv-frameworks/installed
	.venv-frameworks/bin/pytest tests/test_frameworks.py

.venv-frameworks/installed: examples/frameworks/requirements.txt pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --no-compile -r $< -e .
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("This needs Python 3.11 or newer, and $(PYTHON) is " + sys.version.split()[0] + ". Name another: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# No extras and no pins, so that pip can choose versions that have wheels for this system.
.venv/plain: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --prefer-binary -e .
	touch $@

.venv/installed: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile -r requirements.txt -e .
	touch $@

# The peers of the speed benchmark need other versions of NumPy, so each has its own environment.
.venv-%/installed: benchmarks/peers-%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet -r $<
	touch $@
