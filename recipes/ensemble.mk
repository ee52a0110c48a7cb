# A blob of dye in the Taylor-Green flow, carried by a noise: realisations, and the mean equation.

MEMBERS ?= $(if $(QUICK),3,64)
N_ENSEMBLE := $(call size,24)
ENSEMBLE := $(OUT)/ensemble-n$(N_ENSEMBLE)
MEMBER_FILES := $(foreach seed,$(shell seq $(MEMBERS)),$(ENSEMBLE)/member-$(seed).npy)
carry = $(BIN)/tg-init --n $(N_ENSEMBLE) | $(BIN)/les-step --re 100 --t-end 2 --threads 1 \
	--scalar $(ENSEMBLE)/blob.npy --scalar-output $@ -o /dev/null

$(ENSEMBLE)/blob.npy: scripts/blob.py $(VENV)/plotting
	@mkdir -p $(@D)
	$(SCRIPT) blob $(N_ENSEMBLE) >$@

$(ENSEMBLE)/noise.npy: $(BIN)/noise-modes
	@mkdir -p $(@D)
	$(BIN)/noise-modes --n $(N_ENSEMBLE) --band 1,1 --gamma 0.05 -o $@

$(ENSEMBLE)/member-%.npy: $(ENSEMBLE)/noise.npy $(ENSEMBLE)/blob.npy $(BIN)/tg-init $(BIN)/les-step
	$(carry) --noise $< --seed $*

$(ENSEMBLE)/expected.npy: $(ENSEMBLE)/noise.npy $(ENSEMBLE)/blob.npy $(addprefix $(BIN)/,tg-init les-step var-tensor)
	$(BIN)/var-tensor $< --model modes -o $(@D)/a.npy
	$(carry) --variance $(@D)/a.npy

$(ENSEMBLE)/mean-of-$(MEMBERS).npy: $(MEMBER_FILES) $(BIN)/field-stats
	$(BIN)/field-stats $(ENSEMBLE)/member-{1..$(MEMBERS)}.npy --variance $(@D)/variance-of-$(MEMBERS).npy -o $@

$(ENSEMBLE)/figure-of-$(MEMBERS).png: $(ENSEMBLE)/mean-of-$(MEMBERS).npy $(ENSEMBLE)/expected.npy $(PLOTTING)
	$(PLOT) ensemble $@ --title 'A scalar on $(N_ENSEMBLE)³ with the spectral scheme, $(MEMBERS) realisations' $(ENSEMBLE)/member-1.npy $(wordlist 1,2,$^) $(@D)/variance-of-$(MEMBERS).npy

.PHONY: ensemble
## ensemble    a scalar under random transport, MEMBERS=64 runs that make -j shares out: 1 minute
ensemble: $(ENSEMBLE)/figure-of-$(MEMBERS).png $(BIN)/field-diff
	@echo "The ensemble mean against the mean equation:"
	@$(BIN)/field-diff $(ENSEMBLE)/mean-of-$(MEMBERS).npy $(ENSEMBLE)/expected.npy
