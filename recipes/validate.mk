# Our runs against published data, which the user supplies.

.PHONY: validate
## validate    our runs against published data, with REFERENCE=dir (see data/README.md): 1 minute
published = $(or $(REFERENCE),$(error give REFERENCE=dir, the folder of published data that data/README.md describes))/$1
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
