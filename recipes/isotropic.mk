# The DNS of forced isotropic turbulence and of its decay, which les-bench compares a closure with.

FORCED := $(OUT)/forced-n$(N256)
DECAY := $(OUT)/decay-n$(N256)
# The tiny grids of QUICK are too coarse to keep the energy budget.
ISOTROPIC_RUN = $(BIN)/les-step --nu 0.0011 --precision f32 --dealias phase-shift --cfl 1.4 $(if $(QUICK),--insist)
FORCED_RUN = $(ISOTROPIC_RUN) --forcing 0.1

# The large scales settle in a cheap LES, and each finer grid then fills its own small ones.
$(FORCED)/start.npy: $(addprefix $(BIN)/,hit-init les-step field-filter)
	@mkdir -p $(@D)
	$(BIN)/hit-init --n $(if $(QUICK),32,48) --seed 1 --peak 2 | $(FORCED_RUN) --model dyn-smag --duration 15 | \
	    $(BIN)/field-filter --n $(N128) | $(FORCED_RUN) --duration 2.5 | \
	    $(BIN)/field-filter --n $(N256) | $(FORCED_RUN) --duration 0.75 -o $@

$(FORCED)/history.csv: PLAN = --forcing 0.1 --t-end 11 --every 0.5
$(DECAY)/history.csv: PLAN = --t-end 3 --at 1,2,3 --bands 32,64
$(FORCED)/history.csv $(DECAY)/history.csv: $(FORCED)/start.npy
	$(ISOTROPIC_RUN) $$($(RESUME) || echo $< --t0 0) \
	    $(PLAN) --snapshots $(@D)/snapshots --checkpoint $(@D)/checkpoint.npz --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@ && rm $(@D)/checkpoint.npz

# The shells beyond the sphere hold only round-off.
WITHIN_SPHERE = awk -F, 'NR == 1 || $$2 < 0.4714 * $(N256) - 0.5'
$(FORCED)/spectra.csv $(DECAY)/spectra.csv: %/spectra.csv: %/history.csv
	$(BIN)/spectrum $*/snapshots/u-*.npy | $(WITHIN_SPHERE) >$@

$(FORCED)/mean-spectrum.csv: $(FORCED)/history.csv
	$(BIN)/spectrum $(@D)/snapshots/u-*.npy --time-mean --compensated | $(WITHIN_SPHERE) >$@

$(FORCED)/statistics.csv: $(FORCED)/history.csv $(BIN)/turb-stats
	$(BIN)/turb-stats $(@D)/snapshots/u-*.npy --time-mean --dealias phase-shift -o $@

$(FORCED)/structure.csv: $(FORCED)/history.csv $(BIN)/turb-stats
	$(BIN)/turb-stats $(@D)/snapshots/u-*.000000.npy --time-mean --structure 2,3 -o $@

TO_N32 = --width $$(awk 'BEGIN { print $(N256) / $(N32) }') --n $(N32)
$(FORCED)/start-n64.npy: FILTERING = --n $(N64)
$(FORCED)/sharp-stress-n32.npy: FILTERING = --filter sharp $(TO_N32) --subgrid stress
KEPT_FIELDS := $(addprefix $(FORCED)/,start-n64.npy sharp-stress-n32.npy)
$(KEPT_FIELDS): $(FORCED)/start.npy scripts/half.py $(VENV)/plotting
	$(BIN)/field-filter $< $(FILTERING) | $(SCRIPT) half >$@

# Each DNS soon after its start, to compare an LES with point by point.
LATER := $(FORCED)/later-n32.npy $(DECAY)/later-n32.npy
$(FORCED)/later-n32.npy: FORCING = --forcing 0.1
$(LATER): $(FORCED)/start.npy scripts/half.py $(VENV)/plotting
	@mkdir -p $(@D)
	$(ISOTROPIC_RUN) $(FORCING) $< --t0 0 --t-end 0.5 | \
	    $(BIN)/field-filter --n $(N32) | $(SCRIPT) half >$@

KEPT_TABLES := $(addprefix $(FORCED)/,history.csv spectra.csv mean-spectrum.csv statistics.csv structure.csv) \
	$(DECAY)/history.csv $(DECAY)/spectra.csv

.PHONY: isotropic
## isotropic   recomputes the forced and the decaying DNS in data/: 25 minutes, and 6 GiB of disk
isotropic: $(KEPT_TABLES) $(KEPT_FIELDS) $(LATER)
	@mkdir -p $(DATA)/$(notdir $(FORCED)) $(DATA)/$(notdir $(DECAY))
	cp $(KEPT_FIELDS) $(FORCED)/later-n32.npy $(DATA)/$(notdir $(FORCED))
	cp $(DECAY)/later-n32.npy $(DATA)/$(notdir $(DECAY))
	@for table in $(KEPT_TABLES:$(OUT)/%=%); do \
	    $(SHORTEN) $(OUT)/$$table >$(DATA)/$$table.partial && mv $(DATA)/$$table.partial $(DATA)/$$table || exit; done
