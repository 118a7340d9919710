PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run quick test lint figures interface docs gallery benchmark

# Pass options as in: make run ARGS="--budget smoke"
run: $(VENV)/installed
	@$(BIN)/python -m paper_repro.chakraborty2020 $(ARGS)

# The layers below the networks' methods, which train little or nothing.
QUICK := inputs problem geometry estimators networks catalog test_public_interface.py
quick: $(VENV)/installed
	$(BIN)/python -m pytest -n 2 --dist loadfile $(addprefix tests/,$(QUICK)) $(ARGS)

test: $(VENV)/installed
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: $(VENV)/installed
	PYTHON=$(BIN)/python sh figures/make.sh --redraw
	for file in figures/*/headlines.csv; do cp $$file paper_repro/committed/$$(basename $$(dirname $$file)).csv; done

# Renews tests/public_interface.txt. Its diff may add lines, and options with defaults, and nothing else.
interface: $(VENV)/installed
	$(BIN)/python tests/public_interface.py

# The site goes to build/site. It is built afresh, since Sphinx repeats no warning for a page that has not changed.
docs: $(VENV)/docs-installed
	rm -rf build/site
	TF_CPP_MIN_LOG_LEVEL=3 $(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env \
		--conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

# Runs every example, or some: make gallery ARGS="cooling_fin duffing". One needs CalculiX.
gallery: $(VENV)/installed
	$(BIN)/python docs/make_gallery.py $(ARGS)

benchmark: $(VENV)/installed
	$(BIN)/python -m pip install --quiet -c requirements.txt -e '.[benchmark,dask]'
	$(BIN)/python benchmarks/training_speed.py
	$(BIN)/python benchmarks/pinn_accuracy.py
	$(BIN)/python benchmarks/pinn_coverage.py hard --jobs 1
	$(BIN)/python benchmarks/pinn_coverage.py held_out
	$(BIN)/python benchmarks/direct_accuracy.py
	$(BIN)/python benchmarks/ode_speed.py
	$(BIN)/python benchmarks/pinn_beside_deepxde.py
	$(BIN)/python benchmarks/pinn_scaling.py
	$(BIN)/python benchmarks/adaptation_cost.py
	$(BIN)/python benchmarks/density_accuracy.py
	$(BIN)/python benchmarks/solver_scaling.py
	$(BIN)/python benchmarks/active_learning_calls.py papers
	$(BIN)/python benchmarks/estimators_beside_openturns.py
	$(BIN)/python benchmarks/analysis_beside_openturns.py
	$(BIN)/python benchmarks/analysis_coverage.py
	$(BIN)/python benchmarks/monte_carlo_scaling.py
	$(BIN)/python benchmarks/interval_coverage.py --methods estimate

$(VENV)/installed: setup.cfg requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c requirements.txt -e '.[test,lint]'
	@touch $@

$(VENV)/docs-installed: $(VENV)/installed
	$(BIN)/python -m pip install --quiet -c requirements.txt -e '.[docs]'
	@touch $@
