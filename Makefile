# A few lines in front of CMake, which also works alone.
BUILD ?= build
PEERS ?= $(BUILD)/peers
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
	@.ci/install-packages $(PACKAGES) clang python3-numpy python3-yaml python3-pandas chromium \
		graphviz texlive-latex-base
	@$(MAKE) all
	ctest --test-dir $(BUILD) --parallel $(JOBS) --output-on-failure $(CTEST_FLAGS)

# BENCH_FLAGS names parts and examples, as in "peers aiyagari". Try "--help".
bench: all $(PEERS)/requirements.txt
	@.ci/install-packages time
	DDSL_GEN=$(BUILD)/ddsl-gen PYTHONPATH=tests python3 -m bench.run --peers $(PEERS) $(BENCH_FLAGS)

# The copy records what is installed.
$(PEERS)/requirements.txt: tests/bench/peer/requirements.txt
	@.ci/install-packages python3-venv
	[ -x $(PEERS)/bin/pip ] || python3 -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	cp $< $@

lint: all
	@.ci/install-packages clang-format clang-tidy libomp-dev python3-venv
	.ci/lint $(BUILD) $(JOBS)

clean:
	cmake --build $(BUILD) --target clean
