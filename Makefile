# `make` simulates the Taylor-Green vortex with each of the paper's models, and compares the runs
# with a DNS. `make -n` prints the commands without running them, and `make help` lists the other
# targets. docs/pipelines.md explains how to swap a stage.

.DEFAULT_GOAL := main
include recipes/setup.mk

# ---- The six stages. Any command can take a tool's place: make VAR_TENSOR='python3 mine.py' -----
TG_INIT    ?= $(BIN)/tg-init
LES_STEP   ?= $(BIN)/les-step
VAR_TENSOR ?= $(BIN)/var-tensor
GERMANO    ?= $(BIN)/germano
SPECTRUM   ?= $(BIN)/spectrum
ENERGY     ?= $(BIN)/energy

# ---- The flow: N³ points at Reynolds number RE. QUICK=1 shrinks every grid. ---------------------
N      ?= $(if $(QUICK),16,64)
RE     ?= 1600
SCHEME ?= spectral
T_END          := 20
SPECTRUM_TIMES := 7.91,9,9.61,14.7

# ---- The models, and the flags that les-step gets for each. The default is --model NAME. --------
PAPER_MODELS := none dyn-smag spatial temporal opt-ss

# The paper's runs use its own gain, `kolmogorov`. Its τ is a whole time step, which is some 70 times
# too large for the spatial model.
SPATIAL_TAU   := 0.0006
FLAGS.spatial  = --variance-cmd '$(VAR_TENSOR) --model spatial --gain kolmogorov --tau $(SPATIAL_TAU)'
FLAGS.temporal = --variance-cmd '$(VAR_TENSOR) --model temporal --gain kolmogorov'
FLAGS.opt-ss   = --variance-cmd '$(VAR_TENSOR) --model opt-ss'

# Your closure joins them under the name `own`, if you give CLOSURE_CMD or VARIANCE_CMD.
MODELS.main := $(PAPER_MODELS) cusp $(OWN_MODEL)

# ---- One run ------------------------------------------------------------------------------------
# Each run has a folder in CASE, named after its model. In a rule, $@ is the file to make, $(@D) is
# its folder, and $< is the first file after the colon. A .stamp changes when the command does.
# The names in lower case are from recipes/runs.mk; run_flags, for one, is the model's FLAGS.
CASE := $(OUT)/re$(RE)-n$(N)-$(SCHEME)
include recipes/runs.mk recipes/reference.mk

# tg-init writes the first field.
$(OUT)/%/start.npy: $(OUT)/%/start.stamp $(BIN)/tg-init
	$(TG_INIT) --n $(N) >$@

# les-step advances it, and asks var-tensor for a tensor at each step. It saves the fields at the
# SPECTRUM_TIMES. All the steps together would fill gigabytes, so energy reads them from a pipe.
$(OUT)/%/history.csv: $(OUT)/%/start.npy $$(run_stamps) $(RUN_TOOLS)
	@$(clear_old_run)
	$(LES_STEP) $(start_or_checkpoint) --re $(RE) --scheme $(SCHEME) $(run_flags) \
	    --t-end $(T_END) --checkpoint $(@D)/checkpoint.npz --history $(@D)/history.part \
	    --snapshots $(@D)/snapshots --at $(SPECTRUM_TIMES) \
	    --snapshots - --every step -o /dev/null $(run_tee) | \
	    $(ENERGY) --scheme $(SCHEME) $(run_degree) >>$(@D)/energy.part
	@mv $(@D)/history.part $@ && rm $(@D)/checkpoint.npz

# For Figure 10, germano reads a copy of that pipe in the run of dynamic Smagorinsky.
TEE.dyn-smag = | { tee /dev/fd/3 | $(GERMANO) $(run_filter) >>$(@D)/germano.part; } 3>&1

# A run that was stopped goes on from its checkpoint. This joins the pieces of its tables.
$(OUT)/%/energy.csv: $(OUT)/%/history.csv scripts/join.awk
	awk -f scripts/join.awk $< $(@D)/energy.part >$@

$(OUT)/%/germano.csv: $(OUT)/%/history.csv scripts/join.awk
	awk -f scripts/join.awk $< $(@D)/germano.part >$@

# spectrum reads the saved fields.
$(OUT)/%/spectra.csv: $(OUT)/%/history.csv $(OUT)/%/spectra.stamp $(BIN)/spectrum
	$(SPECTRUM) $(@D)/snapshots/u-*.npy >$@

$(OUT)/%/wavelet-spectra.csv: $(OUT)/%/history.csv $(OUT)/%/spectra.stamp $(BIN)/spectrum
	$(SPECTRUM) $(@D)/snapshots/u-*.npy --basis wavelet >$@

# ---- The comparison with the DNS ----------------------------------------------------------------
# `make compare` is the same job with every built-in model. Below, % is `main` or `compare`.
MODELS.compare := $(ALL_MODELS) $(OWN_MODEL)
RUNS = $(addprefix $(CASE)/,$(MODELS.$*))

# les-score measures each run's errors. It finds the spectra beside the history.
$(CASE)/%$(OWN_SUFFIX)-scores.csv: $$(addsuffix /spectra.csv,$$(RUNS)) $(SCORING)
	$(BIN)/les-score $(addsuffix /history.csv,$(RUNS)) $(AGAINST_DNS) -o $@

# The figure has the curves of energy and the spectra at t = 9. It is left out if Python is missing.
$(CASE)/%$(OWN_SUFFIX)-figure.png: $$(addsuffix /energy.csv,$$(RUNS)) $(CASE)/%$(OWN_SUFFIX)-scores.csv $(PLOT_SOURCES)
	@$(if_python) $(PLOT) overview $@ dns=$(DNS) $(RUNS) --time 9 --cutoff $(CUTOFF) $(call title,$(SCHEME))

.PHONY: main compare
## main        (the default) the paper's five runs and cusp on 64³, their scores and a figure: 4 minutes
## compare     the same for every model, and yours with CLOSURE_CMD='python3 mine.py' CLOSURE_KIND=viscosity: 11 minutes
main compare: %: $(CASE)/%$(OWN_SUFFIX)-scores.csv $(CASE)/%$(OWN_SUFFIX)-figure.png
	@$(show_table) $<
	@$(call show_figure,$(word 2,$^))

# ---- The paper's ten figures, and all other targets ---------------------------------------------
include recipes/paper.mk recipes/sweeps.mk recipes/validate.mk recipes/data.mk recipes/isotropic.mk
include recipes/jet.mk recipes/baselines.mk recipes/flows.mk recipes/ensemble.mk recipes/train.mk
include recipes/develop.mk recipes/variables.mk
