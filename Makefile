# `make` simulates the Taylor-Green vortex with each of the paper's models, and compares the runs
# with a DNS. `make -n` prints the commands without running them, and `make help` lists the other
# targets. docs/pipelines.md explains how to swap a tool.
#
# A rule reads `FILE: WHAT IT NEEDS`, and below that are the shell commands that make the file. There,
# $@ is the file, $(@D) is its folder, $< is the first thing that it needs, and $$ is the shell's $.
# A % in a rule stands for any text, and $(LIST:%=a/%/b) puts each word of a list between a/ and /b.

.DEFAULT_GOAL := main
include recipes/setup.mk

# ---- The six tools. Any command can take the place of one: make VAR_TENSOR='python3 mine.py' -----
TG_INIT    ?= $(BIN)/tg-init
LES_STEP   ?= $(BIN)/les-step
VAR_TENSOR ?= $(BIN)/var-tensor
GERMANO    ?= $(BIN)/germano
SPECTRUM   ?= $(BIN)/spectrum
ENERGY     ?= $(BIN)/energy

# ---- The flow: N³ points at Reynolds number RE. QUICK=1 shrinks every grid. ---------------------
N      ?= $(N64)
RE     ?= 1600
SCHEME ?= spectral
T_END          := 20
SPECTRUM_TIMES := 7.91,9,9.61,14.7

# ---- The models. les-step gets FLAGS.NAME for the run NAME, or else --model NAME. ---------------
# The paper's runs use its own gain, `kolmogorov`. Its τ is a whole time step, which is some 70 times
# too large for the spatial model.
SPATIAL_TAU := 0.0006
MODEL.spatial  = --model spatial --gain kolmogorov --tau $(SPATIAL_TAU)
MODEL.temporal = --model temporal --gain kolmogorov
MODEL.opt-ss   = --model opt-ss

# These three runs get their tensors from var-tensor. If you replace it, their names start with `own-`.
SPATIAL  := $(OWN_PREFIX)spatial
TEMPORAL := $(OWN_PREFIX)temporal
OPT_SS   := $(OWN_PREFIX)opt-ss
FLAGS.$(SPATIAL)  = --variance-cmd '$(VAR_TENSOR) $(MODEL.spatial)'
FLAGS.$(TEMPORAL) = --variance-cmd '$(VAR_TENSOR) $(MODEL.temporal)'
FLAGS.$(OPT_SS)   = --variance-cmd '$(VAR_TENSOR) $(MODEL.opt-ss)'

PAPER_MODELS := none dyn-smag $(SPATIAL) $(TEMPORAL) $(OPT_SS)

# ---- One run ------------------------------------------------------------------------------------
# Each run has a folder, such as out/re1600-n64-spectral/dyn-smag. The variables that start with RUN_
# are read from that name, in recipes/runs.mk. A .stamp file changes whenever its command does.
include recipes/runs.mk recipes/reference.mk

# tg-init writes the first field.
$(OUT)/%/start.npy: $(OUT)/%/start.stamp $(BIN)/tg-init
	$(TG_INIT) --n $(RUN_N) >$@

# les-step advances it, or goes on from the checkpoint of a run that was stopped. It saves the fields
# at the SPECTRUM_TIMES. All the steps together would fill gigabytes, so energy reads them from a pipe.
$(OUT)/%/history.csv: $(OUT)/%/start.npy $(OUT)/%/run.stamp $(BIN)/les-step $(BIN)/var-tensor $(BIN)/energy
	@$(CAN_RESUME) || rm -rf $(@D)/checkpoint.npz $(@D)/snapshots $(@D)/*.part
	$(LES_STEP) $$($(RESUME) || echo $<) --re $(RUN_RE) --scheme $(RUN_SCHEME) $(RUN_FLAGS) $(RUN_STEP) \
	    --t-end $(T_END) --checkpoint $(@D)/checkpoint.npz --history $(@D)/history.part \
	    --snapshots $(@D)/snapshots --at $(SPECTRUM_TIMES) --snapshots - --every step -o /dev/null | \
	    $(ENERGY) --scheme $(RUN_SCHEME) $(RUN_DEGREE) >>$(@D)/energy.part
	@mv $(@D)/history.part $@ && rm $(@D)/checkpoint.npz

# A run that was stopped has left its energy in pieces.
$(OUT)/%/energy.csv: $(OUT)/%/history.csv scripts/join.awk
	awk -f scripts/join.awk $< $(@D)/energy.part >$@

# germano needs every step too, so the run is repeated for it.
$(OUT)/%/germano.csv: $(OUT)/%/start.npy $(OUT)/%/germano.stamp $(BIN)/les-step $(BIN)/germano
	$(LES_STEP) $< --re $(RUN_RE) --scheme $(RUN_SCHEME) $(RUN_FLAGS) --t-end $(T_END) \
	    --snapshots - --at $(SPECTRUM_TIMES) --every step -o /dev/null | $(GERMANO) $(RUN_FILTER) >$@

# spectrum reads the saved fields.
$(OUT)/%/spectra.csv: $(OUT)/%/history.csv $(OUT)/%/spectra.stamp $(BIN)/spectrum
	$(SPECTRUM) $(@D)/snapshots/u-*.npy >$@

$(OUT)/%/wavelet-spectra.csv: $(OUT)/%/history.csv $(OUT)/%/spectra.stamp $(BIN)/spectrum
	$(SPECTRUM) $(@D)/snapshots/u-*.npy --basis wavelet >$@

# ---- The comparison with the DNS ----------------------------------------------------------------
# Your closure joins the models under the name `own`, if you give CLOSURE_CMD or VARIANCE_CMD.
CASE := $(OUT)/re$(RE)-n$(N)-$(SCHEME)
MODELS.main := $(PAPER_MODELS) cusp $(OWN_MODEL)
MODELS.compare := $(PAPER_MODELS) $(filter-out $(PAPER_MODELS),$(ALL_MODELS)) $(OWN_MODEL)

# `make` and `make compare` share their rules. Each has its own RUNS, and files that start with its name.
MAIN := $(CASE)/main$(OWN_SUFFIX)
COMPARE := $(CASE)/compare$(OWN_SUFFIX)
$(MAIN)-%: RUNS = $(MODELS.main:%=$(CASE)/%)
$(COMPARE)-%: RUNS = $(MODELS.compare:%=$(CASE)/%)
$(MAIN)-scores.csv: $(MODELS.main:%=$(CASE)/%/spectra.csv) $(MODELS.main:%=$(CASE)/%/energy.csv)
$(COMPARE)-scores.csv: $(MODELS.compare:%=$(CASE)/%/spectra.csv) $(MODELS.compare:%=$(CASE)/%/energy.csv)

# les-score measures each run's errors, against the part of the DNS that the grid holds. It finds
# the spectra beside the history.
$(MAIN)-scores.csv $(COMPARE)-scores.csv: $(SCORING)
	$(BIN)/les-score $(RUNS:%=%/history.csv) $(AGAINST_DNS) -o $@

# The figure has the curves of energy and the spectra at t = 9. It is left out if Python is missing.
$(CASE)/%-figure.png: $(CASE)/%-scores.csv $(PLOT_SOURCES)
	@rm -f $@; if $(HAS_PYTHON); then \
	    $(VENV)/bin/les-plot dns=$(DNS)/history.csv $(RUNS:%=%/energy.csv) --columns energy,eps_total \
	        dns=$(DNS)/spectra.csv $(RUNS:%=%/spectra.csv) --time 9 --cutoff $$(($(N) / 2 - 1)) --errors --paper \
	        --title 'Taylor-Green, Re $(RE): LES on $(N)³, $(SCHEME) scheme$(REPLACED:%=, % replaced)' $(CSV_PDF_PNG); fi

.PHONY: main compare
## main        (the default) the paper's five runs and cusp on 64³, their scores and a figure: 3 minutes
## compare     the same for every model, and yours with CLOSURE_CMD='python3 mine.py' CLOSURE_KIND=viscosity: 11 minutes
main compare: %: $(CASE)/%$(OWN_SUFFIX)-scores.csv $(CASE)/%$(OWN_SUFFIX)-figure.png
	@$(SHOW_TABLE) $<
	@figure=$(CASE)/$@$(OWN_SUFFIX)-figure.png; if [ -e $$figure ]; then echo "The figure is $$figure"; \
	else echo "No figure: $(PYTHON) could not set up NumPy, Matplotlib and eddykit; see $(OUT)/python.log"; fi

# ---- The paper's ten figures, and all other targets ---------------------------------------------
include recipes/paper.mk recipes/sweeps.mk recipes/flows.mk recipes/validate.mk recipes/data.mk
include recipes/isotropic.mk recipes/jet.mk recipes/baselines.mk recipes/ensemble.mk recipes/train.mk
include recipes/channel.mk recipes/develop.mk
