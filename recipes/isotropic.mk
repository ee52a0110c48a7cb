# The DNS of forced isotropic turbulence and of its decay, which les-bench compares a closure with.

FORCED := $(OUT)/forced-n$(call size,256)
DECAY := $(OUT)/decay-n$(call size,256)
# The tiny grids of QUICK are too coarse to keep the energy budget.
isotropic_run = $(BIN)/les-step --nu 0.0011 --precision f32 --dealias phase-shift --cfl 1.4 $(if $(QUICK),--insist)
forced_run = $(isotropic_run) --forcing 0.1

# The large scales settle in a cheap LES, and each finer grid then fills its own small ones.
$(FORCED)/start.npy: $(addprefix $(BIN)/,hit-init les-step field-filter)
	@mkdir -p $(@D)
	$(BIN)/hit-init --n $(call size,48) --seed 1 --peak 2 | $(forced_run) --model dyn-smag --duration 15 | \
	    $(BIN)/field-filter --n $(call size,128) | $(forced_run) --duration 2.5 | \
	    $(BIN)/field-filter --n $(call size,256) | $(forced_run) --duration 0.75 -o $@

$(FORCED)/history.csv: RUN = --forcing 0.1 --t-end 11 --every 0.5
$(DECAY)/history.csv: RUN = --t-end 3 --at 1,2,3 --bands 32,64
$(FORCED)/history.csv $(DECAY)/history.csv: $(FORCED)/start.npy
	$(isotropic_run) $(if $(has_checkpoint),--resume $(@D)/checkpoint.npz,$< --t0 0) \
	    $(RUN) --snapshots $(@D)/snapshots --checkpoint $(@D)/checkpoint.npz --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@ && rm $(@D)/checkpoint.npz

# The shells beyond the sphere hold only round-off.
within_sphere = awk -F, 'NR == 1 || $$2 < 0.4714 * $(call size,256) - 0.5'
$(FORCED)/spectra.csv $(DECAY)/spectra.csv: %/spectra.csv: %/history.csv
	$(BIN)/spectrum $*/snapshots/u-*.npy | $(within_sphere) >$@

$(FORCED)/mean-spectrum.csv: $(FORCED)/history.csv
	$(BIN)/spectrum $(@D)/snapshots/u-*.npy --time-mean --compensated | $(within_sphere) >$@

$(FORCED)/statistics.csv: $(FORCED)/history.csv $(BIN)/turb-stats
	$(BIN)/turb-stats $(@D)/snapshots/u-*.npy --time-mean --dealias phase-shift -o $@

$(FORCED)/structure.csv: $(FORCED)/history.csv $(BIN)/turb-stats
	$(BIN)/turb-stats $(@D)/snapshots/u-*.000000.npy --time-mean --structure 2,3 -o $@

to_n32 = --width $$(awk 'BEGIN { print $(call size,256) / $(call size,32) }') --n $(call size,32)
$(FORCED)/start-n64.npy: FILTERING = --n $(call size,64)
$(FORCED)/filtered-n32.npy: FILTERING = --filter gaussian $(to_n32)
$(FORCED)/stress-n32.npy: FILTERING = --filter gaussian $(to_n32) --subgrid stress
$(FORCED)/sharp-stress-n32.npy: FILTERING = --filter sharp $(to_n32) --subgrid stress
KEPT_FIELDS := $(addprefix $(FORCED)/,start-n64.npy filtered-n32.npy stress-n32.npy sharp-stress-n32.npy)
$(KEPT_FIELDS): $(FORCED)/start.npy scripts/half.py $(VENV)/plotting
	$(BIN)/field-filter $< $(FILTERING) | $(SCRIPT) half >$@

# Each DNS soon after its start, to compare an LES with point by point.
LATER := $(FORCED)/later-n32.npy $(DECAY)/later-n32.npy
$(LATER): $(FORCED)/start.npy scripts/half.py $(VENV)/plotting
	@mkdir -p $(@D)
	$(if $(filter $(FORCED),$(@D)),$(forced_run),$(isotropic_run)) $< --t0 0 --t-end 0.5 | \
	    $(BIN)/field-filter --n $(call size,32) | $(SCRIPT) half >$@

KEPT_TABLES := $(addprefix $(FORCED)/,history.csv spectra.csv mean-spectrum.csv statistics.csv structure.csv) \
	$(DECAY)/history.csv $(DECAY)/spectra.csv

.PHONY: isotropic
## isotropic   recomputes the forced and the decaying DNS in data/: 25 minutes, and 6 GiB of disk
isotropic: $(KEPT_TABLES) $(KEPT_FIELDS) $(LATER)
	@mkdir -p $(DATA)/$(notdir $(FORCED)) $(DATA)/$(notdir $(DECAY))
	cp $(KEPT_FIELDS) $(word 1,$(LATER)) $(DATA)/$(notdir $(FORCED))
	cp $(word 2,$(LATER)) $(DATA)/$(notdir $(DECAY))
	@for table in $(KEPT_TABLES:$(OUT)/%=%); do \
	    $(shorten) $(OUT)/$$table >$(DATA)/$$table.partial && mv $(DATA)/$$table.partial $(DATA)/$$table || exit; done
