# What every recipe needs: Make's own settings, the tools, stamps and Python.

SHELL := bash
.SHELLFLAGS := -o pipefail -c
MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:
# Keeps the runs that a figure was made from.
.SECONDARY:
# Lets a rule's prerequisites depend on its target, in the form $$(...).
.SECONDEXPANSION:

# QUICK=1 runs every recipe on tiny grids, in a folder of its own.
OUT ?= out$(if $(QUICK),/quick)
size = $(if $(QUICK),$(if $(filter 24 32,$1),12,$(if $(filter 64,$1),16,$(if $(filter 96 128,$1),24,32))),$1)

# ---- Quoting ------------------------------------------------------------------------------------
# Make has no way to quote a file's name, so names that it or the shell would misread are refused.
UNSAFE := & ; | < > ( ) ` ' " \ $$ * ? [ % :
is_unsafe = $(strip $(filter-out 1,$(words $1)) $(filter-out 1,$(words [$1])) $(foreach mark,$(UNSAFE),$(findstring $(mark),$1)))
refuse_unsafe = $(foreach name,$1,$(if $(call is_unsafe,$($(name))), \
	$(error $(name)='$($(name))' cannot be part of a file's name in Make: give one with no space and none of $(UNSAFE))))

BIN ?= target/release
$(call refuse_unsafe,OUT BIN)

# The text $1, as it must be written between single quotes.
escape = $(subst ','\'',$1)

# The stages and closures that the user has given.
STAGES := TG_INIT LES_STEP VAR_TENSOR GERMANO SPECTRUM ENERGY
REPLACED := $(strip $(foreach name,$(STAGES),$(if $(value $(name)),$(name))))
OWN_MODEL := $(if $(value VARIANCE_CMD)$(value CLOSURE_CMD),own)
OWN_SUFFIX := $(OWN_MODEL:%=-%)

# These three commands stand between single quotes. A closure's keeps its $ signs, too.
ifdef VAR_TENSOR
override VAR_TENSOR := $(call escape,$(VAR_TENSOR))
endif
override VARIANCE_CMD := $(call escape,$(value VARIANCE_CMD))
override CLOSURE_CMD := $(call escape,$(value CLOSURE_CMD))

# ---- The tools ----------------------------------------------------------------------------------
TOOLS := $(basename $(notdir $(wildcard tools/src/bin/*)))
# The same tools as a library, which the Python package loads.
LIBRARY := libeddykit_native.$(if $(filter Darwin,$(shell uname)),dylib,so)
SOURCES := Cargo.toml Cargo.lock $(shell find core/Cargo.toml core/src core/reference tools/Cargo.toml tools/src python/native ! -type d)

.PHONY: build
## build       the tools, in target/release: 4 minutes the first time
build: $(TOOLS:%=$(BIN)/%)

$(addprefix %/release/,$(TOOLS) $(LIBRARY)): $(SOURCES)
	cargo build --release --locked --target-dir $*
	@touch $(addprefix $*/release/,$(TOOLS) $(LIBRARY))

# ---- Stamps -------------------------------------------------------------------------------------
# Make goes by the age of files, and cannot see that a command has changed. So a result can depend
# on a file NAME.stamp, which holds a checksum of the text STAMP and of the scripts that it names.
# The stamp is rewritten only if that checksum differs, and what lies in STALE is then removed.
checksum = $(shell bash scripts/checksum.sh $(BIN) '$(call escape,$1)')
is_current = $(filter $(file <$1),$(call checksum,$2))
STALE :=

.PHONY: always
%.stamp: $$(if $$(call is_current,$$@,$$(STAMP)),,always)
	@mkdir -p $(@D) && $(STALE:%=rm -rf % &&) echo $(call checksum,$(STAMP)) >$@

# Scores and figures are cheap, so they follow every variable on the command line and every recipe.
CHOICES := $(OUT)/choices.stamp
COMMAND_LINE := $(foreach name,$(sort $(.VARIABLES)),$(if $(filter command,$(origin $(name))),$(name)))
$(CHOICES): STAMP = $(foreach name,$(COMMAND_LINE),$(name)=$(value $(name))) $(REPLACED) $(OWN_MODEL) \
	$(DNS) $(WAVELET_DNS) Makefile $(wildcard recipes/*.mk)

# ---- Python -------------------------------------------------------------------------------------
PYTHON ?= python3
VENV ?= .venv
SCRIPT := PYTHONPATH=scripts:python $(VENV)/bin/python -m
PLOT := $(SCRIPT) plots
PLOT_SOURCES := $(wildcard scripts/plots/*.py python/eddykit/plots/*.py) $(CHOICES) target/release/$(LIBRARY)
PLOTTING := $(VENV)/plotting $(PLOT_SOURCES)

set_up_python := bash scripts/venv.sh '$(call escape,$(PYTHON))' $(VENV)
$(VENV)/plotting: scripts/requirements.txt scripts/venv.sh
	$(set_up_python)

# Starts a command that is left out if Python cannot be set up.
if_python = rm -f $@; ! { [ $(VENV)/plotting -nt scripts/requirements.txt ] || $(set_up_python) >$(OUT)/python.log 2>&1; } ||
show_figure = [ -e $1 ] && echo "The figure is $1" || \
	echo "No figure: $(PYTHON) could not set up NumPy and Matplotlib; see $(OUT)/python.log"
show_table := awk -f scripts/table.awk

.PHONY: help clean
## clean       removes out/
clean:
	rm -rf out

help:
	@echo "Targets, with their rough cost on two cores:"
	@sed -n 's/^## /  /p' Makefile $(patsubst %,recipes/%.mk,paper sweeps validate data isotropic flows ensemble train setup develop)
	@echo
	@echo "Variables: N=64 RE=1600 SCHEME=spectral|wavelet RECOMPUTE=1 QUICK=1 OUT=out"
	@echo "Stages, each a command: $(STAGES)"
	@echo "Your closure: VARIANCE_CMD, or CLOSURE_CMD with CLOSURE_KIND"
