"""Passages that several docstrings share, such as the description of one parameter."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TypeVar

_Documented = TypeVar("_Documented")
_PLACEHOLDER = re.compile(r"^( *)\{(\w+)\}$", re.MULTILINE)


def documented(passages: Mapping[str, str]) -> Callable[[_Documented], _Documented]:
    """A decorator that replaces each line `{name}` of a docstring by the passage of that name."""

    def expand(placeholder: re.Match[str]) -> str:
        indentation, name = placeholder.groups()
        passage = textwrap.dedent(passages[name]).strip("\n").rstrip()
        return textwrap.indent(passage, indentation)

    def decorate(target: _Documented) -> _Documented:
        if target.__doc__:  # Python drops the docstrings when it is run with -OO.
            target.__doc__ = _PLACEHOLDER.sub(expand, inspect.cleandoc(target.__doc__))
        return target

    return decorate
