# The tables in data/ and the figures in docs/, from the runs that made them.

ifneq ($(and $(COMMANDS),$(filter results data reference,$(MAKECMDGOALS))),)
$(error `make $(MAKECMDGOALS)` rewrites the results that are kept in data/, so it cannot use $(COMMANDS): try `make figures`)
endif

FINEST := re1600-n512-spectral/history.csv re1600-n512-spectral/spectra.csv
KEPT := $(FINEST) \
	re1600-n256-spectral/history.csv re1600-n256-spectral/wavelet-spectra.csv \
	re1600-n256-wavelet/history.csv re280-n128-spectral/history.csv re280-n128-wavelet/history.csv \
	re400-n96-spectral/history.csv re800-n128-spectral/history.csv \
	re3000-n640-spectral/history.csv re3000-n640-spectral/spectra.csv
DATA ?= data

# Ten digits are more than any run is good for, and halve the size.
SHORTEN := awk -F, -v OFS=, 'NR > 1 { for (i = 1; i <= NF; i++) $$i = sprintf("%.10g", $$i) } 1'

# The vortex at Re 3000 needs its finest grid only from t = 4. While it is still smooth, a fine grid
# is also unstable at a --cfl that suits the turbulence.
RE3000 := $(OUT)/re3000-n640-spectral/dns
RE3000_RUN = $(BIN)/les-step --re 3000 --symmetry taylor-green --dealias 2/3 --precision f32 --bands 32,64,128

$(RE3000)/smooth.npy: $(BIN)/tg-init $(BIN)/les-step
	@mkdir -p $(@D)
	$(BIN)/tg-init --n $(if $(QUICK),32,384) | $(RE3000_RUN) --cfl 0.8 --t-end 4 --history $(@D)/smooth.csv -o $@

$(RE3000)/history.csv: $(RE3000)/smooth.npy $(BIN)/field-filter
	{ $(IS_SAVED) || $(BIN)/field-filter $< --n $(if $(QUICK),32,640) --precision f32; } | $(RE3000_RUN) $$($(RESUME)) \
	    --cfl 1 --t-end 10 --snapshots $(@D)/snapshots --at 7.91,9,9.61 \
	    --checkpoint $(@D)/checkpoint.npz --history $(@D)/turbulent.csv -o /dev/null
	awk -F, -v OFS=, 'NR == FNR || FNR > 2 { if (NR > 1) $$1 = step++; print }' $(@D)/smooth.csv $(@D)/turbulent.csv >$@
	@rm $(@D)/checkpoint.npz

.PHONY: reference data results
## reference   recomputes the 512³ DNS in data/: 20 minutes, 7 GiB of memory and 13 GiB of disk
## data        recomputes every DNS of the vortex in data/: 75 minutes, and 22 GiB of memory
reference: TABLES = $(FINEST)
reference: $(addprefix $(OUT)/,$(subst /,/dns/,$(FINEST)))
data: TABLES = $(KEPT)
data: $(addprefix $(OUT)/,$(subst /,/dns/,$(KEPT)))
reference data:
	set -e; for table in $(TABLES); do \
	    mkdir -p $(DATA)/$$(dirname $$table); \
	    $(SHORTEN) $(OUT)/$${table/\//\/dns\/} >$(DATA)/$$table.partial; \
	    mv $(DATA)/$$table.partial $(DATA)/$$table; done

## results     all that docs/paper.md shows, for both schemes, into docs/figures and data/: an hour
# Another flow or grid, such as QUICK's, must not replace the manual's results.
ifeq ($(RE)-$(N),1600-64)
PICTURES := docs/figures
SWEEP_TABLES := $(DATA)/sensitivity
else
PICTURES := $(OUT)/results
SWEEP_TABLES := $(OUT)/results
endif
results:
	$(MAKE) SCHEME=wavelet figures claims sensitivity
	$(MAKE) SCHEME=spectral figures claims sensitivity
	$(MAKE) channel
	@mkdir -p $(PICTURES) $(SWEEP_TABLES)
	cp $(OUT)/channel/figure.png $(PICTURES)/channel.png
	cp $(OUT)/fig{1,2}.png $(OUT)/re$(RE)-n$(N)-wavelet/fig{3..10}.png $(PICTURES)
	for scheme in wavelet spectral; do runs=$(OUT)/re$(RE)-n$(N)-$$scheme && \
	    cp $$runs/sensitivity.png $(PICTURES)/sensitivity-$$scheme.png && \
	    cp $$runs/strength.png $(PICTURES)/strength-$$scheme.png && \
	    cp $$runs/sensitivity.csv $(SWEEP_TABLES)/$$scheme.csv || exit; done
