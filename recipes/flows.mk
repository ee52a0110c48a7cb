# Beyond the paper: a second flow, a test against the exact stress, and a film.

.PHONY: cbc apriori movie

# ---- Comte-Bellot and Corrsin's grid turbulence, in centimetres and seconds ----------------------
CBC := $(OUT)/cbc-n$(N)-$(SCHEME)
CBC_BOX := 56.549
CBC_TIMES := 0.28448,0.65532
CBC_MODELS := $(ALL_MODELS) $(OWN_MODEL)
CBC_RUNS := $(CBC_MODELS:%=$(CBC)/%)

# The table is read every time, but what follows from it is remade only if it has changed.
$(CBC)/measured.csv: always
	@mkdir -p $(@D)
	@awk -v times=0,$(CBC_TIMES) -f scripts/cbc_table.awk "$(PUBLISHED)/cbc_table3.txt" >$@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(CBC)/start.stamp: STAMP = $(CBC_BOX)
$(CBC)/start.npy: $(CBC)/measured.csv $(CBC)/start.stamp $(BIN)/hit-init
	grep -E '^(t|0),' $< | $(BIN)/hit-init --n $(N) --box $(CBC_BOX) --spectrum - --seed 1 -o $@

# τ is a time, so it carries over in the vortex's own unit: (L/2π) / √(8E).
$(CBC)/spatial/history.csv: MODEL.spatial = --model spatial --tau $$($(BIN)/energy $(CBC)/start.npy | \
	awk -F, 'NR == 2 { print $(SPATIAL_TAU) * $(CBC_BOX) / 6.2832 / sqrt(8 * $$2) }')

$(CBC)/%/decay.stamp: STAMP = $(LES_STEP) $(CBC_TIMES) $(BUILT_IN_FLAGS) $(OWN_STAMP)
# On its own grid and with its own stages this is the bench's flow grid-n64, so the bench runs it.
ifeq ($(N)-$(SCHEME)-$(REPLACED),64-spectral-)
$(CBC)/%/history.csv: $(CBC)/start.npy $(CBC)/%/decay.stamp $(BIN)/les-bench
	$(BIN)/les-bench $(BUILT_IN_FLAGS) --label $* --reference "$(REFERENCE)" --tests grid-n64 -o $(@D) >/dev/null
	@cp $(@D)/grid-n64/history.csv $@

$(CBC)/%/spectra.csv: $(CBC)/%/history.csv
	@cp $(@D)/grid-n64/spectra.csv $@
else
$(CBC)/%/history.csv: $(CBC)/start.npy $(CBC)/%/decay.stamp $(BIN)/les-step $(BIN)/energy
	@rm -rf $(@D)/snapshots
	$(LES_STEP) $< --nu 0.15 --scheme $(SCHEME) $(BUILT_IN_FLAGS) --t-end 0.65532 \
	    --snapshots $(@D)/snapshots --at $(CBC_TIMES) --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@
endif

WINDOW.98 := 0,0.3
WINDOW.171 := 0.3,0.7
CBC_SPECTRA := $(CBC_RUNS:%=%/spectra.csv)
$(CBC)/station-%$(OWN_SUFFIX).csv: $(CBC_SPECTRA) $(CBC)/measured.csv $(BIN)/les-score $(CHOICES)
	$(BIN)/les-score $(CBC_RUNS:%=%/history.csv) --reference-spectra $(CBC)/measured.csv \
	    --shells 2,$$(($(N) / 2 - 1)) --window $(WINDOW.$*) | cut -d, -f1,4 >$@

$(CBC)/scores$(OWN_SUFFIX).csv: $(CBC)/station-98$(OWN_SUFFIX).csv $(CBC)/station-171$(OWN_SUFFIX).csv
	{ echo run,spectrum_error_98,spectrum_error_171; paste -d, $^ | tail -n +2 | cut -d, -f1,2,4; } >$@

$(CBC)/figure$(OWN_SUFFIX).png: $(CBC)/scores$(OWN_SUFFIX).csv $(PLOTTING)
	$(VENV)/bin/les-plot measured=$(CBC)/measured.csv $(CBC_SPECTRA) --time $(CBC_TIMES) --units cm,s \
	    --cutoff $$(awk 'BEGIN { print ($(N) / 2 - 0.5) * 6.2832 / $(CBC_BOX) }') --paper $(CSV_PDF_PNG) \
	    --title 'Decaying grid turbulence at stations 98 and 171: LES on $(N)³ with the $(SCHEME) scheme'

## cbc         every model on Comte-Bellot and Corrsin's decaying turbulence, with REFERENCE=dir: 3 minutes
cbc: $(CBC)/scores$(OWN_SUFFIX).csv $(CBC)/figure$(OWN_SUFFIX).png
	@$(SHOW_TABLE) $<

# ---- Each model's local dissipation against that of the filtered DNS, near t = 9 -----------------
FILTER ?= sharp
FINE := $(OUT)/re$(RE)-n$(N256)-spectral/dns
APRIORI := $(OUT)/apriori-re$(RE)-n$(N)-$(FILTER)
APRIORI_MODELS := $(filter-out none,$(ALL_MODELS))
DISSIPATIONS := $(APRIORI_MODELS:%=$(APRIORI)/%/dissipation.npy)
APRIORI_STEP := 0.04
TO_LES_GRID = $(BIN)/field-filter --filter $(FILTER) --width $$(awk 'BEGIN { print $(N256) / $(N) }') --n $(N)

# Three fields an LES step apart, for the temporal model.
$(FINE)/series.stamp: STAMP = $(APRIORI_STEP)
$(FINE)/last.npy: $(FINE)/history.csv $(FINE)/series.stamp $(BIN)/les-step
	@rm -rf $(FINE)/series
	$(LES_STEP) $(FINE)/snapshots/u-0009.000000.npy --symmetry taylor-green --t-end 9.08 \
	    --snapshots $(FINE)/series --every $(APRIORI_STEP) -o $@

$(APRIORI)/grid.stamp: STAMP = $(N256)
$(APRIORI)/filtered.npy: $(FINE)/last.npy $(APRIORI)/grid.stamp $(BIN)/field-filter
	$(TO_LES_GRID) $(FINE)/series/u-*.npy -o $@

$(APRIORI)/stress.npy: $(FINE)/last.npy $(APRIORI)/grid.stamp $(BIN)/field-filter
	$(TO_LES_GRID) $< --subgrid stress -o $@

$(APRIORI)/%/model.stamp: STAMP = $(BUILT_IN_FLAGS)
$(APRIORI)/%/dissipation.npy: $(APRIORI)/filtered.npy $(APRIORI)/%/model.stamp $(BIN)/field-export
	$(BIN)/field-export $< --quantity dissipation $(BUILT_IN_FLAGS) --dt $(APRIORI_STEP) -o $@

$(APRIORI)/scores.csv: $(APRIORI)/filtered.npy $(APRIORI)/stress.npy $(DISSIPATIONS) scripts/apriori.py $(PLOTTING)
	$(SCRIPT) apriori $< $(@D)/stress.npy $(DISSIPATIONS) >$@

## apriori     each model's local dissipation against a filtered 256³ DNS, with FILTER=sharp|gaussian|box: 5 minutes
apriori: $(APRIORI)/scores.csv
	@$(SHOW_TABLE) $<

# ---- The vorticity on one plane, in the DNS and in an LES ----------------------------------------
MOVIE := $(OUT)/movie-re$(RE)-n$(N)-$(SCHEME)
MOVIE_MODEL ?= $(TEMPORAL)
FRAME_TIME := $(if $(QUICK),5,0.4)
# The end of a pipeline that starts with les-step.
TO_FILM = --re $(RE) --precision f32 --t-end $(T_END) --snapshots - --every $(FRAME_TIME) -o /dev/null | \
	$(BIN)/field-export --quantity vorticity --precision f32 | $(SCRIPT) slices
FILM_TOOLS := $(addprefix $(BIN)/,tg-init les-step var-tensor field-export) scripts/slices.py $(VENV)/plotting

FILM_STAMP = $(TG_INIT) $(LES_STEP) $(T_END) $(FRAME_TIME)
$(OUT)/movie-re$(RE)-dns.stamp: STAMP = $(FILM_STAMP) $(N256)
$(OUT)/movie-re$(RE)-dns.npy: $(OUT)/movie-re$(RE)-dns.stamp $(FILM_TOOLS)
	$(TG_INIT) --n $(N256) | $(LES_STEP) --cfl 1 --dealias 2/3 --symmetry taylor-green $(TO_FILM) >$@

$(MOVIE)/%: RUN = $(basename $(@F))
$(MOVIE)/%: RUN_N = $(N)
$(MOVIE)/%.stamp: STAMP = $(FILM_STAMP) $(RUN_FLAGS) $(OWN_STAMP)
$(MOVIE)/%.npy: $(MOVIE)/%.stamp $(FILM_TOOLS)
	$(TG_INIT) --n $(N) | $(LES_STEP) --scheme $(SCHEME) $(RUN_FLAGS) $(TO_FILM) >$@

$(MOVIE)/%.gif: $(OUT)/movie-re$(RE)-dns.npy $(MOVIE)/%.npy scripts/film.py $(PLOTTING)
	$(SCRIPT) film $@ 'Re $(RE), LES with the $(SCHEME) scheme' $(FRAME_TIME) $< $(@D)/$*.npy

## movie       a vorticity slice of the 256³ DNS beside an LES, with MOVIE_MODEL=temporal: 3 minutes
movie: $(MOVIE)/$(MOVIE_MODEL).gif
