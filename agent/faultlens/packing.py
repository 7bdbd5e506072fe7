"""Dataclasses of arrays, as JSON and raw arrays. Unpacking follows a given type and never runs code."""

import base64
from typing import Any, TypeVar

import msgspec
import numpy as np

T = TypeVar("T")

_NUMERIC_KINDS = "biuf"


def pack(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=_encode)


def unpack(packed: bytes | msgspec.Raw, shape: type[T]) -> T:
    """Raises ValueError if `packed` is damaged or of another shape."""
    try:
        return msgspec.json.decode(packed, type=shape, dec_hook=_decode)
    except msgspec.DecodeError as error:
        raise ValueError(str(error)) from error


def _encode(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in _NUMERIC_KINDS:
        return {"dtype": value.dtype.str, "shape": value.shape, "data": value.tobytes()}
    raise TypeError(f"a {type(value).__name__} cannot be stored: use numeric arrays, numbers and strings")


def _decode(_: type, value: Any) -> object:
    if not isinstance(value, dict) or value.keys() != {"dtype", "shape", "data"}:
        raise TypeError("expected an array")
    if np.dtype(value["dtype"]).kind not in _NUMERIC_KINDS:
        raise TypeError("expected an array of numbers")
    return np.frombuffer(base64.b64decode(value["data"]), value["dtype"]).reshape(value["shape"])
