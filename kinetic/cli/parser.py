"""From the words of a command line to keywords, or to one sentence on what is wrong with them."""

import argparse
import difflib
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from kinetic import checks
from kinetic._version import __version__
from kinetic.cli.console import show
from kinetic.errors import InputError
from kinetic.parameters import FLOW, GAS, OPTIONS, PARAMETERS, RUN, SOLVERS, Parameter

COMMANDS = {
    "steady": "the steady state of a driven gas, a channel or a bed, or the scaling state of cooling",
    "evolve": "the state of a homogeneous gas at given times, from any initial distribution",
    "transport": "the Navier-Stokes coefficients of a dilute or dense gas, a mixture or a tracer",
    "sweep": "steady, evolve or transport results for every combination of the listed values",
    "closures": "the Navier-Stokes coefficients against the packing fraction, in SI units",
    "plot": "a figure of each result file",
}
_EXAMPLES = {
    "steady": "--model ihs --flow shear --alpha 0.7 -o run.nc",
    "evolve": "--model ehs --flow shear --alpha 0.5 --shear-rate 0.1 --times 1 2 4 -o run.nc",
    "transport": "--model ihs --alpha 0.5",
    "sweep": "--model ihs ehs --flow shear --alpha 0.5 0.7 0.9 --workers 2 -o run.nc",
    "closures": "--alpha 0.9 --chi torquato --diameter 5e-4 --particle-density 2500 "
    "--granular-temperature 0.01 -o table.csv",
    "plot": "run.nc -o run.png",
}
_FLOW_HINTS = {
    "evolve": "cooling, noise, shear, bath or suspension",
    "transport": "cooling (default); for diffusion also noise, bath, or a suspension at rest",
}
"""The flows of the solvers that do not take all."""
_REQUIRED = {
    "steady": ("model", "flow", "alpha"),
    "evolve": ("model", "flow", "alpha", "times"),
    "transport": ("model", "alpha"),
    "closures": ("alpha", "diameter", "granular_temperature"),
}
_SWEEP = {
    "solver": Parameter(
        "steady (default), evolve (default with --times) or transport", kind="word"
    ),
    "workers": Parameter("local processes that share the points", "default 1", kind="count"),
    "scheduler": Parameter("address of a Dask scheduler whose workers compute them", kind="word"),
    "store": Parameter("folder for the points", "default run.points for -o run.nc", kind="file"),
}
_OUTPUT = {
    "output": Parameter("netCDF file for the result, or CSV if it ends in .csv", kind="file"),
    "csv": Parameter("CSV file for the table", kind="file"),
}
_PARTICLES = {
    "columns": Parameter(
        "velocity columns of --initial",
        "names, or numbers from 0",
        kind="list",
        solvers=("evolve",),
    ),
    "subtract_flow": Parameter(
        "remove the mean flow of those particles", kind="switch", solvers=("evolve",)
    ),
    "select": Parameter("keep only these types of particles", kind="list", solvers=("evolve",)),
}
_CLOSURES = {
    "diameter": Parameter("diameter of a particle", "in a mixture, of the last species", "m"),
    "particle_density": Parameter("density of its material", units="kg/m3"),
    "mass": Parameter(
        "mass of that particle", "in place of --particle-density; disks need it", "kg"
    ),
    "granular_temperature": Parameter("granular temperature T/m", units="m2/s2"),
    "diagnostics": Parameter("add the diagnostics to the CSV file", kind="switch"),
}
_FIGURE = {
    "output": Parameter(
        "the figure: .png, .pdf or .svg", "default the result's name with .png", kind="file"
    )
}
_GROUPS = {"gas": GAS, "flow": FLOW | RUN | _PARTICLES, "output": _OUTPUT, "options": OPTIONS}
_SWEEPING = ("sweep", "closures")
_OF_THE_GRID = ("points", "extent", "stretch", "directions", "stencil", "backend", "threads")
"""Closures need no grid of velocities."""
_VALUES = {"word": "NAME", "count": "N", "file": "FILE"}
# Anything else that starts with a dash is a negative number, and so a value.
_FLAG = re.compile(r"--|-(?!inf|nan)[a-z]", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        text = re.sub(r"argument (\S+): expected .*", r"\1 needs a value: give one.", message)
        raise InputError(text)


def parse(words: Sequence[str]) -> tuple[str, dict[str, Any]] | None:
    """The command and its keywords, each one word or a list of them. None after `--help`."""
    # A word processor turns the two dashes of a flag into one long one.
    words = [re.sub(r"^[−–—]+-?(?=[a-zA-Z])", "--", word) for word in words]
    lowered = [word.lower() for word in words]
    if "--version" in lowered:
        show(f"kinetic {__version__}")
        return None
    if lowered and lowered[0] in ("-h", "--help", "help"):
        topic = lowered[1] if words[1:] and lowered[1] in COMMANDS else None
        show(_parser(topic).format_help())
        return None
    if not words or words[0].startswith("-"):
        raise InputError(f"Begin with a command, one of {', '.join(COMMANDS)}, or with --help.")
    command = checks.choice("command", words[0], COMMANDS)
    if {"-h", "--help"} & set(lowered):
        show(_parser(command).format_help())
        return None

    plain = [part for word in words[1:] for part in _spelt_out(command, word)]
    for word in plain:
        if word.startswith("-") and plain.count(word) > 1:
            raise InputError(f"{word} is given twice: give it once.")
    found, loose = _parser(command).parse_known_args(plain)
    keywords = {name: _value(name, value) for name, value in vars(found).items() if value}
    if command == "plot":
        keywords["files"] = [word.removeprefix(" ") for word in loose]
    elif loose:
        place = next(k for k, word in enumerate(plain) if word is loose[0])
        _refuse(command, plain[: place + 1])
    if command == "sweep":
        solver = keywords.get("solver", "evolve" if "times" in keywords else "steady")
        keywords["solver"] = checks.choice("solver", solver, SOLVERS)
    solver = keywords.get("solver", command)
    if missing := [spelling(name) for name in _REQUIRED.get(solver, ()) if name not in keywords]:
        raise InputError(
            f"{solver} needs {' and '.join(missing)}, as in: kinetic {solver} {_EXAMPLES[solver]}"
        )
    return command, keywords


def spelling(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags_of(command: str) -> dict[str, Parameter]:
    if command == "closures":
        omitted = {*FLOW, *_OF_THE_GRID, "reference", "prandtl", "frictional", "restitution"}
        problem = {n: one for n, one in flags_of("transport").items() if n not in omitted}
        problem["model"] = GAS["model"]._replace(hint="ihs (default) or ehs")
        problem["packing_fraction"] = GAS["packing_fraction"]._replace(
            hint="default from 0 to near the packing limit"
        )
        running = {name: _SWEEP[name] for name in ("workers", "scheduler", "store")}
        return problem | _CLOSURES | running
    if command == "plot":
        return _FIGURE
    of_solvers = PARAMETERS | _PARTICLES | _OUTPUT
    if command == "sweep":
        return of_solvers | _SWEEP
    flags = {name: one for name, one in of_solvers.items() if command in one.solvers}
    if command in _FLOW_HINTS:
        flags["flow"] = FLOW["flow"]._replace(hint=_FLOW_HINTS[command])
    return flags


def _parser(command: str | None) -> _Parser:
    """The parser of one command, or without one the parser whose help lists the commands."""
    if command is None:
        usage = "kinetic COMMAND [options]"
        listing = [f"  {name:<11}{text}" for name, text in COMMANDS.items()]
        about = ["Solves the kinetic equations of granular gases.", "", *listing]
        flags = {}
    else:
        operands = "FILE ... [options]" if command == "plot" else "[options]"
        usage = f"kinetic {command} {operands}"
        about = [f"Gives {COMMANDS[command]}."]
        flags = flags_of(command)
    examples = [f"  kinetic {n} {text}" for n, text in _EXAMPLES.items() if command in (n, None)]
    parser = _Parser(
        usage=usage,
        description="\n".join([*about, "", *examples]),
        epilog="kinetic COMMAND --help lists the options, and kinetic --version gives the version.\n"
        "Exit status: 0 done, 1 the computation or a write failed, 2 bad input.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
    )
    for title, names in ({"particles": _CLOSURES} | _GROUPS | {"sweep": _SWEEP}).items():
        group = parser.add_argument_group(title)
        for name in names:
            if name in flags:
                _add_flag(group.add_argument, name, flags[name], sweeping=command in _SWEEPING)
    return parser


def _add_flag(add: Callable[..., object], name: str, one: Parameter, sweeping: bool) -> None:
    spellings = ["-o", spelling(name)] if name == "output" else [spelling(name)]
    text = one.meaning
    if one.units != "1":
        text += f", in {one.units}"
    if one.hint:
        text += f"; {one.hint}"
    if one.kind == "switch":
        add(*spellings, help=text, action="store_true")
        return
    varies = sweeping and one.varies and name in PARAMETERS
    several = name in ("alpha", "directions", "friction") or one.kind in ("list", "pair")
    count = "+" if varies or several else None
    add(*spellings, help=text, nargs=count, metavar=_VALUES.get(one.kind, "X"))


def _spelt_out(command: str, word: str) -> list[str]:
    """The words for argparse: a flag in its one spelling, and a value with a space before it.

    Without that space, argparse would take -1e-3 for a flag.
    """
    if not _FLAG.match(word):
        return [f" {word}"]
    typed, equals, value = word.partition("=")
    flags = flags_of(command)
    name = checks.plain(typed).lstrip("-").lower().replace("-", "_")
    name = "output" if name == "o" else name
    if name in flags:
        return [spelling(name), f" {value}"] if equals else [spelling(name)]
    if takers := [other for other in COMMANDS if name in flags_of(other)]:
        raise InputError(
            f"{spelling(name)} does not apply to {command}: omit it, or use {' or '.join(takers)}."
        )
    close = [other for other in flags if name and other.startswith(name)]
    close += difflib.get_close_matches(name, flags, n=1)
    hint = f" (did you mean {spelling(close[0])}?)" if close else ""
    raise InputError(f"Unknown option {typed}{hint}: kinetic {command} --help lists the options.")


def _refuse(command: str, words: list[str]) -> NoReturn:
    """Raises the error for a value that no flag took, which is the last of the `words`."""
    value = words[-1].strip()
    flags = [word for word in words if word.startswith("-")]
    if not flags:
        example = f"kinetic {command} {_EXAMPLES[command]}"
        raise InputError(f"{value!r} follows no option: write, for instance, {example}")
    name = flags[-1][2:].replace("-", "_")
    if flags_of(command)[name].kind == "switch":
        raise InputError(f"{flags[-1]} takes no value: give it alone, or omit it.")
    cure = ", or use kinetic sweep" if name in PARAMETERS and PARAMETERS[name].varies else ""
    raise InputError(f"{flags[-1]} takes one value, and {value} is a second: give one{cure}.")


def _value(name: str, given: Any) -> Any:
    if given is True:
        return True
    values = [word.removeprefix(" ") for word in ([given] if isinstance(given, str) else given)]
    kind = (flags_of("sweep") | _CLOSURES)[name].kind
    for value in values:
        if not value.strip():
            raise InputError(f"{spelling(name)} needs a value: give one.")
        # A lone decimal comma gets its own message where the number is read.
        decimal = re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", value)
        if kind != "file" and "," in value and not decimal:
            raise InputError(
                f"{spelling(name)} has a comma in {value!r}: separate the items of a list with "
                "spaces, and write numbers with a decimal point."
            )
    return values if kind == "list" or len(values) > 1 else values[0]
