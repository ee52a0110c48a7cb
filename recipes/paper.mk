# The paper's figures, one target each. Every one gives a PNG, a PDF and the CSV behind them.

PAPER_SCHEME := $(or $(SCHEME),wavelet)
les = $(OUT)/re$(RE)-n$1-$(PAPER_SCHEME)
LES := $(call les,$(N))
FIGURES := $(addprefix fig,1 2 3 4 5 6 7 8 9 10)

.PHONY: figures $(FIGURES) sensitivity validate
## figures     fig1 to fig10, with the wavelet scheme unless SCHEME=spectral: 35 minutes
figures: $(FIGURES)
fig1 fig2: %: $(OUT)/%.png
$(filter-out fig1 fig2,$(FIGURES)) sensitivity: %: $(LES)/%.png

## fig1        Re 280 on 128³, wavelet against spectral: seconds, or 2 minutes with RECOMPUTE=1
FIG1 := spectral=$(call dns,280,128,spectral)/history.csv wavelet=$(call dns,280,128,wavelet)/history.csv
## fig2        Re 1600, both schemes on 256³ and the 512³ reference: 30 minutes, for the wavelet run
FIG2 := dns=$(call dns,1600,512,spectral)/history.csv \
	spectral=$(call dns,1600,256,spectral)/history.csv wavelet=$(call dns,1600,256,wavelet)/history.csv
# The files of a list of NAME=FILE.
paths = $(foreach curve,$1,$(lastword $(subst =, ,$(curve))))

$(OUT)/fig1.png: $(call paths,$(FIG1)) $(PLOTTING)
	$(PLOT) history $@ energy,eps_s $(FIG1)
$(OUT)/fig2.png: $(call paths,$(FIG2)) $(PLOTTING)
	$(PLOT) history $@ energy,eps_s $(FIG2)

# The DNS and the models $1, each with its file $2.
against_dns = dns=$(DNS)/$2 $(call curves,$(LES),$1,$2)

## fig3        energy and eps_s of the four models on 64³: 4 minutes, shared by fig3 to fig10
FIG3 := $(call against_dns,$(PAPER_MODELS),history.csv)
$(LES)/fig3.png: $(call paths,$(FIG3)) $(PLOTTING)
	$(PLOT) history $@ energy,eps_s $(FIG3)

## fig4        energy and −dE/dt of spatial and dyn-smag
FIG4 := $(call against_dns,none dyn-smag spatial,history.csv)
$(LES)/fig4.png: $(call paths,$(FIG4)) $(PLOTTING)
	$(PLOT) history $@ energy,eps_total $(FIG4)

## fig5        energy and −dE/dt of temporal and opt-ss
FIG5 := $(call against_dns,none temporal opt-ss,history.csv)
$(LES)/fig5.png: $(call paths,$(FIG5)) $(PLOTTING)
	$(PLOT) history $@ energy,eps_total $(FIG5)

## fig6 fig7   Fourier spectra at t = 7.91 and 9, and at 9.61 and 14.7
TIMES.6 := 7.91,9
TIMES.7 := 9.61,14.7
FOURIER := $(call against_dns,$(PAPER_MODELS),spectra.csv)
$(LES)/fig6.png $(LES)/fig7.png: $(LES)/fig%.png: $(call paths,$(FOURIER)) $(PLOTTING)
	$(PLOT) spectra $@ $(TIMES.$*) $(FOURIER) --cutoff $$(($(N) / 2 - 1))

## fig8 fig9   wavelet spectra at the same times, against the 256³ DNS
TIMES.8 := $(TIMES.6)
TIMES.9 := $(TIMES.7)
WAVELET := dns=$(call dns,$(RE),256,spectral)/wavelet-spectra.csv $(call curves,$(LES),$(PAPER_MODELS),wavelet-spectra.csv)
$(LES)/fig8.png $(LES)/fig9.png: $(LES)/fig%.png: $(call paths,$(WAVELET)) $(PLOTTING)
	$(PLOT) spectra $@ $(TIMES.$*) $(WAVELET) --levels

## fig10       the dynamic Smagorinsky constant over time
$(LES)/fig10.png: $(LES)/dyn-smag/history.csv $(PLOTTING)
	$(PLOT) history $@ cs dyn-smag=$<

## claims      the measurements behind each of the paper's claims, from the runs of fig3
.PHONY: claims
claims: $(LES)/claims.csv
	@$(show_table) $<
$(LES)/claims.csv: $(call paths,$(FIG3) $(FOURIER) $(WAVELET)) scripts/claims.py $(PLOTTING)
	$(SCRIPT) claims $(DNS) $(dir $(firstword $(call paths,$(WAVELET)))) $(LES) $$(($(N) / 2 - 1)) >$@

## sensitivity each model against its step, gain, drift, stopping rule and grid: an hour
VARIATIONS := $(PAPER_MODELS) $(PAPER_MODELS:%=%+cfl_0.35) \
	$(addprefix spatial+tau_,0.00015 0.0024) $(addprefix temporal+tau_,0.01 0.16) \
	spatial-dynamic temporal-dynamic \
	$(foreach model,spatial temporal opt-ss,$(model)+drift_none $(model)+drift_raw) \
	$(addprefix opt-ss+iterations_,1 2 6) \
	$(addsuffix +test-filter_$(if $(filter wavelet,$(PAPER_SCHEME)),sharp,wavelet),dyn-smag opt-ss)
OTHER_GRIDS := $(call size,32) $(call size,128)
# Single precision halves the cost. A standard run in it shows what that alone changes.
RUNS.$(call size,32) := $(PAPER_MODELS)
RUNS.$(call size,128) := $(PAPER_MODELS:%=%+precision_f32)
RUNS.$(N) := $(PAPER_MODELS) $(VARIATIONS:%=%+precision_f32)

$(call les,%)/variations.csv: $$(call files,$$(call les,$$*),$$(RUNS.$$*),spectra.csv) $(DNS_TABLES) $(BIN)/les-score
	$(call score,$*) $(call files,$(@D),$(RUNS.$*),history.csv) -o $@

GRID_SCORES := $(foreach n,$(N) $(filter-out $(N),$(OTHER_GRIDS)),$n=$(call les,$n)/variations.csv)
$(LES)/sensitivity.png: $(call paths,$(GRID_SCORES)) $(PLOTTING)
	$(PLOT) sensitivity $@ $(GRID_SCORES)

## validate    our runs against published data, with REFERENCE=dir (see docs/validation.md): 1 minute
published = $(or $(REFERENCE),$(error give REFERENCE=dir, the folder of published data that docs/validation.md describes))/$1
VALIDATED := 512=$(call dns,1600,512,spectral)/history.csv 256=$(call dns,1600,256,spectral)/history.csv \
	re400=$(call dns,400,96,spectral)/history.csv re800=$(call dns,800,128,spectral)/history.csv \
	les=$(OUT)/re1600-n$(N)-spectral/none/history.csv
PUBLISHED_HISTORIES := tgv_re1600_workshop_512.dat tgv_re400_brachet.txt tgv_re800_brachet.txt tgv_re1600_flexi_64.csv

.PHONY: published-data
published-data:
	@ls $(foreach file,$(PUBLISHED_HISTORIES) cbc_table3.txt,"$(call published,$(file))") >/dev/null

validate: published-data $(call paths,$(VALIDATED)) $$(CBC)/dyn-smag/spectra.csv $$(CBC)/measured.csv $(BIN)/les-score $(PLOTTING)
	$(SCRIPT) validate $(BIN)/les-score "$(REFERENCE)" $(OUT)/validation.png $(VALIDATED) cbc=$(CBC) $(if $(QUICK),--no-limits)
