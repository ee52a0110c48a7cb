# The scores that les-bench stores of the control and of the built-in models.

# With these constants, each classical viscosity removes as much energy as the exact stress does in
# the a-priori test. The dissipation grows as the constant's square, and for amd as the constant.
CALIBRATED.smagorinsky := cs=0.0835
CALIBRATED.wale := cs=0.0809
CALIBRATED.vreman := cs=0.0888
CALIBRATED.sigma := c=0.709
CALIBRATED.amd := c=0.0576
CALIBRATED := $(addsuffix -calibrated,smagorinsky wale vreman sigma amd)

ONLY ?= control $(REGISTERED) $(CALIBRATED)
BASELINES := $(ONLY:%=$(OUT)/baselines/%)
BASELINE_BENCH = $(BIN)/les-bench $(if $(REFERENCE),--reference "$(REFERENCE)") -o $(@D) >/dev/null

$(OUT)/baselines/control/scores.csv: $(BIN)/les-bench
	$(BASELINE_BENCH) --controls

$(OUT)/baselines/%-calibrated/scores.csv: $(BIN)/les-bench
	$(BASELINE_BENCH) --model $* --set $(CALIBRATED.$*) --label $*-calibrated

$(OUT)/baselines/%/scores.csv: $(BIN)/les-bench
	$(BASELINE_BENCH) --model $*

.PHONY: baselines
## baselines   renews the scores in data/, with REFERENCE=dir: two hours, or minutes with ONLY=model
# The tool holds the tables, and so is built again.
baselines: $(BASELINES:%=%/scores.csv)
	$(BIN)/les-bench --store --compare $(BASELINES) -o data
	$(MAKE) build
