# A blob of dye in the Taylor-Green flow, carried by a noise: realisations, and the mean equation.

MEMBERS ?= $(if $(QUICK),3,64)
N_ENSEMBLE := $(N24)
ENSEMBLE := $(OUT)/ensemble-n$(N_ENSEMBLE)
MEMBER_FILES := $(shell seq -f '$(ENSEMBLE)/member-%.0f.npy' $(MEMBERS))
CARRY = $(BIN)/tg-init --n $(N_ENSEMBLE) | $(BIN)/les-step --re 100 --t-end 2 --threads 1 \
	--scalar $(ENSEMBLE)/blob.npy --scalar-output $@ -o /dev/null

$(ENSEMBLE)/blob.npy: scripts/blob.py $(VENV)/plotting
	@mkdir -p $(@D)
	$(SCRIPT) blob $(N_ENSEMBLE) >$@

$(ENSEMBLE)/noise.npy: $(BIN)/noise-modes
	@mkdir -p $(@D)
	$(BIN)/noise-modes --n $(N_ENSEMBLE) --band 1,1 --gamma 0.05 -o $@

$(ENSEMBLE)/member-%.npy: $(ENSEMBLE)/noise.npy $(ENSEMBLE)/blob.npy $(BIN)/tg-init $(BIN)/les-step
	$(CARRY) --noise $< --seed $*

$(ENSEMBLE)/expected.npy: $(ENSEMBLE)/noise.npy $(ENSEMBLE)/blob.npy $(addprefix $(BIN)/,tg-init les-step var-tensor)
	$(BIN)/var-tensor $< --model modes -o $(@D)/a.npy
	$(CARRY) --variance $(@D)/a.npy

$(ENSEMBLE)/mean-of-$(MEMBERS).npy: $(MEMBER_FILES) $(BIN)/field-stats
	$(BIN)/field-stats $(ENSEMBLE)/member-{1..$(MEMBERS)}.npy --variance $(@D)/variance-of-$(MEMBERS).npy -o $@

$(ENSEMBLE)/figure-of-$(MEMBERS).png: $(ENSEMBLE)/mean-of-$(MEMBERS).npy $(ENSEMBLE)/expected.npy scripts/dye.py $(PLOTTING)
	$(SCRIPT) dye 'A scalar on $(N_ENSEMBLE)³ with the spectral scheme, $(MEMBERS) realisations' \
	    $(@D)/member-1.npy $< $(@D)/expected.npy $(@D)/variance-of-$(MEMBERS).npy $(@:.png=.csv) $(@:.png=.pdf) $@

.PHONY: ensemble
## ensemble    a scalar under random transport, MEMBERS=64 runs that make -j shares out: 1 minute
ensemble: $(ENSEMBLE)/figure-of-$(MEMBERS).png $(BIN)/field-diff
	@echo "The ensemble mean against the mean equation:"
	@$(BIN)/field-diff $(ENSEMBLE)/mean-of-$(MEMBERS).npy $(ENSEMBLE)/expected.npy

# ---- Two ensembles forecast a DNS of forced turbulence, on a grid four times coarser -------------
FORECAST := $(OUT)/forecast
FORECAST_FLOW := --nu 0.0027 --forcing 0.1 --precision f32
FORECAST_MEMBERS := $(if $(QUICK),3,20)
FORECAST_TIMES := --duration $(if $(QUICK),2,6) --every 0.25
TRUE_RUN = $(BIN)/les-step $(FORECAST_FLOW) --dealias phase-shift --cfl 1.2
TO_FORECAST_GRID = $(BIN)/field-filter --n $(N32)

$(FORECAST)/dns.npy: data/forced-n256/start-n64.npy $(BIN)/field-filter $(BIN)/les-step
	@mkdir -p $(@D)
	$(BIN)/field-filter $< --n $(N128) | $(TRUE_RUN) --t0 -1.5 --t-end 0 -o $@

$(FORECAST)/truth.npy: $(FORECAST)/dns.npy
	$(TRUE_RUN) $< $(FORECAST_TIMES) --snapshots - -o /dev/null | $(TO_FORECAST_GRID) -o $@
	@rm -rf $(FORECAST)/stochastic $(FORECAST)/perturbed

$(FORECAST)/stochastic.csv: METHOD = -- --stochastic
$(FORECAST)/perturbed.csv: METHOD = --perturb 0.05 -- --model dyn-smag
$(FORECAST)/stochastic.csv $(FORECAST)/perturbed.csv: $(FORECAST)/%.csv: $(FORECAST)/truth.npy $(BIN)/les-ensemble $(BIN)/ensemble-score
	$(TO_FORECAST_GRID) $(FORECAST)/dns.npy | \
	    $(BIN)/les-ensemble --members $(FORECAST_MEMBERS) --folder $(@D)/$* $(FORECAST_TIMES) $(METHOD) $(FORECAST_FLOW) | \
	    $(BIN)/ensemble-score --members $(FORECAST_MEMBERS) --truth $< --ranks $(@D)/$*-ranks.csv -o $@

$(FORECAST)/figure.png: $(FORECAST)/stochastic.csv $(FORECAST)/perturbed.csv $(PLOTTING)
	$(VENV)/bin/les-plot stochastic=$(@D)/stochastic.csv perturbed=$(@D)/perturbed.csv \
	    stochastic=$(@D)/stochastic-ranks.csv perturbed=$(@D)/perturbed-ranks.csv \
	    --time 2 --title '$(FORECAST_MEMBERS) forecasts on $(N32)³ against a DNS' -o $@

.PHONY: forecast
## forecast    a stochastic ensemble and a perturbed one, scored against a DNS: 3 minutes
forecast: $(FORECAST)/figure.png
	@for name in stochastic perturbed; do echo $$name; awk 'NR == 1 || NR % 4 == 2' $(FORECAST)/$$name.csv | $(SHOW_TABLE); done
	@echo "The figure is $<"
