import gc
import re
import subprocess
import sys
from dataclasses import fields

import pytest

from kinetic.cli.parser import COMMANDS, flags_of, spelling
from kinetic.flows import FLOWS
from kinetic.models import MODELS
from kinetic.parameters import Options
from kinetic.results.problem import keywords_of
from kinetic.solvers.options import Keywords

STEADY = "steady --model ihs --flow shear --dim 2"
EVOLVE = "evolve --model bgk --flow shear --dim 2 --alpha 0.8 -o run.nc"
SWEEP = "sweep --model ihs bgk --flow shear --dim 2 -o run.nc"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", "Begin with a command"),
        ("--model ihs", "Begin with a command"),
        ("stedy", "did you mean 'steady'"),
        ("steady ihs", "follows no option"),
        ("steady --model ihs", "needs --flow and --alpha"),
        ("steady --model ish --flow shear --alpha 0.7", "did you mean 'ihs'"),
        ("steady --model ihs --flow sheer --alpha 0.7", "did you mean 'shear'"),
        ("steady --model ihs ehs --flow shear --alpha 0.7", "kinetic sweep"),
        ("steady --model es --flow shear --alpha 0.7 --prandtl 0.1", "prandtl must be at least"),
        (f"{STEADY} --alhpa 0.7", "did you mean --alpha"),
        (f"{STEADY} --alpha", "needs a value"),
        (f"{STEADY} --alpha 0,7", "decimal point"),
        (f"{STEADY} --alpha -0,7", "decimal point"),
        (f"{STEADY} --alpha -1e-3", "between 0 and 1"),
        (f"{STEADY} --alpha -inf", "finite"),
        (f"{STEADY} --alpha nan", "finite"),
        (f"{STEADY} --alpha high", "must be a number"),
        (f"{STEADY} --alpha 1", "no steady state"),
        (f"{STEADY} --alpha 0.5 0.7", "kinetic sweep"),
        (f"{STEADY} --alpha 0.5 --alpha 0.7", "given twice"),
        (f"{STEADY} --alpha .5 .6 .7 --masses 2 1", "row by row"),
        (f"{STEADY} --alpha .5 .6 .7 .8 --masses 2 1", "symmetric"),
        (f"{STEADY} --alpha .7 --masses 2 1 --fractions .5 .6", "sum to 1"),
        (f"{STEADY} --alpha .7 --masses 2 1 --diameters 1", "equal lengths"),
        (f"{STEADY} --alpha .7 --beta 1", "does not apply"),
        (f"{STEADY} --alpha .7 --frictional", "does not apply"),
        (f"{STEADY} --alpha .7 --heating-rate 1", "does not apply"),
        (f"{STEADY} --alpha .7 --times 1", "does not apply to steady"),
        (f"{STEADY} --alpha .7 --points 40000", "GB"),
        (f"{STEADY} --alpha .7 -o missing/run.nc", "Cannot write"),
        (f"{STEADY} --alpha .7 -o .", "folder"),
        (f"{STEADY} --alpha .7 -o run.png", "kinetic plot"),
        (f"{STEADY} --alpha .7 -o run.nc --csv run.nc", "both name"),
        ("transport --model bgk --alpha .7 --flow channel --width 1", "does not apply"),
        ("transport --model bgk --alpha .7 --directions 48", "does not apply"),
        (f"{EVOLVE} --times 1", "--shear-rate"),
        (f"{EVOLVE} --shear-rate 1 --times 2 1", "increasing"),
        (f"{EVOLVE} --shear-rate 1 --times 1,2,4", "spaces"),
        (f"{EVOLVE} --shear-rate 1 --times 1 --initial none.nc", "Cannot read"),
        (f"{SWEEP} --alpha 0.5 1.5", "between 0 and 1"),
        (f"{SWEEP} --alpha 0.5 .50", "twice"),
        (f"{SWEEP} --alpha 0.5 --prandtl 1 2", "does not apply"),
        (f"{SWEEP} --alpha 0.5 --workers 0", "whole number"),
        (f"{SWEEP} --alpha 0.5 0.7 --times 1", "--shear-rate"),
        (f"{SWEEP} --alpha 0.5 --width 1 2", "does not apply"),
        (f"{STEADY} --alpha .7 --restitution visco", "choose from constant, viscoelastic"),
        (f"{EVOLVE} --shear-rate 1 --times 1 --subtract-flow", "--initial"),
        ("steady --model bgk --flow channel --alpha .9 --width 1 --accommodation 1", "two numbers"),
        (
            "sweep --model bgk --flow channel --alpha .9 --width 1 --accommodation 1 1 1",
            "two numbers",
        ),
        (f"{STEADY} --alpha .7 --threads 2 2", "--threads takes one value"),
        (f"{STEADY} --alpha .7 --frictional yes", "--frictional takes no value"),
        ("plot a.nc b.nc -o c.png", "one result file"),
        ("plot", "one result file"),
        ("plot none.nc", "Cannot read"),
    ],
)
def test_bad_input_is_one_sentence_and_leaves_nothing(kinetic, tmp_path, line, expected):
    run = kinetic(line)
    assert (run.status, run.out) == (2, "")
    assert expected in run.err and run.err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_any_spelling_gives_the_same_table(kinetic):
    plain = kinetic("steady --model bgk --flow shear --alpha 0.7 --dim 2 --accuracy quick")
    assert plain.status == 0
    assert plain == kinetic("STEADY --Model BGK --flow Shear --alpha .7 --dim=2 --accuracy QUICK")
    assert plain == kinetic("steady --alpha 7E-1 --dim 2 --accuracy quick --flow shear --model bgk")
    assert plain == kinetic("steady –alpha 7e−1 —dim 2 --accuracy quick -flow shear --model bgk")


def test_every_parameter_and_option_has_a_flag():
    names = {name for model in MODELS.values() for name in keywords_of(model)}
    names |= {item.name for item in fields(Options)}
    names |= {getattr(f, f"{n.name}_name", n.name) for f in FLOWS.values() for n in fields(f)}
    assert Keywords.__annotations__.keys() == {"grid", *(item.name for item in fields(Options))}
    assert names <= flags_of("steady").keys() | flags_of("evolve").keys()
    assert names <= flags_of("sweep").keys()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_lists_every_flag(kinetic, command):
    run = kinetic(f"{command} --help")
    assert run.status == 0
    listed = re.findall(r"^  (?:-o(?: FILE)?, )?(--[a-z-]+)", run.out, re.M)
    assert sorted(listed) == sorted(map(spelling, flags_of(command)))
    flows = {
        "evolve": {name for name, flow in FLOWS.items() if flow.homogeneous},
        "transport": {"cooling", "noise", "bath", "suspension"},
    }
    choices = {"model": MODELS, "flow": flows.get(command, FLOWS)}
    for flag, names in {} if command in ("plot", "closures") else choices.items():
        hint = re.search(rf"^  --{flag} .*?; (.*?)\n  --", run.out, re.M | re.S)[1]
        assert set(re.findall(r"\w+", hint)) & {*MODELS, *FLOWS} == set(names)


def test_main_leaves_its_caller_alone(kinetic):
    frozen = gc.get_freeze_count()
    assert (
        kinetic("steady --model bgk --flow cooling --alpha .9 --dim 2 --accuracy quick").status == 0
    )
    assert gc.get_freeze_count() == frozen and None not in sys.modules.values()


def test_help_imports_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "kinetic", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.findall(r"^  (\w+)  ", done.stdout, re.M) == list(COMMANDS)
    assert "kinetic.cli" in done.stderr and "numpy" not in done.stderr
