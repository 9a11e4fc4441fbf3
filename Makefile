PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet

# With ROS 2 sourced, use its rclpy and Pinocchio, and keep the NumPy that they were built against.
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
EXTRAS := bags,parquet,test
ROS_PACKAGES := $(shell $(PYTHON) -c 'import numpy; print("numpy==" + numpy.__version__)' 2>/dev/null)
else
EXTRAS := arm,bags,parquet,test
ROS_PACKAGES := -r requirements/kilted.txt
endif

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
unexport ROS_STATIC_PEERS

.PHONY: setup demo test lint test-jazzy test-humble test-sanitised bench soak paper accuracy

DECLARATIONS := $(shell find mf_observer_ros -name '*.pxd')
BUILD := $(BIN)/python setup.py --quiet build_ext --inplace
INSTALL := MF_OBSERVER_BUILT_APART=1 $(BIN)/python $(PIP) --no-compile $(ROS_PACKAGES)
SIDE_BY_SIDE := --jobs=2 --silent --no-print-directory
PYTEST := -m pytest -n auto --maxprocesses 8 --dist worksteal

setup:
	@$(MAKE) $(SIDE_BY_SIDE) .venv/built .venv/tools

# COLCON_IGNORE keeps colcon from looking for packages inside an environment.
.venv/ready: setup.py
	@echo "Making .venv, with Cython (about 10 s)"
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	touch .venv/COLCON_IGNORE
	$(BIN)/python $(PIP) Cython setuptools
	touch $@

# Without this file, or in a new environment, no binary that is there can be trusted.
.venv/built: .venv/ready $(DECLARATIONS) $(wildcard $(DECLARATIONS:.pxd=.py))
	@echo "Compiling the observer (a minute or two on two cores, if all of it is new)"
	$(BUILD) $(if $(filter .venv/ready,$?),--force)
	touch $@

.venv/installed: .venv/ready requirements/kilted.txt
	@echo "Installing the libraries that it runs on (about 30 s, and longer if pip must download)"
	$(INSTALL) -e .
	touch $@

# The demo byte-compiles only what it imports. This does the rest and, like pip, ignores errors.
.venv/tools: .venv/installed requirements/tools.txt
	@echo "Installing what URDFs, bags, tests and linters need (about a minute)"
	$(INSTALL) -e '.[$(EXTRAS)]' -r requirements/tools.txt
	$(BIN)/python -m compileall -qq -j 0 .venv/lib || true
	touch $@

demo:
	@$(MAKE) $(SIDE_BY_SIDE) .venv/built .venv/installed
	@echo "Running a simulated pendulum and the observer (about 25 s)"
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m mf_observer_ros.demo config/pendulum_demo.yaml --plot out/demo.png

test: setup
	$(BIN)/python $(PYTEST)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-jazzy:
	$(PYTHON) -m venv .venv-jazzy
	touch .venv-jazzy/COLCON_IGNORE
	.venv-jazzy/bin/python $(PIP) -e '.[arm,bags,test]' -r requirements/jazzy.txt
	.venv-jazzy/bin/python $(PYTEST) test/ros

HUMBLE_PYTHON ?= python3.10
test-humble:
	$(HUMBLE_PYTHON) -m venv .venv-humble
	touch .venv-humble/COLCON_IGNORE
	.venv-humble/bin/python $(PIP) -r requirements/humble.txt
	.venv-humble/bin/python $(PIP) --no-build-isolation -e '.[bags,test]'
	.venv-humble/bin/python $(PYTEST) --ignore test/ros

# The binaries are swapped for ones that check every C array's bounds and every address, and are
# swapped back whatever happens. Python's own allocator would hide an overrun from the sanitiser.
SANITISERS := -fsanitize=address,bounds -fno-sanitize-recover=all
SANITISED := PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)"
test-sanitised: setup
	rm .venv/built
	CFLAGS="$(SANITISERS)" LDFLAGS="$(SANITISERS)" $(BUILD) --force --build-lib build/sanitised
	trap '$(BUILD) --force && touch .venv/built' EXIT; trap exit INT TERM; \
	$(SANITISED) $(BIN)/python $(PYTEST) && $(SANITISED) $(BIN)/python -m benchmarks.soak 1

bench: setup
	$(BIN)/python -m benchmarks.speed

HOURS ?= 2
soak: setup
	$(BIN)/python -m benchmarks.soak $(HOURS)

paper: setup
	$(BIN)/python -m benchmarks.paper out/paper

DATA ?= ../shared/data
accuracy: setup
	$(BIN)/python -m benchmarks.accuracy $(DATA)
	$(BIN)/python -m benchmarks.picture $(DATA) out/servo.png
	$(BIN)/python -m benchmarks.simulated
	$(BIN)/python -m benchmarks.equations
	$(BIN)/python -m benchmarks.rig_accuracy
	$(BIN)/python -m benchmarks.rig_loops
	$(BIN)/python -m benchmarks.double_pendulums $(DATA)
	$(BIN)/python -m benchmarks.real_sensors
	$(BIN)/python -m benchmarks.on_delta
	$(BIN)/python -m benchmarks.driver_velocities $(DATA)
	$(BIN)/python -m benchmarks.second_signals
	$(BIN)/python -m benchmarks.balancing
	$(BIN)/python -m benchmarks.closed_loop
	$(BIN)/python -m benchmarks.coupled_loop
	$(BIN)/python -m benchmarks.response out/response.png
	$(BIN)/python -m benchmarks.misleading
	$(BIN)/python -m benchmarks.fault_logs $(DATA)
	$(BIN)/python -m benchmarks.faults
	$(BIN)/python -m benchmarks.healthy
	$(BIN)/python -m benchmarks.margins $(DATA)
	$(BIN)/python -m benchmarks.commands $(DATA)
	$(BIN)/python -m benchmarks.smoothing $(DATA)
