PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests start many processes, which share the byte code that the first one writes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: test pytest oldest demo lint validate bench notebooks docs

# The linters run beside the tests.
test: $(VENV)/test.stamp
	$(MAKE) -j 2 lint pytest

pytest: $(VENV)/test.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

lint: $(VENV)/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The tests again, with each dependency held at the lower bound that pyproject.toml gives it.
oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	sed -nE 's/.*"([A-Za-z0-9_-]+)(\[.*\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml > $(VENV)-oldest/bounds.txt
	$(VENV)-oldest/bin/python -m pip install --quiet --no-compile -c $(VENV)-oldest/bounds.txt --editable '.[test]'
	$(VENV)-oldest/bin/pytest -q -n 2 --dist worksteal

demo: $(VENV)/run.stamp
	mkdir -p output
	$(BIN)/kinetic steady --model ihs --flow shear --alpha 0.7 -o output/demo.nc
	$(BIN)/kinetic plot output/demo.nc -o output/demo.png

validate: $(VENV)/run.stamp
	$(BIN)/python -m validation --workers 2

bench: $(VENV)/run.stamp
	$(BIN)/python -m validation.benchmark

notebooks: $(VENV)/test.stamp
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb
	$(BIN)/python notebooks/tidy.py notebooks/*.ipynb

# Every warning, such as a broken link, is an error. Only a build from nothing repeats them all.
docs: $(VENV)/docs.stamp
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build -q -W --keep-going -c docs/site -d build/doctrees . build/site
	@echo "Open build/site/index.html"

$(VENV)/run.stamp: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/test.stamp: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[test]'
	touch $@ $(VENV)/run.stamp

$(VENV)/docs.stamp: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@ $(VENV)/run.stamp
