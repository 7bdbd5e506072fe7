"""Who is at fault in an alarm, and how sure that is."""

from dataclasses import dataclass
from enum import Enum, auto


class Verdict(Enum):
    CLEAR = auto()
    """The suspects account for the alarm."""
    EITHER = auto()
    """There are two, and either would account for it."""
    THIN = auto()
    """No sensor is off by itself, but many lean together."""
    WIDE = auto()
    """Too many are off for any few to be blamed."""


@dataclass(frozen=True)
class Blame:
    suspects: tuple[int, ...]
    """Most likely first."""
    verdict: Verdict
