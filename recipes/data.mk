# The tables in data/ and the figures in docs/, from the runs that made them.

KEPT := re1600-n512-spectral/history.csv re1600-n512-spectral/spectra.csv \
	re1600-n256-spectral/history.csv re1600-n256-spectral/wavelet-spectra.csv \
	re1600-n256-wavelet/history.csv re280-n128-spectral/history.csv re280-n128-wavelet/history.csv \
	re400-n96-spectral/history.csv re800-n128-spectral/history.csv
DATA ?= data

# Ten digits are more than any run is good for, and halve the size.
shorten := awk -F, -v OFS=, 'NR > 1 { for (i = 1; i <= NF; i++) $$i = sprintf("%.10g", $$i) } 1'
made = $(OUT)/$(dir $1)dns/$(notdir $1)
keep = for table in $1; do \
	mkdir -p $(DATA)/$${table%/*} && \
	$(shorten) $(OUT)/$${table%/*}/dns/$${table\#*/} >$(DATA)/$$table.partial && \
	mv $(DATA)/$$table.partial $(DATA)/$$table || exit; done

.PHONY: reference data results
## reference   recomputes the 512³ DNS in data/: 20 minutes, 7 GiB of memory and 13 GiB of disk
reference: $(foreach table,$(wordlist 1,2,$(KEPT)),$(call made,$(table)))
	@$(call keep,$(wordlist 1,2,$(KEPT)))

## data        recomputes every DNS in data/: 50 minutes
data: $(foreach table,$(KEPT),$(call made,$(table)))
	@$(call keep,$(KEPT))

## results     all that docs/results.md shows, for both schemes, into docs/figures and data/: an hour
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
