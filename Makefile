PYTHON ?= python3
VENV ?= .venv
PROFILE ?=
ARGS ?=
DATA ?= $(wildcard ../shared/data)
CUDA ?=
PAGES ?= README.md docs/performance.md

BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt
# The build's tools are in the environment, at their pinned versions, so pip need not fetch them each time.
EDITABLE := $(INSTALL) --no-build-isolation --editable
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2 --dist loadfile
# Keeps the shell from reading sizes=[500,1000] as a pattern.
BENCH := set -f; $(BIN)/adacone-bench
FILES := $(if $(DATA),data_dir="$(DATA)" published_only=true)
# Packages are installed without bytecode, so Python must be free to cache it. Many containers forbid that, and
# then every worker and test process would compile SciPy anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: figures engine checked-engine headline bench reference tables docs cupy lint test test-wheel test-gpu clean

figures: cupy
	$(BENCH) experiment=all profile=$(or $(PROFILE),quick) $(ARGS)

# These two compile only the modules that an edit has touched.
engine: $(VENV)/.installed
	@$(BIN)/python tools/build_engine.py

# The build with bounds checks, which ADACONE_BUILD=checked loads.
checked-engine: $(VENV)/.installed-tools
	@$(BIN)/python tools/build_engine.py --checked

# The first figure of docs/performance.md; PROFILE=cheap takes a sample. It fetches the public files, unless DATA names a folder that holds them.
headline: engine
	$(BENCH) experiment=headline profile=$(or $(PROFILE),reference) name=headline$(PROFILE:%=-%) $(FILES) $(ARGS)

bench: engine
	set -f; $(BIN)/python -m adacone_bench.speed $(if $(DATA),--data-dir "$(DATA)") $(ARGS)

# This adds to results/reference and resumes it. For a fresh run, delete that and plots/reference first.
reference: cupy
	$(BENCH) experiment=[all,tables,sequences,batches] profile=reference $(FILES) $(ARGS)

tables: engine
	$(BIN)/python -m adacone_bench.report.manual results/reference $(PAGES)

# Builds afresh each time, because Sphinx reports a broken link only in the pages that it reads again.
docs: $(VENV)/.installed-docs
	@$(BIN)/python tools/build_engine.py
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "The manual is in build/docs/index.html"

# Installs the CuPy that suits the NVIDIA driver, if there is one, or the extra that CUDA names.
# A failure costs only the GPU series.
cupy: engine
	@extra=$(or $(CUDA),$$($(BIN)/python -m adacone_bench.gpu)); test -z "$$extra" || { \
		echo "Installing CuPy for $$extra"; \
		$(EDITABLE) ".[$$extra]" || echo "CuPy could not be installed, so the GPU runs will be skipped"; }

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A function that cannot raise only reports an index out of bounds, so the second run makes that an error.
test: engine $(VENV)/.installed-dev
	@$(MAKE) --no-print-directory --jobs 2 lint checked-engine
	$(PYTEST) $(ARGS)
	ADACONE_BUILD=checked $(PYTEST) -m engine -W error::pytest.PytestUnraisableExceptionWarning

test-wheel: engine $(VENV)/.installed-dev
	$(BIN)/python .ci/check_wheel.py

test-gpu: cupy $(VENV)/.installed-dev
	$(BIN)/pytest -m gpu

clean:
	rm -rf $(VENV) build dist solver/adacone/_engine/compiled .mypy_cache .pytest_cache .ruff_cache

$(VENV)/pyvenv.cfg:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'adacone needs Python 3.11 or later: make PYTHON=...')"
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)

# Without a C compiler, the requirements include Zig's.
$(VENV)/.installed-tools: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(BIN)/python tools/build_engine.py --requirements > $(VENV)/build-requirements.txt
	$(INSTALL) hatchling editables --requirement $(VENV)/build-requirements.txt
	touch $@

# The optional rivals have no wheel on some platforms; a run then records them as skipped.
$(VENV)/.installed: $(VENV)/.installed-tools
	$(EDITABLE) .
	-$(INSTALL) gurobipy mosek
	-$(INSTALL) highspy-extras
	-$(INSTALL) ortools
	-for rival in daqp moreau qoco sdpa-python; do $(INSTALL) --only-binary :all: $$rival; done
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(EDITABLE) ".[dev]"
	touch $@

# The manual does not need the optional rivals.
$(VENV)/.installed-docs: $(VENV)/.installed-tools
	$(EDITABLE) ".[docs]"
	touch $@
