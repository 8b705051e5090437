# Sets up .venv, with ROS 2 from PyPI, as each target needs it. See docs/install.md.

BIN := .venv/bin
PYTHON ?= $(if $(wildcard $(BIN)/pip),$(BIN)/python,python3)
PIP_INSTALL := $(BIN)/python -m pip install --disable-pip-version-check

# A sourced ROS installation must not mix with the wheels.
ifdef ROS_DISTRO
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH ROS_DISTRO RMW_IMPLEMENTATION
endif
export ROS_AUTOMATIC_DISCOVERY_RANGE ?= LOCALHOST

# The install is editable, so only these files call for another. A checksum also sees deletions.
BUILD_INPUTS := CMakeLists.txt package.xml pyproject.toml setup.py $(sort $(wildcard cmake/*.* cmake/*/*.* cmake/*/msg/* msg/* srv/*))
STAMP := .venv/installed-$(firstword $(shell (pwd; cksum $(BUILD_INPUTS)) | cksum))

# $(call need,PROGRAM,DEBIAN PACKAGES)
need = PATH="$$PATH:/usr/sbin" command -v $(1) >/dev/null || { \
  printf '%s\n' '$(1) is missing.' '  Fix: sudo apt install $(2)' >&2; exit 1; }

CONDA ?= $(firstword $(foreach tool,micromamba mamba conda,$(shell command -v $(tool))))
DEMO_ARGS ?= lane_plant.yaml --duration 10min --step-time 0.1
GAZEBO_ARGS ?= small.yaml --rate 0.12 --steps 150
VDA5050_ARGS ?= vda5050_plant.yaml --duration 5min

.PHONY: demo gazebo vda5050 test quick lint setup setup-gazebo setup-vda5050

demo: $(STAMP)
	$(BIN)/harr up --web $(DEMO_ARGS)

gazebo: .gazebo/installed $(STAMP)
	PATH="$(CURDIR)/.gazebo/bin:$$PATH" $(BIN)/harr up --robots gazebo --web $(GAZEBO_ARGS)

vda5050: setup-vda5050 $(STAMP)
	$(BIN)/python scripts/vda5050/floor.py $(VDA5050_ARGS) --web

test: $(STAMP)-dev
	$(BIN)/python -m pytest $(PYTEST_ARGS)

quick: $(STAMP)-dev
	$(BIN)/python -m pytest --quick -n auto --dist worksteal -q $(PYTEST_ARGS)

lint: $(STAMP)-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

setup: $(STAMP)-dev

setup-gazebo: .gazebo/installed

setup-vda5050: .vda5050/installed
	@$(call need,mosquitto,mosquitto)
	@$(call need,node,nodejs npm)

.vda5050/installed: scripts/vda5050/package.json scripts/vda5050/package-lock.json
	@$(call need,npm,nodejs npm)
	@mkdir -p .vda5050 && cp $^ .vda5050
	cd .vda5050 && npm ci --ignore-scripts --no-audit --no-fund --loglevel error
	@touch $@

.gazebo/installed:
	@test -n '$(CONDA)' || { printf '%s\n' 'Gazebo comes from conda-forge, and micromamba is missing.' \
	  '  Fix: install micromamba, mamba or conda; docs/simulators.md has other ways to get Gazebo' >&2; exit 1; }
	@echo 'Installing Gazebo Harmonic into .gazebo: 0.8 GB to download, and 3 GB on disk.'
	@rm -rf .gazebo
	@'$(CONDA)' create --yes --quiet --prefix '$(CURDIR)/.gazebo' --override-channels --channel conda-forge \
	  gz-sim8
	@touch $@

# pip is upgraded first because the one in Python 3.10 cannot resolve the dev extra.
$(STAMP)-dev: EXTRAS := [dev,mujoco]
$(STAMP) $(STAMP)-dev:
	@$(call need,$(PYTHON),python3-dev python3-venv)
	@$(PYTHON) scripts/check_prerequisites.py
	@rm -f .venv/installed-*
	@test -x $(BIN)/pip || $(PYTHON) -m venv --clear .venv
	@echo 'Installing into .venv and building the interfaces. This takes a few minutes.'
	@($(PIP_INSTALL) 'pip>=25' && $(PIP_INSTALL) --editable '.$(EXTRAS)') >.venv/install.log 2>&1 \
	  || { tail -n 40 .venv/install.log >&2; echo 'Set-up failed; the whole log is .venv/install.log' >&2; exit 1; }
	@touch $(STAMP) $@
