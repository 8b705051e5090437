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
BUILD_INPUTS := CMakeLists.txt package.xml pyproject.toml setup.py $(sort $(wildcard cmake/* msg/* srv/*))
STAMP := .venv/installed-$(firstword $(shell (pwd; cksum $(BUILD_INPUTS)) | cksum))

.PHONY: demo test lint setup

demo: $(STAMP)
	$(BIN)/harr up --web --steps 600 --step-time 0.1

test: $(STAMP)-dev
	$(BIN)/python -m pytest $(PYTEST_ARGS)

lint: $(STAMP)-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

setup: $(STAMP)-dev

# pip is upgraded first because the one in Python 3.10 cannot resolve the dev extra.
$(STAMP)-dev: EXTRAS := [dev,mujoco]
$(STAMP) $(STAMP)-dev:
	@command -v $(PYTHON) >/dev/null || { \
	  printf '%s\n' '$(PYTHON) is missing.' '  Cure: sudo apt install python3-dev python3-venv' >&2; exit 1; }
	@$(PYTHON) scripts/check_prerequisites.py
	@rm -f .venv/installed-*
	@test -x $(BIN)/pip || $(PYTHON) -m venv --clear .venv
	@echo 'Installing into .venv and building the interfaces. This takes a few minutes.'
	@($(PIP_INSTALL) 'pip>=25' && $(PIP_INSTALL) --editable '.$(EXTRAS)') >.venv/install.log 2>&1 \
	  || { tail -n 40 .venv/install.log >&2; echo 'Set-up failed; the whole log is .venv/install.log' >&2; exit 1; }
	@touch $(STAMP) $@
