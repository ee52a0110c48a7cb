# The DNS of a temporal plane jet, which les-bench compares a closure with.

JET := $(OUT)/jet
# The grid whose x and z have $1 points, with cubic cells in the 4×6×4 box.
jet_grid = --n $$(($1)),$$(($1 * 3 / 2)),$$(($1))
# The tiny grids of QUICK are too coarse to keep the energy budget.
jet_run = $(BIN)/les-step --re 3200 --box 4,6,4 --precision f32 --dealias phase-shift --cfl 1.4 $(if $(QUICK),--insist)

# Each component of the noise has 4 % of the jet's speed. While the jet rolls up, a coarser grid will do.
$(JET)/early.npy: $(addprefix $(BIN)/,hit-init les-step) scripts/jet.py $(VENV)/plotting
	@mkdir -p $(@D)
	$(BIN)/hit-init $(call jet_grid,$(call size,96)) --box 4,6,4 --seed 1 --peak 6 --energy 0.0024 | \
	    $(SCRIPT) jet 6 | $(jet_run) --t-end 7 -o $@

$(JET)/history.csv: $(JET)/early.npy $(BIN)/field-filter
	$(if $(has_checkpoint),$(jet_run) --resume $(@D)/checkpoint.npz, \
	    $(BIN)/field-filter $< $(call jet_grid,$(call size,160)) --precision f32 | $(jet_run) --t0 7) \
	    --t-end 30 --snapshots $(@D)/snapshots --at 10,12,16,20,25,30 \
	    --checkpoint $(@D)/checkpoint.npz --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@ && rm $(@D)/checkpoint.npz

$(JET)/snapshots.npy: $(JET)/history.csv scripts/half.py
	for field in $(@D)/snapshots/u-*.npy; do \
	    $(BIN)/field-filter $$field $(call jet_grid,$(call size,32)) | $(SCRIPT) half || exit; done >$@

$(JET)/resolution.csv: $(JET)/history.csv $(BIN)/turb-stats
	$(BIN)/turb-stats $(@D)/snapshots/u-*.npy --dealias phase-shift | cut -d, -f1,5,7 >$@

.PHONY: jet
## jet         recomputes the DNS of the jet in data/: 20 minutes
jet: $(JET)/snapshots.npy $(JET)/resolution.csv
	@mkdir -p $(DATA)/jet
	cp $^ $(DATA)/jet
