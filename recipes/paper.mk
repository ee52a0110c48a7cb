# The paper's figures, one target each. Every one gives a PNG, a PDF and the CSV behind them.

PAPER_SCHEME := $(or $(SCHEME),wavelet)
les = $(OUT)/re$(RE)-n$1-$(PAPER_SCHEME)
LES := $(call les,$(N))
TITLE = $(call title,$(PAPER_SCHEME))
FIGURES := $(addprefix fig,1 2 3 4 5 6 7 8 9 10)

.PHONY: figures $(FIGURES) sensitivity validate
## figures     fig1 to fig10, with the wavelet scheme unless SCHEME=spectral: 3 minutes
figures: $(FIGURES)
fig1 fig2: %: $(OUT)/%.png
$(filter-out fig1 fig2,$(FIGURES)): %: $(LES)/%.png

# A curve named $1, of the DNS at Reynolds number $2 on $3³ with scheme $4.
dns_curve = $1@$(call size,$3)=$(call dns,$2,$3,$4)/history.csv
both_schemes = $(foreach scheme,spectral wavelet,$(call dns_curve,$(scheme),$1,$2,$(scheme)))

## fig1        Re 280 on 128³, wavelet against spectral: seconds, or a minute with RECOMPUTE=1
FIG1 := $(call both_schemes,280,128)
## fig2        Re 1600, both schemes on 256³ and the 512³ reference: seconds, or 45 minutes with RECOMPUTE=1
FIG2 := $(call dns_curve,dns,1600,512,spectral) $(call both_schemes,1600,256)
# The files of a list of NAME=FILE.
paths = $(foreach curve,$1,$(lastword $(subst =, ,$(curve))))

$(OUT)/fig1.png: $(call paths,$(FIG1)) $(PLOTTING)
	$(PLOT) history $@ --title 'DNS of the Taylor-Green vortex at Re 280' energy,eps_s $(FIG1)
$(OUT)/fig2.png: $(call paths,$(FIG2)) $(PLOTTING)
	$(PLOT) history $@ --title 'DNS of the Taylor-Green vortex at Re 1600; the reference is spectral' energy,eps_s $(FIG2)

# The DNS and the models $1, each with its file $2.
against_dns = dns=$(DNS)/$2 $(call curves,$(LES),$1,$2)

## fig3        energy and eps_s of the four models on 64³: 3 minutes, shared by fig3 to fig10
FIG3 := $(call against_dns,$(PAPER_MODELS),history.csv)
$(LES)/fig3.png: $(call paths,$(FIG3)) $(PLOTTING)
	$(PLOT) history $@ $(TITLE) energy,eps_s $(FIG3)

## fig4        energy and −dE/dt of spatial and dyn-smag: seconds after fig3, as are the next six
FIG4 := $(call against_dns,none dyn-smag spatial,history.csv)
$(LES)/fig4.png: $(call paths,$(FIG4)) $(PLOTTING)
	$(PLOT) history $@ $(TITLE) energy,eps_total $(FIG4)

## fig5        energy and −dE/dt of temporal and opt-ss
FIG5 := $(call against_dns,none temporal opt-ss,history.csv)
$(LES)/fig5.png: $(call paths,$(FIG5)) $(PLOTTING)
	$(PLOT) history $@ $(TITLE) energy,eps_total $(FIG5)

## fig6 fig7   Fourier spectra at t = 7.91 and 9, and at 9.61 and 14.7
TIMES.6 := 7.91,9
TIMES.7 := 9.61,14.7
FOURIER := $(call against_dns,$(PAPER_MODELS),spectra.csv)
$(LES)/fig6.png $(LES)/fig7.png: $(LES)/fig%.png: $(call paths,$(FOURIER)) $(PLOTTING)
	$(PLOT) spectra $@ $(TITLE) $(TIMES.$*) $(FOURIER) --cutoff $$(($(N) / 2 - 1))

## fig8 fig9   wavelet spectra at the same times, against the 256³ DNS
TIMES.8 := $(TIMES.6)
TIMES.9 := $(TIMES.7)
WAVELET_DNS := $(call dns,$(RE),256,spectral)/wavelet-spectra.csv
WAVELET := dns=$(WAVELET_DNS) $(call curves,$(LES),$(PAPER_MODELS),wavelet-spectra.csv)
$(LES)/fig8.png $(LES)/fig9.png: $(LES)/fig%.png: $(call paths,$(WAVELET)) $(PLOTTING)
	$(PLOT) spectra $@ $(TITLE) $(TIMES.$*) $(WAVELET) --cutoff $$(($(N) / 2)) --levels

## fig10       the dynamic Smagorinsky constant over time
$(LES)/fig10.png: $(LES)/dyn-smag/history.csv $(PLOTTING)
	$(PLOT) history $@ $(TITLE) cs dyn-smag=$<

## claims      the measurements behind each of the paper's claims, from the runs of fig3: seconds
.PHONY: claims
claims: $(OUT)/dns-claims.csv $(LES)/paper-claims.csv
	@$(show_table) $< && echo && $(show_table) $(word 2,$^)
CLAIMS := $(wildcard scripts/claims/*.py) $(PLOTTING)

named_dns = re$1-n$(call size,$2)-$3=$(call dns,$1,$2,$3)/history.csv
DNS_RUNS := $(foreach scheme,spectral wavelet,$(call named_dns,280,128,$(scheme))) \
	$(call named_dns,1600,512,spectral) $(foreach scheme,spectral wavelet,$(call named_dns,1600,256,$(scheme)))
$(OUT)/dns-claims.csv: $(call paths,$(DNS_RUNS)) $(CLAIMS)
	$(SCRIPT) claims.dns $(DNS_RUNS) >$@

# Scores the runs $2 on $1³, and adds what the claims are about.
measured = $(foreach table,spectra.csv wavelet-spectra.csv,$(call files,$(call les,$1),$2,$(table))) \
	$(DNS_TABLES) $(WAVELET_DNS) $(BIN)/les-score $(CLAIMS)
measure = $(call score,$1) $(call files,$(@D),$2,history.csv) | \
	$(SCRIPT) claims.les $(@D) $1 $(DNS) $(WAVELET_DNS) >$@

$(LES)/paper-claims.csv: $(call measured,$(N),$(PAPER_MODELS))
	$(call measure,$(N),$(PAPER_MODELS))

## sensitivity each model against its step, gain, drift, stopping rule and grid: 25 minutes
sensitivity: $(LES)/sensitivity.png $(LES)/strength.png
# τ = 0.04 is a time step, as the paper has it, and 0.137 is its mean Cs.
VARIATIONS = $(PAPER_MODELS) $(PAPER_MODELS:%=%+cfl_0.35) \
	$(addprefix spatial+tau_,0.00015 0.0024 0.04) $(addprefix temporal+tau_,0.01 0.16) \
	spatial-dynamic temporal-dynamic spatial-levels temporal-levels \
	$(foreach model,spatial temporal opt-ss,$(model)+drift_none $(model)+drift_raw) \
	$(addprefix opt-ss+set_weight@,1 10) $(addprefix opt-ss+iterations_,1 3 20) \
	smagorinsky+cs_0.137 $(VARIATIONS.$(PAPER_SCHEME))
VARIATIONS.spectral := $(addsuffix +test-filter_wavelet,dyn-smag opt-ss)
VARIATIONS.wavelet := $(addsuffix +test-filter_sharp,dyn-smag opt-ss) \
	$(PAPER_MODELS:%=%+degree_2)
OTHER_GRIDS := $(call size,32) $(call size,128)
# Single precision halves the cost. A standard run in it shows what that alone changes.
RUNS.$(call size,32) := $(PAPER_MODELS)
# A run on 128³ costs sixteen on 64³, so one tensor stands for the three.
RUNS.$(call size,128) := $(addsuffix +precision_f32,none dyn-smag spatial)
RUNS.$(N) := $(PAPER_MODELS) $(VARIATIONS:%=%+precision_f32)

$(call les,%)/variations.csv: $$(call measured,$$*,$$(RUNS.$$*))
	$(call measure,$*,$(RUNS.$*))

GRID_SCORES := $(foreach n,$(N) $(filter-out $(N),$(OTHER_GRIDS)),$n=$(call les,$n)/variations.csv)
$(LES)/sensitivity.png: $(call paths,$(GRID_SCORES)) $(PLOTTING)
	$(PLOT) sensitivity $@ $(TITLE) $(GRID_SCORES)
$(LES)/strength.png: $(LES)/variations.csv $(PLOTTING)
	$(PLOT) strength $@ $(TITLE) $(N)=$<

## validate    our runs against published data, with REFERENCE=dir (see docs/validation.md): 1 minute
published = $(or $(REFERENCE),$(error give REFERENCE=dir, the folder of published data that docs/validation.md describes))/$1
VALIDATED := 512=$(call dns,1600,512,spectral)/history.csv 256=$(call dns,1600,256,spectral)/history.csv \
	wavelet=$(call dns,1600,256,wavelet)/history.csv \
	re400=$(call dns,400,96,spectral)/history.csv re800=$(call dns,800,128,spectral)/history.csv \
	re3000=$(call dns,3000,640,spectral)/history.csv forced=data/forced-n256/mean-spectrum.csv \
	les=$(OUT)/re1600-n$(N)-spectral/none/history.csv
PUBLISHED_HISTORIES := tgv_re1600_workshop_512.dat tgv_re400_brachet.txt tgv_re800_brachet.txt \
	tgv_re3000_brachet.txt tgv_re1600_flexi_64.csv

.PHONY: published-data
published-data:
	@ls $(foreach file,$(PUBLISHED_HISTORIES) cbc_table3.txt jhtdb_isotropic1024_spectrum.txt,"$(call published,$(file))") >/dev/null

validate: published-data $(call paths,$(VALIDATED)) $$(CBC)/dyn-smag/spectra.csv $$(CBC)/measured.csv $(BIN)/les-score $(PLOTTING)
	$(SCRIPT) validate $(BIN)/les-score "$(REFERENCE)" $(OUT)/validation.png $(VALIDATED) cbc=$(CBC) $(if $(QUICK),--no-limits)
