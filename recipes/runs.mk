# What the rules for one run need: the run's flags, its stamps, and its checkpoint.

# ---- Any run is one path away -------------------------------------------------------------------
#
#     make out/re280-n32-wavelet/clark+smagorinsky+cfl_0.35/spectra.csv
#
# runs the sum of two models with --cfl 0.35. An @ stands for =, as in cusp+set_height@3. Within a
# run's folder, RE, N and SCHEME are those that the path spells, so results never mix.
run_name = $(notdir $(@D))
run_case = $(subst -, ,$(notdir $(patsubst %/,%,$(dir $(@D)))))
RUN_FILES := $(addprefix $(OUT)/re%/,start.npy history.csv run.stamp)
$(RUN_FILES): override RE = $(patsubst re%,%,$(word 1,$(run_case)))
$(RUN_FILES): override N = $(patsubst n%,%,$(word 2,$(run_case)))
$(RUN_FILES): override SCHEME = $(word 3,$(run_case))

# ---- More models --------------------------------------------------------------------------------
FLAGS.spatial-dynamic = --variance-cmd '$(VAR_TENSOR) --model spatial --gain dynamic'
FLAGS.temporal-dynamic = --variance-cmd '$(VAR_TENSOR) --model temporal --gain dynamic'
# The paper's gain, if its L and η are the levels of two grids: that of the run, and 8 for 256³.
LEVEL_ETA = $(shell awk 'BEGIN { print 6.283185 / $(N) * 8 * log(2) / log($(N)) }')
FLAGS.spatial-levels = --variance-cmd '$(VAR_TENSOR) --model spatial --gain kolmogorov --eta $(LEVEL_ETA)'
FLAGS.temporal-levels = --variance-cmd '$(VAR_TENSOR) --model temporal --gain kolmogorov --eta $(LEVEL_ETA)'
FLAGS.own = $(if $(OWN_MODEL),,$(error the run `own` needs your closure: give CLOSURE_CMD or VARIANCE_CMD)) \
	$(if $(VARIANCE_CMD),--variance-cmd '$(VARIANCE_CMD)') \
	$(if $(CLOSURE_CMD),--closure-cmd '$(CLOSURE_CMD)' --closure-kind $(or $(CLOSURE_KIND),$(error give CLOSURE_KIND too)))

# Only les-step knows the built-in models. For a goal that needs them all, Make builds it first.
ifneq ($(strip $(foreach word,compare cbc apriori baselines,$(findstring $(word),$(MAKECMDGOALS)))),)
-include $(OUT)/models.mk
endif
$(OUT)/models.mk: $(BIN)/les-step
	@mkdir -p $(@D)
	@$< --model-names | sed 's/^/REGISTERED += /' >$@
ALL_MODELS := $(PAPER_MODELS) $(filter-out $(PAPER_MODELS),$(REGISTERED)) spatial-dynamic temporal-dynamic

# ---- From a run's name to its flags -------------------------------------------------------------
model_flags = $(or $(FLAGS.$1),--model $1)

# The same model inside les-step, which takes the flags of var-tensor as its own.
PIPED = --variance-cmd '$(VAR_TENSOR)
built_in_flags = $(if $(findstring $(PIPED),$(FLAGS.$1)),$(subst ',,$(subst $(PIPED),,$(FLAGS.$1))),$(model_flags))

# A part of a name is a model if it comes first or if a model has that name. The others are flags.
run_parts = $(subst +, ,$(run_name))
later_parts = $(wordlist 2,99,$(run_parts))
is_model = $(if $(findstring _,$1),,$(value FLAGS.$1)$(filter $1,$(shell $(BIN)/les-step --model-names)))
added_models = $(strip $(foreach part,$(later_parts),$(if $(call is_model,$(part)),$(part))))
added_flags = $(subst @,=,$(subst _, ,$(addprefix --,$(filter-out $(added_models),$(later_parts)))))

# Turns `--model A FLAGS --model B` into `--model A+B FLAGS`.
SPACE := $() $()
merge = --model $(subst $(SPACE),+,$(patsubst --model=%,%,$(filter --model=%,$1))) $(filter-out --model=%,$1)
sum_flags = $(if $(findstring --model ,$1),$(call merge,$(subst --model ,--model=,$1)),$1)

# A variation uses the built-in tensors, so that one command takes all of its flags.
varied_flags = $(call sum_flags,$(foreach model,$(firstword $(run_parts)) $(added_models),$(call built_in_flags,$(model))))
# A tolerance saves cusp a fifth of its steps, and leaves its scores as they are. The paper's runs
# keep the step that docs/paper.md states, and a DNS or a run with no model would gain nothing.
longer_steps = $(if $(filter spectral-cusp-,$(SCHEME)-$(run_name)-$(strip $(FLAGS.cusp) $(filter LES_STEP,$(REPLACED)))),--tolerance 1e-4)
run_flags = $(if $(later_parts),$(varied_flags) $(added_flags),$(call model_flags,$(run_name)) $(longer_steps))

# energy and germano must see the fields as the run does. This finds the flag $1 among the run's.
run_flag = $(subst =, ,$(lastword $(filter $1=%,$(subst $1 ,$1=,$(run_flags)))))
run_degree = $(if $(filter wavelet,$(SCHEME)),$(call run_flag,--degree))
run_filter = $(strip $(or $(call run_flag,--test-filter),--test-filter $(if $(filter wavelet,$(SCHEME)),wavelet,sharp)) \
	$(foreach flag,--degree --dealias --filter-width,$(call run_flag,$(flag))))

# ---- Stamps and checkpoints ---------------------------------------------------------------------
RUN_TOOLS := $(addprefix $(BIN)/,les-step var-tensor germano energy)

# Make cannot see all that a user's closure reads, so its stamp is new each time.
NOW := $(shell date +%s.$$$$)
model_stamp = $(foreach part,$1,$(call model_flags,$(part)) $(if $(filter own,$(part)),$(NOW)))
run_stamp = $(TG_INIT) $(LES_STEP) $(T_END) $(SPECTRUM_TIMES) $(call model_stamp,$(run_parts)) \
	$(if $(filter dns,$(run_name)),,$(ENERGY))

# `make` and `make compare` do not draw Cs, and so spare the cost of germano. Such a run loses its
# germano.stamp, so that it is repeated when a figure needs it.
run_tee = $(if $(filter-out main compare,$(MAKECMDGOALS)),$(TEE.$(run_name)))
run_stamps = $(@D)/run.stamp $(if $(run_tee),$(@D)/germano.stamp)

%/start.stamp: STAMP = $(TG_INIT)
%/spectra.stamp: STAMP = $(SPECTRUM)
%/run.stamp: STAMP = $(run_stamp)
%/germano.stamp: STAMP = $(GERMANO)
%/run.stamp %/germano.stamp: STALE = $(@D)/checkpoint.npz

# The shell looks for the checkpoint, since a wildcard would still see one that was just removed.
has_checkpoint = $(shell ls $(@D)/checkpoint.npz 2>/dev/null)
# A new var-tensor would have lost the fields that the old one remembered, so such a run starts again.
has_memory = $(and $(findstring $(PIPED),$(run_flags)),$(filter temporal% %-dynamic VAR_TENSOR,$(run_name) $(REPLACED)))
can_resume = $(and $(if $(has_memory),,$(has_checkpoint)),$(call is_current,$(@D)/run.stamp,$(run_stamp)))
start_or_checkpoint = $(if $(can_resume),--resume $(@D)/checkpoint.npz,$<)
clear_old_run = rm -rf $(if $(can_resume),,$(@D)/snapshots $(@D)/*.part) \
	$(if $(TEE.$(run_name)),$(if $(run_tee),,$(@D)/germano.stamp))
