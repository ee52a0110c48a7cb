# Installing, testing and timing.

PREFIX ?= $(HOME)/.local
MPI_BIN := target/mpi/release
.PHONY: install test test-mpi lint bench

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

## test        the library's tests, and the tools in real pipelines: 3 minutes
test: build $(VENV)/testing
	cargo test --release --locked --workspace --lib --test '*'
	cargo test --release --locked --workspace --doc
	$(VENV)/bin/pytest --ignore tests/test_mpi.py

$(MPI_BIN)/les-step: $(SOURCES)
	cargo build --release --locked --features mpi --target-dir target/mpi
	@touch $@

## test-mpi    the MPI build against the plain one, on this machine; needs Open MPI: 2 minutes
test-mpi: build $(MPI_BIN)/les-step $(VENV)/testing
	$(VENV)/bin/pytest tests/test_mpi.py

## lint        rustfmt, clippy, ruff and mypy
lint: $(VENV)/testing
	cargo fmt --all --check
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

## bench       our step beside fluidsim's and FFTW's; needs FFTW's headers and 12 GiB: 8 minutes
bench: build $(VENV)/plotting $(if $(QUICK),,$(PEERS)/ready $(if $(HAS_MPI),$(MPI_BIN)/les-step))
	@mkdir -p $(OUT)
	$(SCRIPT) bench $(BIN) $(OUT)/bench $(if $(QUICK),--quick,--peers $(PEERS)/bin/python $(if $(HAS_MPI),--mpi $(MPI_BIN)))
