"""Decoders, which turn MQTT messages into rows."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from faultlens.plugin.base import OptionsT, Plugin

Reading: TypeAlias = float | bool | str | None
"""A number, on or off, the name of a state, or None for missing."""


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes


@dataclass(frozen=True, slots=True)
class Row:
    """Readings taken at one time. The core reads numbers in quotes and words such as `ON`."""

    readings: Mapping[str, Reading]
    time: float | str | datetime | None = None
    """Seconds, milliseconds, microseconds or nanoseconds since 1970, or ISO 8601. None is arrival time."""


class PayloadError(ValueError):
    """The message is at fault, not the decoder. The text says what is wrong with it."""


class Decoder(Plugin[OptionsT], ABC):
    """Reads one format of payload. Each asset has its own instance."""

    @abstractmethod
    def decode(self, message: Message) -> Iterable[Row]:
        """The rows in this message, oldest first. Raises `PayloadError` if it cannot be read."""
