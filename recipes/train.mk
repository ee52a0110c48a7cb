# Closures that are trained through the solver, and data assimilation. See docs/training.md.

TRAIN := $(OUT)/train
TRAINED ?= stress outcome variance
# A Python that has JAX. By default it gets an environment of its own, since JAX is large.
TRAINER ?= .venv-train/bin/python
TRAINING := $(wildcard scripts/train/*.py) $(filter .venv-train/%,$(TRAINER)) $(LIBRARY)
TRAIN_SCRIPT = PYTHONPATH=scripts:python $(TRAINER) -m train $(if $(QUICK),--quick)

.venv-train/bin/python: | scripts/train/requirements.txt
	$(PYTHON) -m venv .venv-train
	.venv-train/bin/pip install --quiet --disable-pip-version-check -r $| || { rm -rf .venv-train; false; }

$(TRAIN)/dns.npy: scripts/train/flows.py | $(TRAINING)
	@mkdir -p $(@D)
	$(TRAIN_SCRIPT) dns $(TRAIN)

$(TRAIN)/%.npz: $(TRAIN)/dns.npy $(TRAINING)
	$(TRAIN_SCRIPT) fit $(TRAIN) $*

$(TRAIN)/%/summary.csv: $(TRAIN)/%.npz
	$(TRAIN_SCRIPT) bench $(TRAIN) $*

$(TRAIN)/report/summary.csv: $(TRAINED:%=$(TRAIN)/%/summary.csv) $(BIN)/les-bench
	$(BIN)/les-bench --compare $(TRAINED:%=$(TRAIN)/%) -o $(@D)

.PHONY: train weights local assimilate
## train       closures from DNS data, trained on the stress and through the solver, one also at a wall, and their bench: 12 minutes
# Each closure takes one core.
train: build
	$(MAKE) -j2 $(TRAIN)/wall/summary.csv $(TRAIN)/report/summary.csv

## weights     trains the weights of --model trained again, with REFERENCE=dir, and prints them: 16 minutes
weights: build $(filter .venv-train/%,$(TRAINER))
	PYTHONPATH=scripts:python $(TRAINER) -m train.weights "$(PUBLISHED)/"

## local       trains the constants of --model local again, with REFERENCE=dir, and prints them: 12 minutes
local: build $(PLOTTING)
	$(SCRIPT) train.local "$(PUBLISHED)/"

## assimilate  a start recovered from later observations, for windows of several lengths: 15 minutes
assimilate: build $(filter .venv-train/%,$(TRAINER))
	@mkdir -p $(OUT)
	PYTHONPATH=python $(TRAINER) scripts/assimilate.py $(OUT)/assimilation.csv $(if $(QUICK),8)
