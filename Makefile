# A few lines in front of CMake, which also works alone.
BUILD ?= build
PEERS ?= $(BUILD)/peers
PREFIX ?= /usr/local
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
PACKAGES = gcc libc6-dev cmake pkg-config bison re2c libyaml-dev libutf8proc-dev
TEST_PACKAGES = libcriterion-dev python3 python3-numpy
TEST_ALL_PACKAGES = clang libclang-rt-14-dev chromium graphviz texlive-latex-base git dpkg-dev file groff-base \
	libopenmpi-dev openmpi-bin python3-yaml python3-pandas python3-scipy python3-jsonschema \
	python3-pip python3-setuptools python3-wheel
CTEST = ctest --test-dir $(BUILD) --parallel $(JOBS) --output-on-failure --no-tests=error $(CTEST_FLAGS)
MAKEFLAGS += --no-print-directory

.PHONY: all demo build-tests test test-all install package bench lint clean

all:
	cmake -S . -B $(BUILD) $(BUILD_TESTING:%=-DBUILD_TESTING=%) $(CMAKE_FLAGS)
	cmake --build $(BUILD) --parallel $(JOBS)

demo:
	@.ci/install-packages $(PACKAGES)
	@$(MAKE) all BUILD_TESTING=OFF
	$(BUILD)/ddsl-gen examples/retirement -o $(BUILD)/retirement.c
	$(BUILD)/ddsl-gen build examples/retirement -o $(BUILD)/retirement
	$(BUILD)/retirement solve

build-tests:
	@.ci/install-packages $(PACKAGES) $(TEST_PACKAGES)
	@$(MAKE) all BUILD_TESTING=ON

# tests/CMakeLists.txt says which tests are `extended`.
test: build-tests
	$(CTEST) --label-exclude extended

test-all: build-tests
	@.ci/install-packages $(TEST_ALL_PACKAGES)
	$(CTEST)

# It builds nothing, so that sudo leaves no objects that only root can replace.
install:
	cmake --install $(BUILD) --prefix "$(PREFIX)"

package: all
	@.ci/install-packages dpkg-dev file
	cd $(BUILD) && cpack

# BENCH_FLAGS names parts and examples, as in "peers aiyagari". Try "--help".
bench: build-tests $(PEERS)/requirements.txt
	@.ci/install-packages time binutils
	DDSL_GEN=$(BUILD)/ddsl-gen PYTHONPATH=tests python3 -m bench.run --peers $(PEERS) $(BENCH_FLAGS)

# The copy records what is installed.
$(PEERS)/requirements.txt: tests/bench/peer/requirements.txt
	@.ci/install-packages python3-venv
	[ -x $(PEERS)/bin/pip ] || python3 -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	cp $< $@

lint: build-tests
	@.ci/install-packages clang-format clang-tidy libomp-dev python3-venv
	.ci/lint $(BUILD) $(JOBS)

clean:
	cmake --build $(BUILD) --target clean
