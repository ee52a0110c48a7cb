# The paper's figures, one target each. Every one gives a PNG, a PDF and the CSV behind them.
# The rules that make a run's energy.csv, germano.csv and spectra are in the Makefile.
# A curve takes the name of its folder, unless it is given as NAME=FILE. `les-plot --help` has the flags.

# The paper's scheme is the wavelet one, unless you give SCHEME.
PAPER_SCHEME := $(if $(filter file,$(origin SCHEME)),wavelet,$(SCHEME))
LES := $(OUT)/re$(RE)-n$(N)-$(PAPER_SCHEME)
TITLE := Taylor-Green, Re $(RE): LES on $(N)³, $(PAPER_SCHEME) scheme$(REPLACED:%=, % replaced)
SHOWN := $(PAPER_MODELS) $(OWN_MODEL)

.PHONY: figures fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9 fig10 claims
## figures     fig1 to fig10, with the wavelet scheme unless SCHEME=spectral: 5 minutes
figures: fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9 fig10

## fig1        Re 280 on 128³, wavelet against spectral: seconds, or a minute with RECOMPUTE=1
fig1: $(OUT)/fig1.png
$(OUT)/fig1.png: $(DNS_280)/history.csv $(DNS_280_WAVELET)/history.csv $(PLOTTING)
	$(VENV)/bin/les-plot spectral@$(N128)=$< wavelet@$(N128)=$(DNS_280_WAVELET)/history.csv --columns energy,eps_s \
	    --paper --title 'DNS of the Taylor-Green vortex at Re 280' $(CSV_PDF_PNG)

## fig2        Re 1600, both schemes on 256³ and the 512³ reference: seconds, or 45 minutes with RECOMPUTE=1
fig2: $(OUT)/fig2.png
$(OUT)/fig2.png: $(DNS_1600)/history.csv $(DNS_1600_COARSER)/history.csv $(DNS_1600_WAVELET)/history.csv $(PLOTTING)
	$(VENV)/bin/les-plot dns@$(N512)=$< spectral@$(N256)=$(DNS_1600_COARSER)/history.csv \
	    wavelet@$(N256)=$(DNS_1600_WAVELET)/history.csv --columns energy,eps_s \
	    --paper --title 'DNS of the Taylor-Green vortex at Re 1600; the reference is spectral' $(CSV_PDF_PNG)

## fig3        energy and eps_s of the four models on 64³: 4 minutes, shared by fig3 to fig9
fig3: $(LES)/fig3.png
FIG3 := $(SHOWN:%=$(LES)/%/energy.csv)
$(LES)/fig3.png: $(DNS)/history.csv $(FIG3) $(PLOTTING)
	$(VENV)/bin/les-plot dns=$< $(FIG3) --columns energy,eps_s --paper --title '$(TITLE)' $(CSV_PDF_PNG)

## fig4        energy and −dE/dt of spatial and dyn-smag: seconds after fig3, as are the next five
fig4: $(LES)/fig4.png
FIG4_MODELS := none dyn-smag $(SPATIAL) $(OWN_MODEL)
FIG4 := $(FIG4_MODELS:%=$(LES)/%/energy.csv)
$(LES)/fig4.png: $(DNS)/history.csv $(FIG4) $(PLOTTING)
	$(VENV)/bin/les-plot dns=$< $(FIG4) --columns energy,eps_total --paper --title '$(TITLE)' $(CSV_PDF_PNG)

## fig5        energy and −dE/dt of temporal and opt-ss
fig5: $(LES)/fig5.png
FIG5_MODELS := none $(TEMPORAL) $(OPT_SS) $(OWN_MODEL)
FIG5 := $(FIG5_MODELS:%=$(LES)/%/energy.csv)
$(LES)/fig5.png: $(DNS)/history.csv $(FIG5) $(PLOTTING)
	$(VENV)/bin/les-plot dns=$< $(FIG5) --columns energy,eps_total --paper --title '$(TITLE)' $(CSV_PDF_PNG)

## fig6 fig7   Fourier spectra at t = 7.91 and 9, and at 9.61 and 14.7
fig6: $(LES)/fig6.png
FOURIER := $(SHOWN:%=$(LES)/%/spectra.csv)
$(LES)/fig6.png: $(DNS)/spectra.csv $(FOURIER) $(PLOTTING)
	$(VENV)/bin/les-plot dns=$< $(FOURIER) --time 7.91,9 --cutoff $$(($(N) / 2 - 1)) \
	    --paper --title '$(TITLE)' $(CSV_PDF_PNG)

fig7: $(LES)/fig7.png
$(LES)/fig7.png: $(DNS)/spectra.csv $(FOURIER) $(PLOTTING)
	$(VENV)/bin/les-plot dns=$< $(FOURIER) --time 9.61,14.7 --cutoff $$(($(N) / 2 - 1)) \
	    --paper --title '$(TITLE)' $(CSV_PDF_PNG)

## fig8 fig9   wavelet spectra at the same times, against the 256³ DNS
fig8: $(LES)/fig8.png
WAVELET := $(SHOWN:%=$(LES)/%/wavelet-spectra.csv)
$(LES)/fig8.png: $(WAVELET_DNS) $(WAVELET) $(PLOTTING)
	$(VENV)/bin/les-plot dns=$< $(WAVELET) --time 7.91,9 --cutoff $$(($(N) / 2)) \
	    --paper --title 'Wavelet spectra. $(TITLE)' $(CSV_PDF_PNG)

fig9: $(LES)/fig9.png
$(LES)/fig9.png: $(WAVELET_DNS) $(WAVELET) $(PLOTTING)
	$(VENV)/bin/les-plot dns=$< $(WAVELET) --time 9.61,14.7 --cutoff $$(($(N) / 2)) \
	    --paper --title 'Wavelet spectra. $(TITLE)' $(CSV_PDF_PNG)

## fig10       the dynamic Smagorinsky constant over time: 1 minute
fig10: $(LES)/fig10.png
$(LES)/fig10.png: $(LES)/dyn-smag/germano.csv $(PLOTTING)
	$(VENV)/bin/les-plot $< --columns cs --paper --title '$(TITLE)' $(CSV_PDF_PNG)

# ---- The paper's claims -------------------------------------------------------------------------
## claims      the measurements behind the paper's claims, from the runs of fig3 and a control: 1 minute more
claims: $(OUT)/dns-claims.csv $(LES)/paper-claims.csv
	@$(SHOW_TABLE) $(OUT)/dns-claims.csv && echo && $(SHOW_TABLE) $(LES)/paper-claims.csv
CLAIMS := $(wildcard scripts/claims/*.py) $(PLOTTING)

PAPER_DNS := $(DNS_280) $(DNS_280_WAVELET) $(DNS_1600) $(DNS_1600_COARSER) $(DNS_1600_WAVELET)
$(OUT)/dns-claims.csv: $(PAPER_DNS:%=%/history.csv) $(CLAIMS)
	$(SCRIPT) claims.dns $(PAPER_DNS) >$@

# The control is Smagorinsky's model, turned down until it is about as strong as the tensors.
CLAIM_MODELS := $(PAPER_MODELS) smagorinsky+cs_0.07 $(OWN_MODEL)
CLAIM_RUNS := $(CLAIM_MODELS:%=$(LES)/%)
$(LES)/paper-claims.csv: $(CLAIM_RUNS:%=%/spectra.csv) $(CLAIM_RUNS:%=%/wavelet-spectra.csv) $(WAVELET_DNS) $(SCORING) $(CLAIMS)
	$(BIN)/les-score $(CLAIM_RUNS:%=%/history.csv) $(AGAINST_DNS) --whole | \
	    $(SCRIPT) claims.les $(@D) $(N) $(DNS) $(WAVELET_DNS) --peak >$@
