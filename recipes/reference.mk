# The DNS that the runs are compared with.

# The folder of each DNS, by its Reynolds number and its grid. RECOMPUTE=1 runs them afresh.
ifeq ($(RECOMPUTE)$(QUICK),)
STORE := data
LEAF :=
else
STORE := $(OUT)
LEAF := /dns
endif
DNS_280 := $(STORE)/re280-n$(N128)-spectral$(LEAF)
DNS_280_WAVELET := $(STORE)/re280-n$(N128)-wavelet$(LEAF)
DNS_400 := $(STORE)/re400-n$(N96)-spectral$(LEAF)
DNS_800 := $(STORE)/re800-n$(N128)-spectral$(LEAF)
DNS_1600 := $(STORE)/re1600-n$(N512)-spectral$(LEAF)
DNS_1600_COARSER := $(STORE)/re1600-n$(N256)-spectral$(LEAF)
DNS_1600_WAVELET := $(STORE)/re1600-n$(N256)-wavelet$(LEAF)
DNS_3000 := $(STORE)/re3000-n$(if $(QUICK),32,640)-spectral$(LEAF)

# The DNS of your flow is run unless data/ has it.
N_DNS ?= $(if $(filter 1600,$(RE)),$(N512),$(N256))
DNS := $(OUT)/re$(RE)-n$(N_DNS)-spectral/dns
ifneq ($(wildcard $(STORE)/re$(RE)-n$(N_DNS)-spectral/spectra.csv),)
DNS := $(STORE)/re$(RE)-n$(N_DNS)-spectral
endif
WAVELET_DNS := $(or $(wildcard $(STORE)/re$(RE)-n$(N256)-spectral/wavelet-spectra.csv), \
	$(OUT)/re$(RE)-n$(N256)-spectral/dns/wavelet-spectra.csv)

# With little left at its cutoff, a DNS can take longer steps. The 512³ one keeps (2/3·512)³ modes.
FLAGS.dns = --cfl 1 $(FLAGS.dns.$(RUN_SCHEME)) $(if $(filter 512,$(RUN_N)),--dealias 2/3)
FLAGS.dns.spectral = --symmetry taylor-green --bands 32,64,128
FLAGS.dns.wavelet = --precision f32

# A field of a DNS has up to 3 GiB, which is too much to pipe at every step. Its curves are its history.
$(OUT)/%/dns/history.csv: $(OUT)/%/dns/run.stamp $(BIN)/tg-init $(BIN)/les-step
	@$(IS_SAVED) || rm -rf $(@D)/snapshots
	{ $(IS_SAVED) || $(TG_INIT) --n $(RUN_N); } | \
	    $(LES_STEP) $$($(RESUME)) --re $(RUN_RE) --scheme $(RUN_SCHEME) $(FLAGS.dns) --t-end $(T_END) \
	    --snapshots $(@D)/snapshots --at $(SPECTRUM_TIMES) \
	    --checkpoint $(@D)/checkpoint.npz --history $(@D)/history.part -o /dev/null
	@mv $(@D)/history.part $@ && rm $(@D)/checkpoint.npz

# The flags of les-score for runs on GRID³. It scores the shells from 2 to two below the last.
GRID = $(N)
AGAINST_DNS = --reference $(DNS)/history.csv --reference-spectra $(DNS)/spectra.csv \
	--shells 2,$$(($(GRID) / 2 - 2))
SCORING := $(DNS)/history.csv $(DNS)/spectra.csv $(BIN)/les-score $(CHOICES)
