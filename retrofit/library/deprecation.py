"""Warn of a public name that is to go, while it still works."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def deprecated(
    since: str, instead: str
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function or method warn its caller, and say in its docstring what replaces it.

    `since` is the version that deprecates it. On a property, put this below `@property`.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        message = f"{function.__qualname__} is deprecated since Retrofit {since}. Use {instead}."

        @functools.wraps(function)
        def warn_and_call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            # Python hides a DeprecationWarning that is raised outside the main script.
            warnings.warn(message, FutureWarning, stacklevel=2)
            return function(*args, **kwargs)

        warn_and_call.__doc__ = f"{message}\n\n{inspect.getdoc(function) or ''}".strip()
        return warn_and_call

    return decorate
