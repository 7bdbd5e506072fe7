"""Finds and reads the publishers' files."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from faultlens.errors import InputError
from faultlens.ingest.table import Table


def find(folder: Path, pattern: str, advice: str) -> list[Path]:
    """The files that match at any depth, since a clone keeps its data in a folder of its own."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. {advice}")
    if not (paths := sorted(folder.rglob(pattern), key=lambda path: (len(str(path)), path))):
        raise InputError(f"{folder}: holds no {pattern}. {advice}")
    return paths


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Names the file in whatever goes wrong with its contents."""
    try:
        yield
    except (OSError, ValueError, KeyError) as error:
        problem = f"no column {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is not in the expected format ({problem}). Fetch it again.") from error


def read_columns(path: Path, delimiter: str = ",") -> dict[str, list[str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        header, *rows = filter(None, csv.reader(file, delimiter=delimiter, skipinitialspace=True))
    return {name: cells for name, *cells in zip(header, *rows, strict=True)}


def read_table(path: Path, delimiter: str, time_column: str, time_format: str) -> Table:
    columns = read_columns(path, delimiter)
    times = np.array([seconds(text, time_format) for text in columns.pop(time_column)])
    return Table(times, {name: np.array(cells, dtype=float) for name, cells in columns.items()})


def seconds(text: str, time_format: str) -> float:
    return datetime.strptime(text, time_format).replace(tzinfo=UTC).timestamp()
