"""The CSV that `backtest --rows-out` writes."""

import csv
from collections.abc import Iterable
from pathlib import Path

from faultlens.errors import InputError
from faultlens.ingest.times import to_datetime, to_iso
from faultlens.offline.backtest import Outcome


def write_rows(path: Path, outcomes: Iterable[tuple[Path, Outcome]]) -> None:
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["file", "time", "alarm", "score", "mode", "sensors"])
            for source, outcome in outcomes:
                writer.writerows([_as_text(str(source)), *line] for line in _lines(outcome))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another path.") from error


def _lines(outcome: Outcome) -> Iterable[list[str]]:
    columns = outcome.times.tolist(), outcome.scores.tolist(), outcome.modes, outcome.active
    for time, score, mode, alert in zip(*columns, strict=True):
        yield [
            to_iso(to_datetime(time)),
            "1" if alert else "0",
            f"{score:.3f}" if score == score else "",
            _as_text(mode or ""),
            _as_text("|".join(suspect.name for suspect in alert.sensors)) if alert else "",
        ]


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
