# What the rules for one run need: its settings, its stamps, and its checkpoint.

# ---- More models --------------------------------------------------------------------------------
MODEL.spatial-dynamic = --model spatial --gain dynamic
MODEL.temporal-dynamic = --model temporal --gain dynamic
# The paper's gain, if its L and η are the levels of two grids: that of the run, and 8 for 256³.
LEVEL_ETA = $(shell awk 'BEGIN { print 6.283185 / $(RUN_N) * 8 * log(2) / log($(RUN_N)) }')
MODEL.spatial-levels = --model spatial --gain kolmogorov --eta $(LEVEL_ETA)
MODEL.temporal-levels = --model temporal --gain kolmogorov --eta $(LEVEL_ETA)

FLAGS.own = $(if $(OWN_MODEL),,$(error the run `own` needs your closure: give CLOSURE_CMD or VARIANCE_CMD)) \
	$(if $(VARIANCE_CMD),--variance-cmd '$(VARIANCE_CMD)') \
	$(if $(CLOSURE_CMD),--closure-cmd '$(CLOSURE_CMD)' --closure-kind $(or $(CLOSURE_KIND),$(error give CLOSURE_KIND too)))

REGISTERED := $(shell sed -n 's/.* = "\(.*\)" in ".*/\1/p' core/src/closures/registry.rs)
ALL_MODELS := $(REGISTERED) spatial-dynamic temporal-dynamic

# ---- Any run is one path away -------------------------------------------------------------------
#
#     make out/re280-n32-wavelet/clark+smagorinsky+cfl_0.35/spectra.csv
#
# runs the sum of two models with --cfl 0.35. An @ stands for =, as in cusp+set_height@3. A run takes
# its Reynolds number, its grid and its scheme from that path, so results never mix.
RUN = $(notdir $(@D))
RUN_CASE = $(subst -, ,$(notdir $(abspath $(@D)/..)))
RUN_RE = $(subst re,,$(word 1,$(RUN_CASE)))
RUN_N = $(subst n,,$(word 2,$(RUN_CASE)))
RUN_SCHEME = $(word 3,$(RUN_CASE))

# A name with a + takes the tensors from inside les-step, so that one command gets all of its flags.
RUN_PARTS = $(subst +, ,$(RUN))
BUILT_IN_FLAGS = $(shell bash recipes/flags.sh '$(REGISTERED)' \
	$(foreach part,$(RUN_PARTS),$(part) '$(subst ','\'',$(or $(MODEL.$(part)),$(FLAGS.$(part))))'))
RUN_FLAGS = $(or $(FLAGS.$(RUN)),$(BUILT_IN_FLAGS))

# energy and germano must see the fields as the run does, so they get some of its flags.
LIST_FLAGS = echo '$(subst ','\'',$(RUN_FLAGS))' | grep -oE --
RUN_DEGREE = $(if $(filter wavelet,$(RUN_SCHEME)),$(shell $(LIST_FLAGS) '--degree [0-9]'))
RUN_FILTER = --test-filter $(if $(filter wavelet,$(RUN_SCHEME)),wavelet,sharp) \
	$(shell $(LIST_FLAGS) '--(test-filter|degree|filter-width) [a-z0-9.]+')

# A tolerance saves cusp a fifth of its steps, and leaves its scores as they are. The paper's runs
# keep the step that docs/paper.md states, and a DNS or a run with no model would gain nothing.
ifeq ($(FLAGS.cusp)$(filter LES_STEP,$(REPLACED)),)
$(OUT)/%-spectral/cusp/history.csv: RUN_STEP = --tolerance 1e-4
endif

# ---- Stamps -------------------------------------------------------------------------------------
# Make cannot see all that a user's closure reads, so its stamp is new each time.
NOW := $(shell date +%s.$$$$)
OWN_STAMP = $(if $(filter own,$(RUN_PARTS)),$(NOW))
RUN_STAMP = $(TG_INIT) $(LES_STEP) $(T_END) $(SPECTRUM_TIMES) $(RUN_FLAGS) $(OWN_STAMP)

%/start.stamp: STAMP = $(TG_INIT)
%/run.stamp: STAMP = $(RUN_STAMP) $(ENERGY)
%/run.stamp: STALE = $(@D)/checkpoint.npz
%/dns/run.stamp: STAMP = $(RUN_STAMP)
%/germano.stamp: STAMP = $(RUN_STAMP) $(GERMANO)
%/spectra.stamp: STAMP = $(SPECTRUM)

# ---- Checkpoints, as shell commands -------------------------------------------------------------
IS_SAVED = [ -e $(@D)/checkpoint.npz ]
# Prints the flag that goes on from the checkpoint, or fails if there is none.
RESUME = $(IS_SAVED) && echo --resume $(@D)/checkpoint.npz
# A new var-tensor would have lost the fields that the old one remembered, so such a run starts again.
CAN_RESUME = $(if $(findstring --variance-cmd,$(RUN_FLAGS)),false,$(IS_SAVED))
