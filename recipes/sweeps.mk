# How each model's errors move with its settings and with the grid.

ifneq ($(and $(OWN_PREFIX),$(filter sensitivity,$(MAKECMDGOALS))),)
$(error `make sensitivity` varies the built-in tensors, so it cannot use VAR_TENSOR: try `make claims`)
endif

.PHONY: sensitivity
## sensitivity each model against its step, gain, drift, stopping rule and grid: 25 minutes
sensitivity: $(LES)/sensitivity.png $(LES)/strength.png

# τ = 0.04 is a time step, as the paper has it, and 0.137 is its mean Cs.
VARIATIONS.spectral := dyn-smag+test-filter_wavelet opt-ss+test-filter_wavelet
VARIATIONS.wavelet := dyn-smag+test-filter_sharp opt-ss+test-filter_sharp $(PAPER_MODELS:%=%+degree_2)
VARIATIONS := $(PAPER_MODELS) $(PAPER_MODELS:%=%+cfl_0.35) \
	spatial+tau_0.00015 spatial+tau_0.0024 spatial+tau_0.04 temporal+tau_0.01 temporal+tau_0.16 \
	spatial-dynamic temporal-dynamic spatial-levels temporal-levels \
	spatial+drift_none spatial+drift_raw temporal+drift_none temporal+drift_raw opt-ss+drift_none opt-ss+drift_raw \
	opt-ss+set_weight@1 opt-ss+set_weight@10 opt-ss+iterations_1 opt-ss+iterations_3 opt-ss+iterations_20 \
	smagorinsky+cs_0.137 $(VARIATIONS.$(PAPER_SCHEME))

# The runs on each grid. Single precision halves the cost, and a standard run in it shows what that
# alone changes. A run on 128³ costs sixteen on 64³, so there one tensor stands for the three.
SWEPT.$(N32) := $(PAPER_MODELS)
SWEPT.$(N128) := none+precision_f32 dyn-smag+precision_f32 spatial+precision_f32
SWEPT.$(N) := $(PAPER_MODELS) $(VARIATIONS:%=%+precision_f32)
GRIDS := $(N) $(filter-out $(N),$(N32) $(N128))

# Here % is the size of a grid, and so is $*. A $$ makes Make wait until it knows that size.
SWEEP := $(OUT)/re$(RE)-n%-$(PAPER_SCHEME)/variations.csv
SWEPT_RUNS = $(addprefix $(@D)/,$(SWEPT.$*))
$(SWEEP): GRID = $*
$(SWEEP): $$(addsuffix /spectra.csv,$$(SWEPT_RUNS)) $$(addsuffix /wavelet-spectra.csv,$$(SWEPT_RUNS)) $(WAVELET_DNS) $(SCORING) $(CLAIMS)
	$(BIN)/les-score $(SWEPT_RUNS:%=%/history.csv) $(AGAINST_DNS) --whole | $(SCRIPT) claims.les $(@D) $* $(DNS) $(WAVELET_DNS) >$@

$(LES)/sensitivity.png: $(GRIDS:%=$(SWEEP)) scripts/sensitivity.py $(PLOTTING)
	$(SCRIPT) sensitivity $$(for n in $(GRIDS); do echo $$n=$(OUT)/re$(RE)-n$$n-$(PAPER_SCHEME)/variations.csv; done) \
	    --title '$(TITLE)' $(CSV_PDF_PNG)

$(LES)/strength.png: $(LES)/variations.csv scripts/sensitivity.py $(PLOTTING)
	$(SCRIPT) sensitivity $(N)=$< --strength --title '$(TITLE)' $(CSV_PDF_PNG)
