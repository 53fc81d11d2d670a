PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test quick docs oldest peers

demo: .venv/.demo
	$(BIN)/python -m scenarios.slippery_floor

test: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m scenarios.flat_ground --duration 0.1 --out out/smoke
	$(BIN)/python -c "import gymnasium; gymnasium.make('sim:Go2Walk-v1')"
	$(PYTEST)

quick: .venv/.test
	$(PYTEST) -m "not slow"

docs: .venv/.test
	$(BIN)/sphinx-build -q -W --keep-going -c docs . out/site

# The wheel, outside the checkout, on the lowest version of each dependency that has a wheel for this Python.
oldest: | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -q uv
	UV=$(CURDIR)/$(BIN)/uv PYTHON=$(PYTHON) bash tests/oldest.sh

# On Debian, first: apt install g++ cmake cyclonedds-dev cyclonedds-tools g++-aarch64-linux-gnu qemu-user
peers: .venv/.test .venv/ros/.installed .venv/arm64/.unpacked
	ROS_PYTHON=$(CURDIR)/.venv/ros/bin/python ARM64_ROOT=$(CURDIR)/.venv/arm64 $(BIN)/pytest -q tests/peers/check_*.py

.venv/ros/.installed: Makefile
	$(PYTHON) -m venv .venv/ros
	.venv/ros/bin/pip install -q --prefer-binary ros-rclpy==9.1.2 ros-nav-msgs ros-sensor-msgs ros-rmw-fastrtps-cpp==9.3.3 \
		ros-diagnostic-msgs colcon-core colcon-ros colcon-metadata
	touch $@

.venv/arm64/.unpacked: tests/peers/unpack_arm64.sh
	sh $< $(@D)
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -e .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -q -e ".[test,docs,gtsam,dask,live,meshes,onnx]"
	touch $@ .venv/.demo
