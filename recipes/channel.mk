# The plane channel at Re_τ 180: an LES with each closure, and the DNS that they are compared with.

CHANNEL := $(OUT)/channel
CHANNEL_START = $(BIN)/channel-init --re 2793 --box 12.566370614359172,2,4.188790204786391
IN_WALL_UNITS = $(BIN)/turb-stats --profile y --wall-units --time-mean
CHANNEL_DNS := data/channel/profiles.csv
# The grids, and the times at which each mean begins and ends.
ifdef QUICK
CHANNEL_LES := 12,17,12
CHANNEL_COARSE := 12,17,12
CHANNEL_FINE := 16,25,16
LES_FROM := 2
LES_END := 8
DNS_REFINE := 2
DNS_FROM := 4
DNS_END := 16
else
CHANNEL_LES := 32,49,32
CHANNEL_COARSE := 64,49,64
CHANNEL_FINE := 128,97,128
LES_FROM := 80
LES_END := 220
DNS_REFINE := 200
DNS_FROM := 250
DNS_END := 600
endif

# ---- The LES. As in a box, any run is one path away: make out/channel/wale+cs_0.15/profiles.csv --
CHANNEL_MODELS := none dyn-smag spatial temporal spatial-dynamic temporal-dynamic smagorinsky wale vreman $(OWN_MODEL)
CHANNEL_RUNS := $(CHANNEL_MODELS:%=$(CHANNEL)/%)
# The table also has a control: the model of Smagorinsky with a constant that suits this grid.
CHANNEL_SCORED := $(CHANNEL_RUNS) $(CHANNEL)/smagorinsky+cs_0.075

$(CHANNEL)/%/channel.stamp: STAMP = $(CHANNEL_LES) $(LES_FROM) $(LES_END) $(BUILT_IN_FLAGS) $(OWN_STAMP)
$(CHANNEL)/%/profiles.csv: $(CHANNEL)/%/channel.stamp $(addprefix $(BIN)/,channel-init les-step turb-stats)
	$(CHANNEL_START) --n $(CHANNEL_LES) | \
	    $(BIN)/les-step $(BUILT_IN_FLAGS) --precision f32 --t-end $(LES_END) --history $(@D)/steps.csv \
	        --snapshots - --every 1 -o /dev/null | \
	    $(IN_WALL_UNITS) --from $(LES_FROM) >$@

$(CHANNEL)/scores$(OWN_SUFFIX).csv: $(CHANNEL_SCORED:%=%/profiles.csv) $(CHANNEL_DNS) scripts/channel.py $(PLOTTING)
	$(SCRIPT) channel $(LES_FROM) $(CHANNEL_DNS) $(CHANNEL_SCORED) >$@

$(CHANNEL)/figure$(OWN_SUFFIX).png: $(CHANNEL)/scores$(OWN_SUFFIX).csv
	$(VENV)/bin/les-plot dns=$(CHANNEL_DNS) $(CHANNEL_RUNS:%=%/profiles.csv) \
	    --paper --title 'Channel, Re 2793: LES on $(CHANNEL_LES) points' $(CSV_PDF_PNG)

.PHONY: channel channel-dns
## channel     an LES between two walls with the paper's closures, a few others and yours, against the DNS: 5 minutes
channel: $(CHANNEL)/scores$(OWN_SUFFIX).csv $(CHANNEL)/figure$(OWN_SUFFIX).png
	@$(SHOW_TABLE) $<
	@echo "The figure is $(CHANNEL)/figure$(OWN_SUFFIX).png"

# ---- The DNS. The turbulence settles on a coarse grid first. ------------------------------------
$(OUT)/channel-dns/coarse.npy: $(BIN)/channel-init $(BIN)/les-step
	@mkdir -p $(@D)
	$(CHANNEL_START) --n $(CHANNEL_COARSE) | $(BIN)/les-step --precision f32 --t-end $(DNS_REFINE) -o $@

# The CFL rule goes by the fastest point of the channel, and a DNS is stable well beyond it.
$(OUT)/channel-dns/steps.csv: $(OUT)/channel-dns/coarse.npy $(BIN)/field-filter
	{ $(IS_SAVED) || $(BIN)/field-filter $< --n $(CHANNEL_FINE) --precision f32; } | \
	    $(BIN)/les-step $$($(RESUME)) --precision f32 $(if $(QUICK),,--cfl 1.1) --t-end $(DNS_END) \
	    --snapshots $(@D)/snapshots --every 2 --checkpoint $(@D)/checkpoint.npz --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@ && rm $(@D)/checkpoint.npz

$(OUT)/channel-dns/profiles.csv: $(OUT)/channel-dns/steps.csv $(BIN)/turb-stats
	$(IN_WALL_UNITS) --from $(DNS_FROM) $(@D)/snapshots/u-*.npy >$@

$(OUT)/channel-dns/history.csv: $(OUT)/channel-dns/steps.csv
	awk 'NR == 1 || NR % 20 == 2' $< >$@

## channel-dns  recomputes the channel's DNS in data/: 40 minutes, and 4 GiB of disk
channel-dns: $(OUT)/channel-dns/profiles.csv $(OUT)/channel-dns/history.csv
	@mkdir -p $(DATA)/channel
	for table in profiles.csv history.csv; do $(SHORTEN) $(OUT)/channel-dns/$$table >$(DATA)/channel/$$table || exit; done
