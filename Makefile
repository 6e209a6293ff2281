# Short cuts that install what they need and then call CMake.

BUILD ?= build
JOBS ?= $(shell nproc 2> /dev/null || echo 2)
CMAKE_FLAGS ?=
FUZZ_SECONDS ?= 600
PYTHON_VERSION ?= 3.12
WHEEL_ENV := $(abspath $(BUILD))/wheel-env
PYTHON_ENV := $(abspath $(BUILD))/python-env
CLIENT_ENV := $(abspath $(BUILD))/client-env
PEER_ENV := $(abspath $(BUILD))/peer-env
ARROW_ENV ?= $(abspath $(BUILD))/arrow-env
WITH_PYTHON := PATH="$(PYTHON_ENV)/bin:$$PATH" PYTHONPATH=$(abspath $(BUILD))/installed-wheel PYTHONDONTWRITEBYTECODE=1

PYSPARK := pyspark=4.1
SPARK_ENV := $(abspath $(BUILD))/spark-env
HAS_SPARK := $(SPARK_HOME)$(shell command -v spark-submit)
# Empty where Spark is installed, since CMake finds that one.
SPARK_JARS := $(if $(HAS_SPARK),,BLOOMTOOL_SPARK_JARS=$(SPARK_ENV)/lib/python3.12/site-packages/pyspark/jars)
WITH_JAR := BLOOMTOOL_REQUIRE_JAR=ON $(SPARK_JARS)

MAKEFLAGS += --no-print-directory

.PHONY: all deps configure demo test test-arm arrow spark-jars wheel python-env installed-wheel test-python cluster test-cluster test-serve bench fuzz package clean

all: configure
	cmake --build $(BUILD) -j $(JOBS)

deps:
	@cmake/install-packages g++ make cmake libcli11-dev libfmt-dev nlohmann-json3-dev libxxhash-dev zlib1g-dev \
	  libisal-dev libzstd-dev liblzma-dev libbz2-dev liblz4-dev libsnappy-dev libarchive-dev nettle-dev \
	  libasio-dev libutf8proc-dev libidn2-dev libunistring-dev libmd-dev catch2 zstd xz-utils bzip2 lz4 zip bsdutils \
	  pkgconf $(if $(HAS_SPARK),default-jdk-headless)

configure: deps
	cmake -S . -B $(BUILD) $(CMAKE_FLAGS)

demo: all
	@mkdir -p $(BUILD)/demo
	@cd $(BUILD)/demo && PATH="$(abspath $(BUILD)):$$PATH" && set -ex && \
	  bloomtool generate -o title.ratings.tsv.gz && \
	  bloomtool build --p 0.01 title.ratings.tsv.gz && \
	  bloomtool query tt0111161 $$(gzip -dc title.ratings.tsv.gz | sed -n '1000s/\t.*//p') && \
	  bloomtool fpr-report

test: configure
	cmake --build $(BUILD) -j $(JOBS) --target tests
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure --no-tests=error

test-arm: deps
	@cmake/install-packages g++-aarch64-linux-gnu qemu-user
	tests/arm/run $(BUILD)/arm

# The program keeps using the libraries in ARROW_ENV.
arrow:
	@cmake/install-packages g++ make cmake
	@cmake/install-conda-packages $(ARROW_ENV) 'libparquet>=21'
	cmake -S src/arrow_helper -B $(BUILD)/arrow -DCMAKE_PREFIX_PATH=$(abspath $(ARROW_ENV)) \
	  -DCMAKE_RUNTIME_OUTPUT_DIRECTORY=$(abspath $(BUILD)) $(ARROW_FLAGS)
	cmake --build $(BUILD)/arrow

spark-jars:
	@cmake/install-packages default-jdk-headless
	@$(if $(SPARK_JARS),cmake/install-conda-packages $(SPARK_ENV) python=3.12 $(PYSPARK))

# Left to choose, scikit-build takes Ninja once that is installed, and fails in a folder made without it.
wheel: deps spark-jars
	@cmake/install-conda-packages $(WHEEL_ENV) python=$(PYTHON_VERSION) pip nanobind scikit-build-core numpy
	rm -rf $(BUILD)/wheel
	CMAKE_GENERATOR='Unix Makefiles' CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) \
	  $(WHEEL_ENV)/bin/python -m pip wheel -q --no-build-isolation --no-deps --no-index \
	  -C build-dir=$(abspath $(BUILD))/wheel-objects/{wheel_tag} $(WITH_JAR:%=-C cmake.define.%) $(WHEEL_FLAGS) \
	  -w $(BUILD)/wheel .
	@ls $(BUILD)/wheel/*.whl

python-env:
	@cmake/install-packages default-jdk-headless
	@cmake/install-conda-packages $(PYTHON_ENV) python=$(PYTHON_VERSION) $(PYSPARK) mmh3 ruff mypy pytest pyarrow \
	  pandas polars duckdb-cli pybloom_live pyprobables

# In a folder of its own, so that the wheel's command does not hide the one that was built.
installed-wheel: wheel python-env
	rm -rf $(BUILD)/installed-wheel
	$(PYTHON_ENV)/bin/python -m pip install -q --no-deps --no-index --root-user-action ignore \
	  --target $(BUILD)/installed-wheel $(BUILD)/wheel/*.whl

test-python: installed-wheel arrow
	$(WITH_PYTHON) BLOOMTOOL_BUILD=$(abspath $(BUILD)) python -m pytest -q

# Where Spark is installed, `make` has done this already.
cluster: deps spark-jars
	cmake -S . -B $(BUILD) $(CMAKE_FLAGS) $(WITH_JAR:%=-D%)
	cmake --build $(BUILD) -j $(JOBS)

test-cluster: cluster installed-wheel arrow
	$(WITH_PYTHON) BLOOMTOOL_BUILD=$(abspath $(BUILD)) python -m pytest -q --durations 5 tests/cluster

test-serve: all
	cmake --build $(BUILD) --target failing_calls
	@cmake/install-conda-packages $(CLIENT_ENV) python=3.12 pytest redis-py redis-server nodejs
	@test -d $(CLIENT_ENV)/node_modules/ioredis || PATH="$(CLIENT_ENV)/bin:$$PATH" \
	  npm install --silent --no-audit --no-fund --ignore-scripts --prefix $(CLIENT_ENV) redis@6.4.0 ioredis@6.2.0
	PATH="$(CLIENT_ENV)/bin:$$PATH" PYTHONDONTWRITEBYTECODE=1 BLOOMTOOL_BUILD=$(abspath $(BUILD)) \
	  pytest -q -o filterwarnings= tests/serve

bench: installed-wheel arrow cluster
	@cmake/install-packages isal tabix mawk time grepcidr golang-github-dcso-bloom-cli
	@cmake/install-conda-packages $(PEER_ENV) duckdb-cli runiq redis-server 'libboost-headers>=1.90'
	cmake -S . -B $(BUILD) $(CMAKE_FLAGS) -DBLOOMTOOL_BOOST_HEADERS=$(PEER_ENV)/include
	cmake --build $(BUILD) -j $(JOBS) --target all bench_kernels bench_library
	$(WITH_PYTHON) python bench/run.py --build $(BUILD) --peers $(PEER_ENV)/bin $(BENCH_FLAGS)

fuzz: all
	@cmake/install-packages clang libclang-rt-dev
	CXX=clang++ cmake -S . -B $(BUILD)/fuzz -DBLOOMTOOL_SANITIZE=fuzzer-no-link,address,undefined -DCMAKE_CXX_FLAGS_RELEASE='-O1 -g1'
	cmake --build $(BUILD)/fuzz -j $(JOBS) --target fuzz_rows fuzz_filters fuzz_requests
	tests/fuzz/run $(BUILD)/bloomtool $(BUILD)/fuzz $(FUZZ_SECONDS)

package: cluster
	@cmake/install-packages dpkg-dev file
	cd $(BUILD) && cpack

clean:
	rm -rf $(BUILD)
