# The DNS of a temporal plane jet, which les-bench compares a closure with.

JET := $(OUT)/jet
# Three grids with cubic cells in the 4×6×4 box.
ifdef QUICK
JET_EARLY := 24,36,24
JET_LATE := 32,48,32
JET_KEPT := 12,18,12
else
JET_EARLY := 96,144,96
JET_LATE := 160,240,160
JET_KEPT := 32,48,32
endif
# The tiny grids of QUICK are too coarse to keep the energy budget.
JET_RUN = $(BIN)/les-step --re 3200 --box 4,6,4 --precision f32 --dealias phase-shift --cfl 1.4 $(if $(QUICK),--insist)

# Each component of the noise has 4 % of the jet's speed. While the jet rolls up, a coarser grid will do.
$(JET)/early.npy: $(addprefix $(BIN)/,hit-init les-step) scripts/jet.py $(VENV)/plotting
	@mkdir -p $(@D)
	$(BIN)/hit-init --n $(JET_EARLY) --box 4,6,4 --seed 1 --peak 6 --energy 0.0024 | \
	    $(SCRIPT) jet 6 | $(JET_RUN) --t-end 7 -o $@

$(JET)/history.csv: $(JET)/early.npy $(BIN)/field-filter
	{ $(IS_SAVED) || $(BIN)/field-filter $< --n $(JET_LATE) --precision f32; } | $(JET_RUN) $$($(RESUME)) \
	    --t-end 30 --snapshots $(@D)/snapshots --at 10,12,16,20,25,30 \
	    --checkpoint $(@D)/checkpoint.npz --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@ && rm $(@D)/checkpoint.npz

$(JET)/snapshots.npy: $(JET)/history.csv scripts/half.py
	for field in $(@D)/snapshots/u-*.npy; do \
	    $(BIN)/field-filter $$field --n $(JET_KEPT) | $(SCRIPT) half || exit; done >$@

$(JET)/resolution.csv: $(JET)/history.csv $(BIN)/turb-stats
	$(BIN)/turb-stats $(@D)/snapshots/u-*.npy --dealias phase-shift | cut -d, -f1,5,7 >$@

.PHONY: jet
## jet         recomputes the DNS of the jet in data/: 20 minutes
jet: $(JET)/snapshots.npy $(JET)/resolution.csv
	@mkdir -p $(DATA)/jet
	cp $^ $(DATA)/jet
