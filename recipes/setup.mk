# What every recipe needs: the tools, Python, and Make's own settings.

SHELL := bash
.SHELLFLAGS := -o pipefail -c
MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:
# Keeps the runs that a figure was made from.
.SECONDARY:

# QUICK=1 runs every recipe on tiny grids, in a folder of its own.
OUT ?= out$(if $(QUICK),/quick)
size = $(if $(QUICK),$(if $(filter 24 32,$1),12,$(if $(filter 64,$1),16,$(if $(filter 96 128,$1),24,32))),$1)

# Make has no way to quote a file's name, so names that it or the shell would misread are refused.
UNSAFE := & ; | < > ( ) ` ' " \ $$ * ? [ % :
is_unsafe = $(strip $(filter-out 1,$(words $1)) $(filter-out 1,$(words [$1])) $(foreach mark,$(UNSAFE),$(findstring $(mark),$1)))
refuse_unsafe = $(foreach name,$1,$(if $(call is_unsafe,$($(name))), \
	$(error $(name)='$($(name))' cannot be part of a file's name in Make: give one with no space and none of $(UNSAFE))))

# The command reaches les-step through the environment, untouched by Make or the shell.
ifdef VARIANCE_CMD
override VARIANCE_CMD := $(value VARIANCE_CMD)
export VARIANCE_CMD
endif
ifdef CLOSURE_CMD
override CLOSURE_CMD := $(value CLOSURE_CMD)
export CLOSURE_CMD
endif

BIN ?= target/release
TOOLS := $(basename $(notdir $(wildcard tools/src/bin/*)))
SOURCES := Cargo.toml Cargo.lock $(shell find core/Cargo.toml core/src tools/Cargo.toml tools/src tools/reference ! -type d)

$(call refuse_unsafe,OUT BIN)

# Make goes by the age of files, and cannot see that a variable has changed. So a result can depend
# on a file NAME.settings, which is rewritten whenever its SETTINGS differ from the last time.
# What lies in STALE was made under the old ones, and is then removed.
.PHONY: always
%.settings: always
	$(remember)
remember = @mkdir -p $(@D); now=$$(sed -E '$(ONLY_RESULTS)' <<<" $$SETTINGS"); \
	if [ ! -e $@ ]; then echo "$$now" >$@; \
	elif [ "$$now" != "$$(cat $@)" ]; then rm -rf $(STALE) && echo "$$now" >$@; fi
STALE :=
# These flags change no result, so a stopped run may go on with others.
ONLY_RESULTS := s/ +--(wall-time|checkpoint-every|threads)[ =][^ ]+//g; s/^ +--model none( |$$)/ /; s/ +/ /g

# Scores and figures are cheap, so they follow every variable on the command line and every recipe.
CHOICES := $(OUT)/choices.settings
given = $(foreach name,$(sort $(.VARIABLES)),$(if $(filter command,$(origin $(name))),$(name)=$(value $(name))))
$(CHOICES): export SETTINGS = $(given) $(DNS) $(WAVELET_DNS) $(shell cat $(MAKEFILE_LIST) | cksum)

.PHONY: build
## build       the tools, in target/release: 3 minutes the first time
build: $(TOOLS:%=$(BIN)/%)

$(addprefix %/release/,$(TOOLS)): $(SOURCES)
	cargo build --release --locked --target-dir $*
	@touch $(TOOLS:%=$*/release/%)

PYTHON ?= python3
VENV ?= .venv
PLOTTING := $(VENV)/plotting scripts/plots.py $(wildcard python/eddykit/plots/*.py) $(CHOICES)
SCRIPT := PYTHONPATH=scripts:python $(VENV)/bin/python -m
PLOT := $(SCRIPT) plots

PYTHON_COMMANDS := $(wildcard python/data/scripts/*)

# The environment imports eddykit from this checkout, and has its two Python commands.
$(VENV)/plotting: scripts/requirements.txt $(PYTHON_COMMANDS)
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	@echo "$$PWD/python" >"$$($(VENV)/bin/python -c 'import site; print(site.getsitepackages()[0])')/eddykit.pth"
	@set -e; for source in $(PYTHON_COMMANDS); do command=$(VENV)/bin/$${source##*/}; \
	    { echo '#!/bin/sh'; echo "'''exec' \"$$(cd $(VENV) && pwd)/bin/python\" \"\$$0\" \"\$$@\" #'''"; \
	      tail -n +2 $$source; } >$$command; chmod +x $$command; done
	@touch $@

# Starts a command that may be left out: without Python, it says why in one line and succeeds.
if_python = $(MAKE) -s $(VENV)/plotting >$(OUT)/python.log 2>&1 || { \
	echo "No figure: $(PYTHON) could not set up NumPy and Matplotlib; see $(OUT)/python.log"; exit 0; };

show_table := awk -f scripts/table.awk

.PHONY: help clean
## clean       removes out/
clean:
	rm -rf out

help:
	@echo "Targets, with their rough cost on two cores:"
	@sed -n 's/^## /  /p' Makefile $(addprefix recipes/,paper.mk data.mk isotropic.mk flows.mk ensemble.mk setup.mk develop.mk)
	@echo
	@echo "Variables: N=64 RE=1600 SCHEME=spectral|wavelet RECOMPUTE=1 QUICK=1 OUT=out"
