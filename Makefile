PYTHON ?= python3
BIN := .venv/bin
LIGHT := .venv/light-check
PIP := $(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --constraint constraints.txt
QUICK := data/folds data/labelling data/preprocessing data/validation electrodes evaluation explain features quality readers signal study \
	test_doc_references.py test_layout.py
GPU_PACKAGES := charset-normalizer numba pandas psutil pyarrow pydantic pytest pyyaml rich safetensors scikit-learn
GPU_SITE = $(CURDIR)/.venv/gpu/$(shell $(PYTHON) -c 'import sys; print(sys.implementation.cache_tag)')

.PHONY: demo test quick gpu-test bench peers install-check light-check setup lint docs constraints

demo: .venv/.core  ## Install, then run the five steps on a simulated cohort
	$(BIN)/neurofold demo

# Two workers use both cores, and further threads would only spin.
test: setup  ## Install everything, then run the tests
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest --numprocesses 2 --dist loadgroup $(ARGS)

quick: setup  ## The tests that train no study and start no service, in about two minutes
	$(MAKE) test ARGS="$(addprefix tests/,$(QUICK)) $(ARGS)"

# The packages go into a folder of their own, so PYTHON's environment and its torch stay as they are.
gpu-test:  ## Folds on a GPU against the CPU's, with the torch that PYTHON has; DEVICE=cpu tries the tests
	@$(PYTHON) -c 'import importlib.util as u, sys; sys.exit(None if u.find_spec("torch") else "This needs a Python with torch: make gpu-test PYTHON=...")'
	test $(GPU_SITE)/.done -nt constraints.txt || { $(PYTHON) -m pip install --quiet $(PIP_OPTIONS) --constraint constraints.txt \
		--upgrade --target $(GPU_SITE) $(GPU_PACKAGES) && touch $(GPU_SITE)/.done; }
	PYTHONPATH=$(CURDIR)/src:$(GPU_SITE) PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 NEUROFOLD_TEST_DEVICE=$(DEVICE) \
		$(PYTHON) -m pytest --noconftest tests/gpu $(ARGS)

bench: setup  ## Speed and memory beside their baselines; ARGS=--json for programs
	@$(BIN)/python -m benchmarks $(ARGS)

peers:  ## An environment for the peers of `python -m benchmarks.accuracy --python .venv/peers/bin/python`
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/python -m pip install --quiet 'aeon>=1.6' 'pyriemann>=0.9' mne

install-check: | $(BIN)/python  ## Install the wheel, and from git, outside the checkout, and run the demo from each
	bash infra/check-install.sh $(BIN)/python

light-check: .venv/.core  ## Make the light installs, and check their size and that they answer as the full one
	bash infra/check-light.sh $(BIN)/python $(LIGHT)

setup: .venv/.dev  ## Install with every extra and development tool

lint: setup  ## ruff, mypy and the import layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup  ## Rewrite the study reference from the schema
	$(BIN)/python -m neurofold.study.reference > docs/reference/study-keys.md

constraints: setup  ## Pin what is installed now
	{ head -n 1 constraints.txt; $(BIN)/python -m pip list --format freeze --exclude-editable \
		--exclude pip --exclude setuptools | sed 's/+.*//'; } > constraints.new
	mv constraints.new constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "neurofold needs Python 3.11: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a few minutes."
	$(PIP) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a few minutes."
	$(PIP) --editable '.[dev]'
	touch $@ .venv/.core

-include infra/targets.mk
