"""The command `kinetic`. No numerical library is imported until the arguments have been read."""

import os
import sys
from collections.abc import Sequence

from kinetic.cli.console import Terminated, plain_warnings, say, terminable
from kinetic.cli.parser import parse
from kinetic.errors import ConvergenceError, InputError
from kinetic.startup import claim_process

__all__ = ["main", "program"]


def program() -> int:
    """`main`, as a process of its own."""
    # A notebook exports its backend, which matplotlib refuses at import where it is not installed.
    # The command only writes files, and needs none.
    os.environ.pop("MPLBACKEND", None)
    claim_process(dask=any("scheduler" in word.lower() for word in sys.argv))
    return main()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 if it is done, 1 if it failed, and 2 for bad input."""
    try:
        with terminable(), plain_warnings():
            request = parse(sys.argv[1:] if arguments is None else arguments)
            if request is not None:
                from kinetic.cli.commands import run

                run(*request)
    except InputError as error:
        say(f"Error: {error}")
        return 2
    except (ConvergenceError, OSError) as error:
        say(f"Error: {error}")
        return 1
    except KeyboardInterrupt as stop:
        say(" ".join(["Interrupted.", *getattr(stop, "__notes__", [])]))
        return 143 if isinstance(stop, Terminated) else 130
    except Exception as error:
        say(f"Error: The command failed with {type(error).__name__}: {error}")
        return 1
    return 0
