# Our runs against published data, which the user supplies.

# The folder that data/README.md describes.
PUBLISHED = $(or $(REFERENCE),$(error give REFERENCE=dir, the folder of published data that data/README.md describes))

.PHONY: validate published-data
published-data:
	@ls "$(PUBLISHED)"/{tgv_re1600_{workshop_512.dat,flexi_64.csv},tgv_re{400,800,3000}_brachet.txt} \
	    "$(PUBLISHED)"/{cbc_table3.txt,jhtdb_isotropic1024_spectrum.txt} >/dev/null

## validate    our runs against published data, with REFERENCE=dir (see data/README.md): 1 minute
PLAIN_LES := $(OUT)/re1600-n$(N)-spectral/none
VALIDATED := $(DNS_1600) $(DNS_1600_COARSER) $(DNS_1600_WAVELET) $(DNS_400) $(DNS_800) $(DNS_3000) $(PLAIN_LES)
validate: published-data $(VALIDATED:%=%/history.csv) $(CBC)/dyn-smag/spectra.csv $(CBC)/measured.csv $(PLOTTING)
	$(SCRIPT) validate "$(PUBLISHED)" $(OUT)/validation.png \
	    512=$(DNS_1600)/history.csv 256=$(DNS_1600_COARSER)/history.csv wavelet=$(DNS_1600_WAVELET)/history.csv \
	    re400=$(DNS_400)/history.csv re800=$(DNS_800)/history.csv re3000=$(DNS_3000)/history.csv \
	    forced=data/forced-n256/mean-spectrum.csv les=$(PLAIN_LES)/history.csv cbc=$(CBC) \
	    channel=data/channel/profiles.csv $(if $(QUICK),--no-limits)
