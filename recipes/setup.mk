# What every recipe needs: Make's own settings, the tools, stamps and Python. You need not read this
# file to follow a figure's rule or to change it.

SHELL := bash
.SHELLFLAGS := -o pipefail -c
MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:
# Keeps the runs that a figure was made from.
.SECONDARY:

# ---- What the user has given --------------------------------------------------------------------
REPLACEABLE := TG_INIT LES_STEP VAR_TENSOR GERMANO SPECTRUM ENERGY
REPLACED := $(strip $(foreach name,$(REPLACEABLE),$(if $(value $(name)),$(name))))
COMMANDS := $(strip $(REPLACED) $(if $(value VARIANCE_CMD),VARIANCE_CMD) $(if $(value CLOSURE_CMD),CLOSURE_CMD))
OWN_MODEL := $(if $(value VARIANCE_CMD)$(value CLOSURE_CMD),own)
OWN_SUFFIX := $(OWN_MODEL:%=-%)

# These three commands stand between single quotes. A closure's keeps its $ signs, too.
ifdef VAR_TENSOR
override VAR_TENSOR := $(subst ','\'',$(VAR_TENSOR))
OWN_PREFIX := own-
endif
override VARIANCE_CMD := $(subst ','\'',$(value VARIANCE_CMD))
override CLOSURE_CMD := $(subst ','\'',$(value CLOSURE_CMD))

# Make has no way to quote a file's name, so names that it or the shell would misread are refused.
UNSAFE := & ; | < > ( ) ` ' " \ $$ * ? [ % :
IS_UNSAFE = $(strip $(filter-out 1,$(words $($(name))) $(words [$($(name))])) \
	$(foreach mark,$(UNSAFE),$(findstring $(mark),$($(name)))))
$(foreach name,$(filter OUT BIN VENV PEERS DATA N RE SCHEME N_DNS FILTER MOVIE_MODEL MEMBERS,$(.VARIABLES)), \
	$(if $(IS_UNSAFE),$(error $(name)='$($(name))' cannot be part of a file's name in Make: \
	give one with no space and none of $(UNSAFE))))

# No variable is ignored in silence.
TYPED := $(foreach name,N RE SCHEME RECOMPUTE CLOSURE_KIND,$(if $(filter command,$(origin $(name))),$(name)))
$(shell bash recipes/unused.sh '$(COMMANDS) $(TYPED)' '$(RECOMPUTE)$(QUICK)' '$(subst ',,$(MAKECMDGOALS))')

# ---- Grids. QUICK=1 runs every recipe on tiny ones, in a folder of its own. ---------------------
ifdef QUICK
OUT ?= out/quick
N24 := 12
N32 := 12
N64 := 16
N96 := 24
N128 := 24
N256 := 32
N512 := 32
else
OUT ?= out
N24 := 24
N32 := 32
N64 := 64
N96 := 96
N128 := 128
N256 := 256
N512 := 512
endif

# ---- The tools. With BIN=folder they are taken from there, and nothing is built. ----------------
TOOLS := $(basename $(notdir $(wildcard tools/src/bin/*)))
SOURCES := Cargo.toml Cargo.lock $(shell find core/Cargo.toml core/src core/reference tools/Cargo.toml tools/src python/native ! -type d)
# The same tools as a library, which the Python package loads.
LIBRARY_NAME := libeddykit_native.$(if $(filter Darwin,$(shell uname)),dylib,so)

ifdef BIN
LIBRARY := $(wildcard $(BIN)/$(LIBRARY_NAME))
ifneq ($(LIBRARY),)
export EDDYKIT_BIN := $(abspath $(BIN))
endif
$(TOOLS:%=$(BIN)/%):
	@echo "There is no $@: give BIN=folder of all the tools, or leave it out to build them" >&2; false
else
BIN := target/release
LIBRARY := $(BIN)/$(LIBRARY_NAME)
# With a % in them, all of these files come from one run of the commands.
$(addprefix %/release/,$(TOOLS) $(LIBRARY_NAME)): $(SOURCES)
	cargo build --release --locked --target-dir target
	@touch $(TOOLS:%=$(BIN)/%) $(LIBRARY)
endif

.PHONY: build
## build       the tools, in target/release: 4 minutes the first time
build: $(TOOLS:%=$(BIN)/%)

# ---- Stamps -------------------------------------------------------------------------------------
# Make goes by the age of files, and cannot see that a command has changed. So a result can depend
# on a file NAME.stamp, which holds a checksum of the text STAMP and of the scripts that it names.
# The stamp is rewritten only if that checksum differs, and the file STALE is then removed.
CHECKSUM = $(shell bash recipes/checksum.sh $(BIN) '$(subst ','\'',$(STAMP))')
STALE :=

.PHONY: always
.SECONDEXPANSION:
%.stamp: $$(if $$(filter $$(file <$$@),$$(CHECKSUM)),,always)
	@mkdir -p $(@D) && rm -f $(STALE) && echo $(CHECKSUM) >$@

# Scores and figures are cheap, so they follow every variable on the command line and every recipe.
CHOICES := $(OUT)/choices.stamp
$(CHOICES): STAMP = $(MAKEOVERRIDES) $(COMMANDS) $(DNS) $(WAVELET_DNS) Makefile $(wildcard recipes/*.mk)

# ---- Python -------------------------------------------------------------------------------------
PYTHON ?= python3
VENV ?= .venv
SCRIPT := PYTHONPATH=scripts:python $(VENV)/bin/python -m
PLOT_SOURCES := $(wildcard python/eddykit/plots/*.py) $(CHOICES) $(LIBRARY)
PLOTTING := $(VENV)/plotting $(PLOT_SOURCES)
# The files of a figure. The PNG comes last, since that is what make waits for.
CSV_PDF_PNG = -o $(@:.png=.csv) -o $(@:.png=.pdf) -o $@

SET_UP_PYTHON := bash scripts/venv.sh '$(subst ','\'',$(PYTHON))' $(VENV)
$(VENV)/plotting: scripts/requirements.txt scripts/venv.sh
	$(SET_UP_PYTHON)

# A command that sets Python up, and fails if it cannot.
HAS_PYTHON := { { [ $(VENV)/plotting -nt scripts/requirements.txt ] || $(SET_UP_PYTHON); } && \
	PYTHONPATH=python $(VENV)/bin/python -c 'import eddykit'; } >$(OUT)/python.log 2>&1
SHOW_TABLE := awk -f scripts/table.awk

.PHONY: help clean
## clean       removes out/
clean:
	rm -rf out

help:
	@echo "Targets, with their rough cost on two cores:"
	@cd recipes && sed -n 's/^## /  /p' ../Makefile {paper,sweeps,validate,data,isotropic,jet,baselines,flows,channel,ensemble,train,setup,develop}.mk
	@echo
	@echo "Variables: N=64 RE=1600 SCHEME=spectral|wavelet|staggered RECOMPUTE=1 QUICK=1 OUT=out BIN=target/release"
	@echo "Tools, each a command: $(REPLACEABLE)"
	@echo "Your closure: VARIANCE_CMD, or CLOSURE_CMD with CLOSURE_KIND"
