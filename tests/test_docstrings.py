"""Every public name has a numpydoc docstring that agrees with its signature, and its examples run."""

import ast
import doctest
import inspect
import re

import matplotlib
import pytest
from matplotlib import pyplot
from numpydoc.docscrape import NumpyDocString

import kinetic as kn
from kinetic.flows import FLOWS
from kinetic.models import MODELS
from kinetic.parameters import OPTIONS, Options

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (kn, kn.plot, kn.theory, kn.modelling)
    for name in module.__all__
    if inspect.isclass(getattr(module, name)) or inspect.isroutine(getattr(module, name))
} | {"kinetic.plot": kn.plot.__call__}
SOLVERS = [kn.steady, kn.evolve, kn.transport]
HELPERS = "sweep convergence closures evaluate marginal moment compare to_si save experiment"
WITH_EXAMPLES = [*SOLVERS, *MODELS.values(), *FLOWS.values(), kn.plot.__call__]
WITH_EXAMPLES += [getattr(kn, name) for name in HELPERS.split()]


def methods(name, cls):
    """The public methods that a class of ours defines, or inherits from a private one."""
    for owner in cls.__mro__:
        if owner is not cls and owner in PUBLIC.values():
            return
        for key, value in vars(owner).items():
            public = key == "__call__" or not key.startswith("_")
            if public and inspect.isfunction(value) and "Parameters\n" in (value.__doc__ or ""):
                yield f"{name}.{key}", value


METHODS = {
    key: method
    for name, value in PUBLIC.items()
    if inspect.isclass(value) and value.__module__.startswith("kinetic")
    for key, method in methods(name, value)
}


def arguments(value):
    if inspect.isclass(value) and issubclass(value, BaseException):
        return {}
    if inspect.isclass(value) and hasattr(value, "__members__"):  # An enumeration is not called.
        return {}
    found = inspect.signature(value).parameters.values()
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return {stars.get(p.kind, "") + p.name: p.default for p in found if p.name != "self"}


def described(doc, section):
    return {name.strip(): entry for entry in doc[section] for name in entry.name.split(",")}


def disagreements(value):
    """What the docstring of a function or a class gets wrong about its signature."""
    doc = NumpyDocString(value.__doc__ or "")
    taken, entries = arguments(value), described(doc, "Parameters")
    if not "".join(doc["Summary"]):
        yield "it has no summary"
    if re.search(r"^\s*\{\w+\}$", value.__doc__ or "", re.M):
        yield "a shared passage is not filled in"
    if list(entries) != list(taken):
        yield f"it describes {list(entries)}, and takes {list(taken)}"
        return
    for name, default in taken.items():
        entry = entries[name]
        if not entry.desc or not (entry.type or name.startswith("*")):
            yield f"{name} lacks its type or its meaning"
        if not states_default(entry.type, default):
            yield f"{name} has the default {default!r}, but is described as '{entry.type}'"
    if inspect.isfunction(value):
        returns = inspect.signature(value).return_annotation not in (None, "None")
        if returns != bool(doc["Returns"]):
            yield "its section Returns does not fit its annotation"


def states_default(kind, default):
    """A type ends in `default <value>`, or in `optional` if the default is None or is worked out."""
    stated = re.search(r", default (.+)$", kind)
    if stated:
        return ast.literal_eval(stated[1]) == default
    if default is inspect.Parameter.empty:
        return not kind.endswith("optional")
    literal = type(default) in (bool, int, float, str, tuple)
    return kind.endswith(", optional") and not literal


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_the_docstring_agrees_with_the_signature(name):
    assert list(disagreements((PUBLIC | METHODS)[name])) == []


@pytest.mark.parametrize(
    "entry", ["y : int, default 1", "x : int, default 2", "x : int", "x : int, optional"]
)
def test_a_disagreement_is_noticed(entry):
    def function(x=1) -> None: ...

    text = "Summary.\n\nParameters\n----------\n{}\n    Its meaning."
    function.__doc__ = text.format("x : int, default 1")
    assert not list(disagreements(function))
    function.__doc__ = text.format(entry)
    assert list(disagreements(function))


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: solver.__name__)
def test_a_solver_describes_the_options_that_it_takes(solver):
    entries = described(NumpyDocString(solver.__doc__), "Other Parameters")
    taken = {name for name, option in OPTIONS.items() if solver.__name__ in option.solvers}
    assert set(entries) == taken | {"grid"}
    for name in taken:
        assert states_default(entries[name].type, getattr(Options, name)), name


def test_the_main_names_have_examples():
    assert [value for value in WITH_EXAMPLES if ">>> " not in value.__doc__] == []


@pytest.mark.parametrize("name", [n for n in PUBLIC if ">>> " in (PUBLIC[n].__doc__ or "")])
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(example, out=report.append)
    pyplot.close("all")
    assert not outcome.failed, "".join(report)
