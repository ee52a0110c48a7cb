# The tables in data/, from the runs that made them.

KEPT := re1600-n512-spectral/history.csv re1600-n512-spectral/spectra.csv \
	re1600-n256-spectral/history.csv re1600-n256-spectral/wavelet-spectra.csv \
	re280-n128-spectral/history.csv re280-n128-wavelet/history.csv \
	re400-n96-spectral/history.csv re800-n128-spectral/history.csv
DATA ?= data

# Ten digits are more than any run is good for, and halve the size.
shorten := awk -F, -v OFS=, 'NR > 1 { for (i = 1; i <= NF; i++) $$i = sprintf("%.10g", $$i) } 1'
made = $(OUT)/$(dir $1)dns/$(notdir $1)
keep = for table in $1; do \
	mkdir -p $(DATA)/$${table%/*} && \
	$(shorten) $(OUT)/$${table%/*}/dns/$${table\#*/} >$(DATA)/$$table.partial && \
	mv $(DATA)/$$table.partial $(DATA)/$$table || exit; done

.PHONY: reference data
## reference   recomputes the 512³ DNS in data/: 20 minutes, 7 GiB of memory and 13 GiB of disk
reference: $(foreach table,$(wordlist 1,2,$(KEPT)),$(call made,$(table)))
	@$(call keep,$(wordlist 1,2,$(KEPT)))

## data        recomputes every DNS in data/: 30 minutes
data: $(foreach table,$(KEPT),$(call made,$(table)))
	@$(call keep,$(KEPT))
