PYTHON ?= python3
VENV ?= .venv
PROFILE ?=
ARGS ?=
DATA ?= $(wildcard ../shared/data)
CUDA ?= cuda12
PAGES ?= README.md docs/performance.md

BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt
# Keeps the shell from reading sizes=[500,1000] as a pattern.
BENCH := set -f; $(BIN)/adacone-bench
FILES := $(if $(DATA),data_dir="$(DATA)" published_only=true)
# Packages are installed without bytecode, so Python must be free to cache it. Many containers forbid that, and
# then every worker and test process would compile SciPy anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: figures headline bench reference tables docs cupy test test-wheel test-gpu clean

figures: cupy
	$(BENCH) experiment=all profile=$(or $(PROFILE),quick) $(ARGS)

# The README's figure; PROFILE=cheap takes a sample. It fetches the public files, unless DATA names a folder that holds them.
headline: $(VENV)/.installed
	$(BENCH) experiment=headline profile=$(or $(PROFILE),reference) name=headline$(PROFILE:%=-%) $(FILES) $(ARGS)

bench: $(VENV)/.installed
	set -f; $(BIN)/python -m adacone_bench.speed $(if $(DATA),--data-dir "$(DATA)") $(ARGS)

# This adds to results/reference and resumes it. For a fresh run, delete that and plots/reference first.
reference: cupy
	$(BENCH) experiment=[all,tables,sequences] profile=reference $(FILES) $(ARGS)

tables: $(VENV)/.installed
	$(BIN)/python -m adacone_bench.report.manual results/reference $(PAGES)

# Builds afresh each time, because Sphinx reports a broken link only in the pages that it reads again.
docs: $(VENV)/.installed-docs
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "The manual is in build/docs/index.html"

# Installs the CuPy that suits the NVIDIA driver, if there is one. A failure costs only the GPU series.
cupy: $(VENV)/.installed
	@extra=$$($(BIN)/python -m adacone_bench.gpu); test -z "$$extra" || { \
		echo "Installing CuPy for $$extra"; \
		$(INSTALL) --editable ".[$$extra]" || echo "CuPy could not be installed, so the GPU runs will be skipped"; }

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2 --dist loadfile $(ARGS)
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/numba-boundscheck $(BIN)/pytest --quiet --numprocesses 2 --dist loadfile \
		tests/solver/test_sparse_factor.py tests/solver/test_presolve.py tests/solver/test_nonsymmetric_kernels.py

test-wheel: $(VENV)/.installed-dev
	$(BIN)/python .ci/check_wheel.py

test-gpu: $(VENV)/.installed-dev
	$(INSTALL) --editable ".[$(CUDA)]"
	$(BIN)/pytest -m gpu

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache

$(VENV)/pyvenv.cfg:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'adacone needs Python 3.11 or later: make PYTHON=...')"
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)

# The optional rivals have no wheel on some platforms; a run then records them as skipped.
$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable .
	-$(INSTALL) gurobipy mosek
	-$(INSTALL) highspy-extras
	-$(INSTALL) ortools
	-for rival in daqp moreau qoco sdpa-python; do $(INSTALL) --only-binary :all: $$rival; done
	touch $@

# The harness compiles the kernels only if it needs them. The tests do, and would compile them in each process.
$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) --editable ".[dev]"
	$(BIN)/adacone compile
	touch $@

# The manual does not need the optional rivals.
$(VENV)/.installed-docs: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable ".[docs]"
	touch $@
