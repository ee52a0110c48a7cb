# The scores that les-bench stores of the control and of the built-in models.

CALIBRATED := $(addsuffix -calibrated,smagorinsky wale vreman sigma amd qr multiscale)

ONLY ?= control $(REGISTERED) $(CALIBRATED)
BASELINES := $(ONLY:%=$(OUT)/baselines/%)
BASELINE_BENCH = $(BIN)/les-bench --one-start $(if $(REFERENCE),--reference "$(REFERENCE)") -o $(@D) >/dev/null

$(OUT)/baselines/control/scores.csv: $(BIN)/les-bench
	$(BASELINE_BENCH) --controls

$(OUT)/baselines/%-calibrated/scores.csv: $(BIN)/les-bench
	$(BASELINE_BENCH) --model $* --calibrate

$(OUT)/baselines/%/scores.csv: $(BIN)/les-bench
	$(BASELINE_BENCH) --model $*

.PHONY: baselines
## baselines   renews the scores in data/, with REFERENCE=dir: three hours, or minutes with ONLY=model
# The tool holds the tables, and so is built again.
baselines: $(BASELINES:%=%/scores.csv)
	$(BIN)/les-bench --store --compare $(BASELINES) -o data
	$(MAKE) build
