# Every target sets up what it needs in .venv. PYTHON must be 3.11 or newer.
PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := $(CURDIR)/.venv/$(SCRIPTS)
INSTALL := "$(BIN)/python" -m pip install --quiet --no-compile --constraint constraints.txt --editable
SETUP := settings.ini setup.py pyproject.toml constraints.txt
NOTEBOOKS ?= $(wildcard nbs/*.ipynb nbs/*/*.ipynb nbs/*/*/*.ipynb)
export PATH := $(BIN)$(if $(filter Windows_NT,$(OS)),;,:)$(PATH)
# Modules are byte-compiled at their first import, since most are never imported.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: figures test lab html lint export notebooks test-thorough test-install test-oldest test-processors test-avx2 test-aarch64 test-browser benchmark clean

# Options go in ARGS, as in: make figures ARGS="--bits 10000"
figures: .venv/installed
	"$(BIN)/mcnotebook" figures $(ARGS)

# Two processes share the cores, and idle BLAS threads would spin against each other.
test test-thorough test-oldest test-aarch64: export OPENBLAS_NUM_THREADS := 1
test: .venv/installed-dev
	MCNOTEBOOK_BITS=10000 "$(BIN)/nbdev-test"
	"$(BIN)/pytest" -n 2 --dist loadfile

test-thorough: .venv/installed-dev
	"$(BIN)/nbdev-test" --flags slow
	"$(BIN)/pytest" -n 2 -m thorough

lab: .venv/installed
	$(INSTALL) ".[lab]"
	"$(BIN)/jupyter-lab" $(ARGS) nbs/index.ipynb

# A warning, such as that of a broken link, fails the build.
html: .venv/installed-site
	rm -rf site build/site
	"$(BIN)/sphinx-build" --quiet --fail-on-warning --conf-dir tools/site --doctree-dir build/site/doctrees . build/site/html
	mv build/site/html site

lint: .venv/installed-dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"

export: .venv/installed-dev
	"$(BIN)/ruff" format --quiet
	"$(BIN)/nbdev-export"

notebooks: export
	"$(BIN)/jupyter-nbconvert" --execute --inplace --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False --CoalesceStreamsPreprocessor.enabled=True $(NOTEBOOKS)
	"$(BIN)/nbdev-clean"

test-install: .venv/installed-dev
	"$(BIN)/pytest" -m installed $(ARGS)

# The oldest release that settings.ini allows of each requirement, in an environment of its own. Needs Python 3.11 or 3.12.
OLDEST = $(shell sed -n 's/^requirements = //p' settings.ini | sed 's/>=\([0-9.]*\)/~=\1.0/g')
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/$(SCRIPTS)/python -m pip install --quiet $(OLDEST) --editable ".[dev]"
	build/oldest/$(SCRIPTS)/python -m pytest -n 2 --dist loadfile -W ignore::DeprecationWarning $(ARGS)

# The kernels against their plain twins, compiled for other processors than this one.
test-processors: test-avx2 test-aarch64

test-avx2: .venv/installed
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= NUMBA_CACHE_DIR=build/avx2 "$(BIN)/python" tools/check_kernels.py

test-aarch64: .venv/installed
	tools/aarch64.sh --version
	echo 0 1 | xargs -n 1 -P 2 sh -c 'tools/aarch64.sh tools/check_kernels.py $$0 2'

test-browser: .venv/installed-dev html
	$(INSTALL) ".[browser]"
	"$(BIN)/pytest" -m browser -s

benchmark: .venv/installed
	$(INSTALL) ".[bench]"
	for script in simd kernels roofline waiting beyond channels misfit estimate long_recordings theory growth reading streaming modulations sampled front_end sweeps figures; do "$(BIN)/python" benchmarks/$$script.py && echo || exit 1; done

clean:
	rm -rf .venv build dist site *.egg-info .*_cache
	find . -name __pycache__ -prune -exec rm -rf {} +

.venv/created:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11+ is needed: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	touch $@

.venv/installed: $(SETUP) .venv/created
	$(INSTALL) .
	touch $@

.venv/installed-dev: $(SETUP) .venv/created
	$(INSTALL) ".[dev]"
	touch $@ .venv/installed

.venv/installed-site: $(SETUP) .venv/created
	$(INSTALL) ".[site]"
	touch $@ .venv/installed
