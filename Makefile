# Everything is installed into .venv. Options go in ARGS: make demo ARGS="lab --seed 1"
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The ROS tests mostly wait, each in a domain of its own, so more of them run than there are cores.
JOBS ?= 5
# Container images often set this, and each node then takes three times as long to start.
unexport PYTHONDONTWRITEBYTECODE

python_says = $(shell $(PYTHON) -c '$(1)' 2>/dev/null)
MINOR := $(call python_says,import sys; print(sys.version_info.minor))

ifdef ROS_DISTRO
  # On top of the sourced ROS. If that was built against NumPy 1, pip must not bring in NumPy 2.
  VENV_OPTIONS := --system-site-packages
  ifeq ($(call python_says,import numpy; print(numpy.__version__[0])),1)
    PINS := "numpy<2" "cvxpy<1.7"
  endif
  # ROS's own pytest plugins fail to load in a newer pytest than theirs.
  export PYTEST_DISABLE_PLUGIN_AUTOLOAD := 1
  PLUGINS := -p xdist.plugin
else
  # The ROS wheels exist for these alone; the pinned versions need Python 3.11.
  ifeq ($(shell uname -sm),Linux x86_64)
    ifneq ($(filter 10 11 12 13,$(MINOR)),)
      EXTRA := ros,
    endif
  endif
  PINS := $(if $(filter 11 12 13,$(MINOR)),--constraint constraints/kilted.txt)
endif

HAS_ROS := $(ROS_DISTRO)$(EXTRA)
INSTALLED := $(VENV)/.installed-$(or $(ROS_DISTRO),wheels)
PIP := $(BIN)/python -m pip install --disable-pip-version-check
# The linter and the type checker of the pages' scripts. Only these two need Node.js.
WEB_BIN := node_modules/.bin
WEB_TOOLS := node_modules/.installed

.PHONY: install demo test lint format pictures clean

install: $(INSTALLED)

demo: $(INSTALLED)
	$(if $(HAS_ROS),,@echo "ROS 2 cannot be installed here, so the same swarm runs without it." >&2)
	$(BIN)/swarm-tasks demo $(if $(HAS_ROS),,--no-ros) $(ARGS)

test: $(INSTALLED)-tools
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest $(PLUGINS) -n $(JOBS) --dist worksteal $(ARGS)

lint: $(INSTALLED)-tools $(WEB_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(WEB_BIN)/biome check --error-on-warnings
	$(WEB_BIN)/tsc --project jsconfig.json

format: $(INSTALLED)-tools $(WEB_TOOLS)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(WEB_BIN)/biome check --write

pictures: $(INSTALLED)-tools
	$(BIN)/python docs/pictures.py $(ARGS)

# Leaves runs/, which holds results.
clean:
	rm -rf .venv node_modules build dist install log *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(INSTALLED): setup.py constraints/kilted.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' || \
	  { echo "swarm_tasks needs Python 3.10 or newer: make PYTHON=/path/to/python3" >&2; exit 2; }
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	@touch $(VENV)/COLCON_IGNORE
	$(PIP) --editable ".$(if $(HAS_ROS),[$(EXTRA)zenoh])" $(PINS)
	$(if $(HAS_ROS),,@echo "Installed without ROS 2: its wheels need Linux x86-64 and Python 3.10 to 3.13.")
	@touch $@

$(INSTALLED)-tools: $(INSTALLED)
	$(PIP) --editable ".[test,lint,mujoco,zenoh]" $(PINS)
	@touch $@

$(WEB_TOOLS): package.json
	npm install --no-package-lock --no-audit --no-fund
	@touch $@
