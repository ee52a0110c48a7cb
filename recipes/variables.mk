# Which variables each goal uses, so that none is ignored in silence.

$(call refuse_unsafe,VENV PEERS DATA N RE SCHEME N_DNS PAPER_SCHEME FILTER MOVIE_MODEL MEMBERS)

GOALS := $(or $(MAKECMDGOALS),main)
COMMANDS := $(strip $(REPLACED) $(foreach name,VARIANCE_CMD CLOSURE_CMD,$(if $($(name)),$(name))))
GIVEN := $(COMMANDS) $(filter N RE SCHEME RECOMPUTE CLOSURE_KIND,$(COMMAND_LINE))

CLOSURE := VARIANCE_CMD CLOSURE_CMD $(if $(CLOSURE_CMD),CLOSURE_KIND)
ONE_RUN := N RE SCHEME TG_INIT LES_STEP
ALL_RUNS := $(ONE_RUN) VAR_TENSOR $(CLOSURE) RECOMPUTE

USES.main := $(ALL_RUNS) ENERGY SPECTRUM
USES.compare := $(USES.main)
USES.figures := $(USES.main) GERMANO
$(foreach goal,fig1 fig2,$(eval USES.$(goal) := RECOMPUTE $(if $(RECOMPUTE)$(QUICK),TG_INIT LES_STEP)))
$(foreach goal,fig3 fig4 fig5,$(eval USES.$(goal) := $(ALL_RUNS) ENERGY))
$(foreach goal,fig6 fig7 fig8 fig9 claims,$(eval USES.$(goal) := $(ALL_RUNS) SPECTRUM))
USES.fig10 := $(ONE_RUN) GERMANO
USES.sensitivity := $(ONE_RUN) SPECTRUM RECOMPUTE
USES.results := N RE RECOMPUTE
USES.validate := N SCHEME RECOMPUTE TG_INIT LES_STEP SPECTRUM
USES.cbc := N SCHEME LES_STEP SPECTRUM $(CLOSURE)
USES.apriori := N RE TG_INIT LES_STEP
USES.movie := $(ONE_RUN) $(if $(findstring $(PIPED),$(FLAGS.$(MOVIE_MODEL))),VAR_TENSOR) \
	$(if $(filter own,$(MOVIE_MODEL)),$(CLOSURE))

# A goal can also be a file: a figure, or a table of the run whose folder is $2.
USES.start = TG_INIT
USES.history = TG_INIT LES_STEP $(if $(findstring $(PIPED),$(FLAGS.$2)),VAR_TENSOR) \
	$(if $(filter own,$(subst +, ,$2)),$(CLOSURE))
USES.energy = $(USES.history) ENERGY
USES.germano = $(USES.history) GERMANO
USES.spectra = $(USES.history) SPECTRUM
USES.wavelet-spectra = $(USES.spectra)
# Nothing is said of any other file.
uses = $(or $(USES.$1),$(if $2,$(GIVEN)))
USED := $(foreach goal,$(GOALS),$(call uses,$(basename $(notdir $(goal))),$(if $(findstring /,$(goal)),$(notdir $(patsubst %/,%,$(dir $(goal)))))))

# Make reads this file again after it has listed the models.
report = $(if $(MAKE_RESTARTS),,$(shell echo 'make: warning: $(call escape,$1)' >&2))

ifneq ($(and $(COMMANDS),$(filter results data reference,$(GOALS))),)
$(error `make $(GOALS)` rewrites the results that are kept in data/, so it cannot use $(COMMANDS): try `make figures`)
endif
ifneq ($(and $(filter VAR_TENSOR,$(COMMANDS)),$(filter sensitivity,$(GOALS))),)
$(error `make sensitivity` varies the built-in tensors, so it cannot use VAR_TENSOR: try `make claims`)
endif
$(foreach name,$(filter-out $(USED),$(GIVEN)), \
	$(call report,$(name) has no effect on `make $(notdir $(GOALS))`; recipes/variables.mk lists what each target uses))
ifneq ($(and $(filter data/%,$(DNS)),$(filter RECOMPUTE,$(USED))),)
$(foreach name,$(filter $(USED),$(filter TG_INIT SPECTRUM,$(REPLACED))), \
	$(call report,$(name) has no effect on the DNS that is kept in data/; RECOMPUTE=1 runs it afresh))
endif
