# `make` compares the paper's subgrid models on the Taylor-Green vortex. `make help` lists the rest.

.DEFAULT_GOAL := main
include recipes/setup.mk

RE ?= 1600
N ?= $(call size,64)
T_END := 20
SPECTRUM_TIMES := 7.91,9,9.61,14.7

# ---- One run ------------------------------------------------------------------------------------
# A run's folder spells its settings, so results never mix and any variation is one path away:
#
#     make out/re1600-n64-spectral/temporal+cfl_0.35+drift_none/spectra.csv
#
# runs the model `temporal` with --cfl 0.35 --drift none. A model's flags are `--model NAME`,
# unless a FLAGS.NAME below says otherwise. An @ stands for =, as in cusp+set_height@3.

# The paper's gain. Its τ, a whole time step, is some 70 times too large for this model.
SPATIAL_TAU := 0.0006
FLAGS.spatial = --model spatial --gain kolmogorov --tau $(SPATIAL_TAU)
FLAGS.spatial-dynamic = --model spatial --gain dynamic
FLAGS.temporal-dynamic = --model temporal --gain dynamic
# The paper's gain, if its L and η are the levels of two grids: that of the run, and 8 for 256³.
LEVEL_ETA = $(shell awk 'BEGIN { n = $(patsubst n%,%,$(call setting,2)); print 6.283185 / n * 8 * log(2) / log(n) }')
FLAGS.spatial-levels = --model spatial --eta $(LEVEL_ETA)
FLAGS.temporal-levels = --model temporal --eta $(LEVEL_ETA)
FLAGS.own = $(if $(VARIANCE_CMD),--variance-cmd "$$VARIANCE_CMD") \
	$(if $(CLOSURE_CMD),--closure-cmd "$$CLOSURE_CMD" --closure-kind $(or $(CLOSURE_KIND),$(error give CLOSURE_KIND too)))
# With little left at its cutoff, a DNS can take longer steps. The 512³ one keeps (2/3·512)³ modes.
FLAGS.dns = --cfl 1 $(FLAGS.dns.$(call setting,3)) $(if $(filter n512,$(call setting,2)),--dealias 2/3)
FLAGS.dns.spectral = --symmetry taylor-green --bands 32,64,128
FLAGS.dns.wavelet = --precision f32

model_flags = $(or $(FLAGS.$1),--model $1)
setting = $(word $1,$(subst -, ,$(*D)))
variation = $(subst @,=,$(subst _, ,$(subst +, --,$(patsubst $(run_model)%,%,$(*F)))))
run_model = $(firstword $(subst +, ,$(*F)))

# A run that was interrupted goes on from its checkpoint. A wildcard would still see one just removed.
start_or_resume = $(if $(shell ls $(@D)/checkpoint.npz 2>/dev/null), \
	$(BIN)/les-step --resume $(@D)/checkpoint.npz, \
	$(BIN)/tg-init --n $(patsubst n%,%,$(call setting,2)) | $(BIN)/les-step)

$(OUT)/%/run.settings: export SETTINGS = $(call model_flags,$(run_model)) $(T_END) $(SPECTRUM_TIMES)
$(OUT)/%/run.settings: STALE = $(@D)/checkpoint.npz
$(OUT)/%/run.settings: always
	$(remember)

$(OUT)/%/history.csv: $(OUT)/%/run.settings $(BIN)/tg-init $(BIN)/les-step
	@[ -e $(@D)/checkpoint.npz ] || rm -rf $(@D)/snapshots
	$(strip $(start_or_resume) --re $(patsubst re%,%,$(call setting,1)) --scheme $(call setting,3)) \
	    $(call model_flags,$(run_model)) $(variation) --t-end $(T_END) \
	    --snapshots $(@D)/snapshots --at $(SPECTRUM_TIMES) \
	    --checkpoint $(@D)/checkpoint.npz --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@ && rm $(@D)/checkpoint.npz

$(OUT)/%/spectra.csv: $(OUT)/%/history.csv $(BIN)/spectrum
	$(BIN)/spectrum $(@D)/snapshots/u-*.npy -o $@

$(OUT)/%/wavelet-spectra.csv: $(OUT)/%/history.csv $(BIN)/spectrum
	$(BIN)/spectrum $(@D)/snapshots/u-*.npy --basis wavelet -o $@

# ---- The reference ------------------------------------------------------------------------------
# The folder of the DNS at Reynolds number $1 on $2³ with scheme $3: in data/ if it is kept there.
dns = $(call kept_or_made,re$1-n$(call size,$2)-$3)
kept_or_made = $(or $(if $(RECOMPUTE)$(QUICK),,$(wildcard data/$1)),$(OUT)/$1/dns)

N_DNS ?= $(if $(filter 1600,$(RE)),512,256)
DNS := $(call dns,$(RE),$(N_DNS),spectral)
DNS_TABLES := $(DNS)/history.csv $(DNS)/spectra.csv

# Scores runs on $1³, over the shells from 2 to two below the last.
score = $(BIN)/les-score --reference $(DNS)/history.csv --reference-spectra $(DNS)/spectra.csv \
	--shells 2,$$(($1 / 2 - 2)) $(addprefix --band ,$(filter $1,32 64 128))

# ---- The comparison -----------------------------------------------------------------------------
PAPER_MODELS := none dyn-smag spatial temporal opt-ss
REGISTERED := $(shell sed -n 's/^ *[A-Za-z0-9]* = "\(.*\)" in .*/\1/p' core/src/closures/registry.rs)
ALL_MODELS := $(PAPER_MODELS) $(filter-out $(PAPER_MODELS),$(REGISTERED)) spatial-dynamic temporal-dynamic
OWN_MODEL := $(if $(VARIANCE_CMD)$(CLOSURE_CMD),own)
CASE := $(OUT)/re$(RE)-n$(N)-$(or $(SCHEME),spectral)

# The file $3 of each model of $2 in the folder $1. And the same as NAME=FILE, for plots.
files = $(foreach model,$2,$1/$(model)/$3)
curves = $(foreach model,$2,$(model)=$1/$(model)/$3)

# What a figure says of the vortex with the scheme $1.
title = --title 'Taylor-Green, Re $(RE): LES on $(N)³, $1 scheme'

MODELS.main := $(PAPER_MODELS) cusp $(OWN_MODEL)
MODELS.compare := $(ALL_MODELS) $(OWN_MODEL)
COMPARISON := $(OWN_MODEL:%=-%)

.SECONDEXPANSION:
$(CASE)/%$(COMPARISON)-scores.csv: $$(call files,$(CASE),$$(MODELS.$$*),spectra.csv) $(DNS_TABLES) $(BIN)/les-score $(CHOICES)
	$(call score,$(N)) $(call files,$(CASE),$(MODELS.$*),history.csv) -o $@

$(CASE)/%$(COMPARISON)-figure.png: $(CASE)/%$(COMPARISON)-scores.csv $(PLOTTING)
	$(PLOT) overview $@ $(call title,$(or $(SCHEME),spectral)) 9 $$(($(N) / 2 - 1)) dns=$(DNS) $(call curves,$(CASE),$(MODELS.$*),.)

# Make cannot see inside a command, so the user's own model is always run afresh.
ifneq ($(OWN_MODEL),)
$(CASE)/own/history.csv: forget-own-run
endif
forget-own-run:
	@rm -f $(CASE)/own/checkpoint.npz

.PHONY: main compare forget-own-run
## main        (the default) the paper's five runs and cusp on 64³, their scores and a figure: 3 minutes
## compare     the same for every model, and yours with CLOSURE_CMD='python3 mine.py' CLOSURE_KIND=viscosity: 9 minutes
main compare: $(CASE)/$$@$(COMPARISON)-scores.csv
	@$(show_table) $<
	@$(if_python) $(MAKE) --no-print-directory -s $(<:scores.csv=figure.png) && echo "The figure is $(<:scores.csv=figure.png)"

include recipes/paper.mk recipes/data.mk recipes/isotropic.mk recipes/flows.mk recipes/ensemble.mk recipes/develop.mk

# ---- Variables that the name of a result does not spell -----------------------------------------
$(call refuse_unsafe,VENV PEERS DATA N RE N_DNS PAPER_SCHEME FILTER MOVIE_MODEL MEMBERS)

# Remakes the files $1 when the text $2 changes, and first removes $3.
define follow
$(foreach result,$1,$(eval $(result): $(result).settings))
$(1:=.settings): export SETTINGS = $2
$(1:=.settings): STALE = $3
endef
folder_flags = $(call model_flags,$(notdir $(@D)))

$(eval $(call follow,$(CBC)/start.npy,$$(CBC_BOX)))
$(eval $(call follow,$(call files,$(CBC),$(CBC_MODELS),history.csv),$$(folder_flags) $$(CBC_TIMES),$$(@D)/snapshots))
$(eval $(call follow,$(FINE)/last.npy,$$(APRIORI_STEP),$$(@D)/series))
$(eval $(call follow,$(call files,$(APRIORI),$(APRIORI_MODELS),dissipation.npy),$$(folder_flags)))
$(eval $(call follow,$(APRIORI)/filtered.npy $(APRIORI)/stress.npy,$$(N_FINE)))
$(eval $(call follow,$(OUT)/movie-re$(RE)-dns.npy,$$(N_FINE) $$(T_END) $$(FRAME_TIME)))
$(eval $(call follow,$(MOVIE)/$(MOVIE_MODEL).npy,$$(call model_flags,$$(MOVIE_MODEL)) $$(T_END) $$(FRAME_TIME)))
$(foreach station,98 171,$(CBC)/station-$(station)$(COMPARISON).csv): $(CHOICES)
