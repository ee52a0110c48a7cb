# The tables in data/ and the figures in docs/, from the runs that made them.

KEPT := re1600-n512-spectral/history.csv re1600-n512-spectral/spectra.csv \
	re1600-n256-spectral/history.csv re1600-n256-spectral/wavelet-spectra.csv \
	re1600-n256-wavelet/history.csv re280-n128-spectral/history.csv re280-n128-wavelet/history.csv \
	re400-n96-spectral/history.csv re800-n128-spectral/history.csv \
	re3000-n640-spectral/history.csv re3000-n640-spectral/spectra.csv
DATA ?= data

# Ten digits are more than any run is good for, and halve the size.
shorten := awk -F, -v OFS=, 'NR > 1 { for (i = 1; i <= NF; i++) $$i = sprintf("%.10g", $$i) } 1'
made = $(OUT)/$(dir $1)dns/$(notdir $1)
keep = for table in $1; do \
	mkdir -p $(DATA)/$${table%/*} && \
	$(shorten) $(OUT)/$${table%/*}/dns/$${table\#*/} >$(DATA)/$$table.partial && \
	mv $(DATA)/$$table.partial $(DATA)/$$table || exit; done

# The vortex at Re 3000 needs its finest grid only from t = 4. While it is still smooth, a fine grid
# is also unstable at a --cfl that suits the turbulence.
RE3000 := $(OUT)/re3000-n640-spectral/dns
re3000_run = $(BIN)/les-step --re 3000 --symmetry taylor-green --dealias 2/3 --precision f32 --bands 32,64,128

$(RE3000)/smooth.npy: $(BIN)/tg-init $(BIN)/les-step
	@mkdir -p $(@D)
	$(BIN)/tg-init --n $(call size,384) | $(re3000_run) --cfl 0.8 --t-end 4 --history $(@D)/smooth.csv -o $@

$(RE3000)/history.csv: $(RE3000)/smooth.npy $(BIN)/field-filter
	$(if $(has_checkpoint),$(re3000_run) --resume $(@D)/checkpoint.npz, \
	    $(BIN)/field-filter $< --n $(call size,640) --precision f32 | $(re3000_run) --t0 4) \
	    --cfl 1 --t-end 10 --snapshots $(@D)/snapshots --at 7.91,9,9.61 \
	    --checkpoint $(@D)/checkpoint.npz --history $(@D)/turbulent.csv -o /dev/null
	awk -F, -v OFS=, 'NR == FNR || FNR > 2 { if (NR > 1) $$1 = step++; print }' $(@D)/smooth.csv $(@D)/turbulent.csv >$@
	@rm $(@D)/checkpoint.npz

.PHONY: reference data results
## reference   recomputes the 512³ DNS in data/: 20 minutes, 7 GiB of memory and 13 GiB of disk
reference: $(foreach table,$(wordlist 1,2,$(KEPT)),$(call made,$(table)))
	@$(call keep,$(wordlist 1,2,$(KEPT)))

## data        recomputes every DNS of the vortex in data/: 75 minutes, and 22 GiB of memory
data: $(foreach table,$(KEPT),$(call made,$(table)))
	@$(call keep,$(KEPT))

## results     all that docs/paper.md shows, for both schemes, into docs/figures and data/: an hour
# Another flow or grid, such as QUICK's, must not replace the manual's results.
IS_PAPER_CASE := $(filter 1600-64,$(RE)-$(N))
PICTURES := $(if $(IS_PAPER_CASE),docs/figures,$(OUT)/results)
TABLES := $(if $(IS_PAPER_CASE),$(DATA)/sensitivity,$(OUT)/results)
results:
	$(MAKE) SCHEME=wavelet figures claims sensitivity
	$(MAKE) SCHEME=spectral figures claims sensitivity
	@mkdir -p $(PICTURES) $(TABLES)
	cp $(OUT)/fig{1,2}.png $(OUT)/re$(RE)-n$(N)-wavelet/fig{3..10}.png $(PICTURES)
	for scheme in wavelet spectral; do runs=$(OUT)/re$(RE)-n$(N)-$$scheme && \
	    cp $$runs/sensitivity.png $(PICTURES)/sensitivity-$$scheme.png && \
	    cp $$runs/strength.png $(PICTURES)/strength-$$scheme.png && \
	    cp $$runs/sensitivity.csv $(TABLES)/$$scheme.csv || exit; done
