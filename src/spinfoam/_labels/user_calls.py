"""Calls of a user's function of some spins, whose failures say at which spins they came."""

from collections.abc import Callable, Sequence
from typing import Any


def written(argument: str, given: Sequence[Any]) -> str:
    """A call as the user would write it, such as "edge(1, 1, 2, 2)"."""
    return f"{argument}({', '.join(map(str, given))})"


def called(function: Callable[..., Any], argument: str, *given: Any) -> Any:
    """The result of function(*given), where `argument` is the name under which the user passed the function.

    If it raises, the call is added to the exception's message. One whose message cannot be changed becomes a
    RuntimeError.
    """
    try:
        return function(*given)
    except Exception as error:
        place, before = f"in {written(argument, given)}", error.args
        is_text = len(before) == 1 and isinstance(before[0], str) and not isinstance(error, KeyError)
        error.args = (f"{before[0]}, {place}",) if is_text else (*before, place)
        if written("", given) in str(error):
            raise
        error.args = before
        raise RuntimeError(f"{type(error).__name__} {place}: {error}") from error


def require_function(function: Any, argument: str, of_what: str) -> None:
    if not callable(function):
        raise TypeError(f"{argument} is {function!r}; give a function of {of_what}")


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))
