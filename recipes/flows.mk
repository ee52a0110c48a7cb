# Beyond the paper: a second flow, a test against the exact stress, and a film.

.PHONY: cbc apriori movie always

# ---- Comte-Bellot and Corrsin's grid turbulence, in centimetres and seconds ----------------------
CBC := $(OUT)/cbc-n$(N)-$(or $(SCHEME),spectral)
CBC_BOX := 56.549
CBC_TIMES := 0.28448,0.65532
CBC_MODELS := $(ALL_MODELS) $(OWN_MODEL)

# The table is read every time, but what follows from it is remade only if it has changed.
$(CBC)/measured.csv: always
	@mkdir -p $(@D)
	@awk -v times=0,$(CBC_TIMES) -f scripts/cbc_table.awk "$(call published,cbc_table3.txt)" >$@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(CBC)/start.npy: $(CBC)/measured.csv $(BIN)/hit-init
	grep -E '^(t|0),' $< | $(BIN)/hit-init --n $(N) --box $(CBC_BOX) --spectrum - --seed 1 -o $@

# τ is a time, so it carries over in the vortex's own unit: (L/2π) / √(8E).
$(CBC)/spatial/history.csv: FLAGS.spatial = --model spatial --tau $$($(BIN)/energy $< | \
	awk -F, 'NR == 2 { print $(SPATIAL_TAU) * $(CBC_BOX) / 6.2832 / sqrt(8 * $$2) }')

$(call files,$(CBC),$(CBC_MODELS),history.csv): $(CBC)/%/history.csv: $(CBC)/start.npy $(BIN)/les-step $(BIN)/energy
	@mkdir -p $(@D)
	$(BIN)/les-step $< --nu 0.15 --scheme $(or $(SCHEME),spectral) $(call model_flags,$*) --t-end 0.65532 \
	    --snapshots $(@D)/snapshots --at $(CBC_TIMES) --history $(@D)/unfinished.csv -o /dev/null
	@mv $(@D)/unfinished.csv $@
$(CBC)/own/history.csv: forget-own-run

WINDOW.98 := 0,0.3
WINDOW.171 := 0.3,0.7
$(CBC)/station-%$(COMPARISON).csv: $(call files,$(CBC),$(CBC_MODELS),spectra.csv) $(CBC)/measured.csv $(BIN)/les-score
	$(BIN)/les-score $(call files,$(CBC),$(CBC_MODELS),history.csv) --reference-spectra $(CBC)/measured.csv \
	    --shells 2,$$(($(N) / 2 - 1)) --window $(WINDOW.$*) | cut -d, -f1,4 >$@

$(CBC)/scores$(COMPARISON).csv: $(CBC)/station-98$(COMPARISON).csv $(CBC)/station-171$(COMPARISON).csv
	{ echo run,spectrum_error_98,spectrum_error_171; paste -d, $^ | tail -n +2 | cut -d, -f1,2,4; } >$@

$(CBC)/figure$(COMPARISON).png: $(CBC)/scores$(COMPARISON).csv $(PLOTTING)
	$(PLOT) spectra $@ --title 'Decaying grid turbulence: LES on $(N)³ with the $(or $(SCHEME),spectral) scheme' \
	    --names 'station 98,station 171' $(CBC_TIMES) measured=$(CBC)/measured.csv $(call curves,$(CBC),$(CBC_MODELS),spectra.csv) \
	    --cutoff $$(awk 'BEGIN { print ($(N) / 2 - 0.5) * 6.2832 / $(CBC_BOX) }') --units cm,s

## cbc         every model on Comte-Bellot and Corrsin's decaying turbulence, with REFERENCE=dir: 3 minutes
cbc: $(CBC)/scores$(COMPARISON).csv $(CBC)/figure$(COMPARISON).png
	@$(show_table) $<

# ---- Each model's local dissipation against that of the filtered DNS, near t = 9 -----------------
FILTER ?= sharp
N_FINE := $(call size,256)
FINE := $(OUT)/re$(RE)-n$(N_FINE)-spectral/dns
APRIORI := $(OUT)/apriori-re$(RE)-n$(N)-$(FILTER)
APRIORI_MODELS := $(filter-out none,$(ALL_MODELS))
APRIORI_STEP := 0.04
to_les_grid = $(BIN)/field-filter --filter $(FILTER) --width $$(awk 'BEGIN { print $(N_FINE) / $(N) }') --n $(N)

# Three fields an LES step apart, for the temporal model.
$(FINE)/last.npy: $(FINE)/history.csv $(BIN)/les-step
	$(BIN)/les-step $(FINE)/snapshots/u-0009.000000.npy --symmetry taylor-green --t-end 9.08 \
	    --snapshots $(FINE)/series --every $(APRIORI_STEP) -o $@

$(APRIORI)/filtered.npy: $(FINE)/last.npy $(BIN)/field-filter
	@mkdir -p $(@D)
	$(to_les_grid) $(FINE)/series/u-*.npy -o $@

$(APRIORI)/stress.npy: $(FINE)/last.npy $(BIN)/field-filter
	@mkdir -p $(@D)
	$(to_les_grid) $< --subgrid stress -o $@

$(APRIORI)/%/dissipation.npy: $(APRIORI)/filtered.npy $(BIN)/field-export
	@mkdir -p $(@D)
	$(BIN)/field-export $< --quantity dissipation $(call model_flags,$*) --dt $(APRIORI_STEP) -o $@

$(APRIORI)/scores.csv: $(APRIORI)/filtered.npy $(APRIORI)/stress.npy \
		$(call files,$(APRIORI),$(APRIORI_MODELS),dissipation.npy) scripts/apriori.py $(PLOTTING)
	$(SCRIPT) apriori $(wordlist 1,2,$^) $(call curves,$(APRIORI),$(APRIORI_MODELS),dissipation.npy) >$@

## apriori     each model's local dissipation against a filtered 256³ DNS, with FILTER=sharp|gaussian|box: 5 minutes
apriori: $(APRIORI)/scores.csv
	@$(show_table) $<

# ---- The vorticity on one plane, in the DNS and in an LES ----------------------------------------
MOVIE := $(OUT)/movie-re$(RE)-n$(N)-$(or $(SCHEME),spectral)
MOVIE_MODEL ?= temporal
FRAME_TIME := $(if $(QUICK),5,0.4)
film = $(BIN)/tg-init --n $1 | \
	$(BIN)/les-step --re $(RE) $2 --precision f32 --t-end $(T_END) --snapshots - --every $(FRAME_TIME) -o /dev/null | \
	$(BIN)/field-export --quantity vorticity --precision f32 | $(SCRIPT) slices >$@
FILM_TOOLS := $(addprefix $(BIN)/,tg-init les-step field-export) scripts/slices.py $(VENV)/plotting

$(OUT)/movie-re$(RE)-dns.npy: $(FILM_TOOLS)
	@mkdir -p $(@D)
	$(call film,$(N_FINE),--cfl 1 --dealias 2/3 --symmetry taylor-green)

$(MOVIE)/%.npy: $(FILM_TOOLS)
	@mkdir -p $(@D)
	$(call film,$(N),--scheme $(or $(SCHEME),spectral) $(call model_flags,$*))

$(MOVIE)/%.gif: $(OUT)/movie-re$(RE)-dns.npy $(MOVIE)/%.npy $(PLOTTING)
	$(PLOT) movie $@ --title 'Re $(RE), LES with the $(or $(SCHEME),spectral) scheme' $(FRAME_TIME) dns=$< $*=$(word 2,$^)

## movie       a vorticity slice of the 256³ DNS beside an LES, with MOVIE_MODEL=temporal: 3 minutes
movie: $(MOVIE)/$(MOVIE_MODEL).gif
