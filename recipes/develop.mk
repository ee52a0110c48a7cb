# Installing, testing and timing.

PREFIX ?= $(HOME)/.local
MPI_BIN := target/mpi/release
.PHONY: api install wheel test test-slow test-debug test-mpi test-package test-frameworks lint speed

## install     the tools, man pages and shell completions, under PREFIX=~/.local
install: build
	mkdir -p $(addprefix "$(DESTDIR)$(PREFIX)"/,bin share/man/man1 share/bash-completion/completions \
	    share/zsh/site-functions share/fish/vendor_completions.d)
	@set -e; prefix="$(DESTDIR)$(PREFIX)"; for tool in $(TOOLS); do \
	    install $(BIN)/$$tool "$$prefix/bin"; \
	    $(BIN)/$$tool --generate man >"$$prefix/share/man/man1/$$tool.1"; \
	    $(BIN)/$$tool --generate bash >"$$prefix/share/bash-completion/completions/$$tool"; \
	    $(BIN)/$$tool --generate zsh >"$$prefix/share/zsh/site-functions/_$$tool"; \
	    $(BIN)/$$tool --generate fish >"$$prefix/share/fish/vendor_completions.d/$$tool.fish"; \
	done

$(VENV)/testing: tests/requirements.txt $(VENV)/plotting
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@

PYTEST = $(VENV)/bin/pytest -rs -n 2 --dist loadfile --ignore tests/test_mpi.py --ignore tests/test_package.py \
	--ignore tests/test_frameworks.py --ignore tests/test_rollouts.py --ignore tests/test_export.py

## test        the library from outside, and the tools in real pipelines: 6 minutes
# These link to the library that `build` has made. The tests inside it are those of test-debug.
test: build $(VENV)/testing
	cargo test --release --locked --workspace --test '*'
	cargo test --release --locked --workspace --doc
	$(PYTEST) -m 'not slow'

## test-slow   the longest tests, such as large ensembles and every figure's recipe: 4 minutes
test-slow: build $(VENV)/testing
	$(PYTEST) -m slow

## api         python/eddykit/api.py, after a change to a tool's flags
api: build $(VENV)/testing
	$(SCRIPT) api python/eddykit/api.py

## wheel       the Python package with the tools inside, in dist/; on Linux, for glibc 2.17 and later
wheel: build $(VENV)/plotting
	EDDYKIT_PORTABLE=1 $(VENV)/bin/pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .

## test-package  the wheel and a git URL, each in a new environment, and a Jupyter kernel: 4 minutes
test-package: build $(VENV)/testing
	$(VENV)/bin/pytest tests/test_package.py

FRAMEWORKS ?= .venv-frameworks

# PyPI's build of PyTorch brings gigabytes for graphics cards, and conda-forge has one without.
$(FRAMEWORKS)/ready: scripts/train/requirements.txt
	if command -v micromamba; then micromamba create -qy -p ./$(FRAMEWORKS) -c conda-forge python=3.11 pytorch-cpu pip; \
	else $(PYTHON) -m venv $(FRAMEWORKS) && $(FRAMEWORKS)/bin/pip install --quiet torch; fi
	$(FRAMEWORKS)/bin/python -m pip install --quiet --disable-pip-version-check -r $< exponax==0.2.0 pytest onnxruntime onnxscript
	@touch $@

## test-frameworks  the rollouts of PyTorch and JAX, the gradient against exponax's, and a short training: 3 minutes
test-frameworks: build $(FRAMEWORKS)/ready
	PYTHONPATH="$$PWD/python" $(FRAMEWORKS)/bin/python -m pytest tests/test_frameworks.py tests/test_rollouts.py tests/test_export.py

# Without any optimisation the kernels are too slow to test, and a low level is quick to build.
DEBUG := --locked -p eddykit -p eddykit-tools --target-dir target/checked --config profile.dev.opt-level=1 --config profile.dev.debug=false

## test-debug  all Rust tests, those of the library's inner parts too, and its example, with debug assertions and overflow checks: 4 minutes
test-debug:
	cargo test $(DEBUG) --lib --test '*'
	cargo build $(DEBUG) --example own_closure
	target/checked/debug/examples/own_closure | awk -F, '$(EXAMPLE_IS_SOUND)'
# The example's history must reach t = 10, with its closure removing energy.
EXAMPLE_IS_SOUND := NR == 1 { for (i = 1; i <= NF; i++) at[$$i] = i } \
	{ t = $$at["t"]; removed = $$at["eps_sgs"] } END { exit !(t == 10 && removed > 0) }

$(MPI_BIN)/les-step: $(SOURCES)
	CARGO_BUILD_BUILD_DIR="$$PWD/target" cargo build --release --locked --features mpi --target-dir target/mpi
	@touch $@

## test-mpi    the MPI build against the plain one, on this machine; needs Open MPI: 2 minutes
test-mpi: build $(MPI_BIN)/les-step $(VENV)/testing
	$(VENV)/bin/pytest tests/test_mpi.py

## lint        rustfmt, clippy, ruff and mypy
lint: $(VENV)/testing
	cargo fmt --all --check
	@# The registry names the models' files in a macro, where cargo fmt cannot find them.
	rustfmt --check --edition 2024 $$(find core/src/closures -name '*.rs')
	cargo clippy --locked --workspace --all-targets $(CLIPPY_FLAGS) -- -D warnings
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/ruff check
	$(VENV)/bin/mypy

PEERS ?= .venv-peers
HAS_MPI := $(shell command -v mpirun)

$(PEERS)/ready: scripts/bench/requirements.txt scripts/bench/requirements-mpi.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --disable-pip-version-check -r $<
	$(if $(HAS_MPI),$(PEERS)/bin/pip install --quiet --disable-pip-version-check -r $(word 2,$^))
	@touch $@

SHENFUN ?= .venv-shenfun

# shenfun has no wheel, so it comes from conda-forge.
$(SHENFUN)/bin/python:
	micromamba create -qy -p $(abspath $(SHENFUN)) -c conda-forge shenfun=4.3.0 python=3.12 numba

## speed       our step beside fluidsim's, FFTW's and, if you have micromamba, shenfun's; needs 18 GiB, and FFTW's headers (its MPI ones too, with mpirun): 30 minutes
##             GROUP=dns, large, les, channel, python, accuracy, build, gradient or long-gradient runs one part
# Some shells export a GROUP of their own.
GROUP :=
WITH_PEERS := $(if $(QUICK),,$(filter dns large accuracy,$(or $(GROUP),dns)))
WITH_EXPONAX := $(if $(QUICK),,$(filter gradient,$(or $(GROUP),gradient)))
WITH_SHENFUN := $(if $(QUICK),,$(and $(filter channel,$(or $(GROUP),channel)),$(shell command -v micromamba $(SHENFUN)/bin/python)))
speed: build $(VENV)/plotting $(if $(WITH_SHENFUN),$(SHENFUN)/bin/python) $(if $(WITH_EXPONAX),$(FRAMEWORKS)/ready) $(if $(WITH_PEERS),$(PEERS)/ready $(if $(HAS_MPI),$(MPI_BIN)/les-step))
	@mkdir -p $(OUT)
	$(SCRIPT) bench $(BIN) $(OUT)/bench $(if $(QUICK),--quick) $(if $(GROUP),--group $(GROUP)) \
	    $(if $(WITH_SHENFUN),--shenfun $(SHENFUN)/bin/python) $(if $(WITH_EXPONAX),--frameworks $(FRAMEWORKS)/bin/python) \
	    $(if $(WITH_PEERS),--peers $(PEERS)/bin/python $(if $(HAS_MPI),--mpi $(MPI_BIN)))
