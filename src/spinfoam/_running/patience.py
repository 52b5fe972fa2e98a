"""Announces long work before it starts, and refuses work that would never end."""

import math

from .warning import warn

_HOUR = 3600
_YEAR = 365.25 * 24 * _HOUR
_UNITS = [("years", _YEAR), ("days", 24 * _HOUR), ("hours", _HOUR), ("minutes", 60), ("seconds", 1)]
_LONG_IF_EXACT = 10  # seconds, from which exact arithmetic gets a warning
_COUNTLESS = 1e190  # seconds; a longer estimate may have been capped


def _duration(seconds: float) -> str:
    if seconds > _COUNTLESS:
        return "more than 1e180 years"
    unit, length = next(pair for pair in _UNITS if seconds >= 2 * pair[1])
    count = float(f"{seconds / length:.1g}")
    return f"roughly {count:,.0f} {unit}" if count < 1e6 else f"roughly 1e{math.log10(count):.0f} {unit}"


def announce(what: str, seconds: float, mend: str | None = "use smaller spins") -> bool:
    """Warn of work that will take over an hour, and return whether there was a warning.

    Work of over a year raises ValueError with the advice `mend`, unless that is None.
    """
    if seconds > _YEAR and mend:
        raise ValueError(f"{what} would take {_duration(seconds)} on this machine; {mend}")
    if seconds > _HOUR:
        warn(f"{what} will take {_duration(seconds)}")
    return seconds > _HOUR


def warn_if_slow(what: str, seconds: float) -> None:
    """Warn of slow work in rational arithmetic, whose cost comes as a surprise."""
    if seconds > _YEAR:
        announce(f"in exact arithmetic, {what}", seconds)
    if seconds > _LONG_IF_EXACT:
        warn(f"{what} will take {_duration(seconds)} in exact arithmetic")
