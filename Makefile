# A few lines in front of CMake, which also works alone.
BUILD ?= build
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
PACKAGES = gcc libc6-dev cmake pkg-config bison re2c libyaml-dev libutf8proc-dev libcriterion-dev python3
MAKEFLAGS += --no-print-directory

.PHONY: all demo test bench lint clean

all:
	cmake -S . -B $(BUILD) $(CMAKE_FLAGS)
	cmake --build $(BUILD) --parallel $(JOBS)

demo:
	@.ci/install-packages $(PACKAGES)
	@$(MAKE) all
	$(BUILD)/ddsl-gen examples/retirement -o $(BUILD)/retirement.c
	$(BUILD)/ddsl-gen build examples/retirement -o $(BUILD)/retirement
	$(BUILD)/retirement solve

test:
	@.ci/install-packages $(PACKAGES) clang python3-numpy python3-yaml python3-pandas chromium
	@$(MAKE) all
	ctest --test-dir $(BUILD) --parallel $(JOBS) --output-on-failure

bench: all
	DDSL_GEN=$(BUILD)/ddsl-gen PYTHONPATH=tests python3 tests/bench/run.py $(BENCH_FLAGS)

lint: all
	@.ci/install-packages clang-format clang-tidy libomp-dev python3-venv
	.ci/lint $(BUILD) $(JOBS)

clean:
	cmake --build $(BUILD) --target clean
