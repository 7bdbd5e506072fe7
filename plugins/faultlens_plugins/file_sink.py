"""The `file` sink."""

import os
from pathlib import Path

from faultlens.plugin import Alert, Options, Sink, hookimpl


class FileSinkOptions(Options):
    path: Path
    """The file to append to. Several assets may share one."""


class FileSink(Sink[FileSinkOptions]):
    """Appends each alert to a file, as one line of JSON."""

    name = "file"
    options_type = FileSinkOptions

    def send(self, alert: Alert) -> None:
        with self.options.path.open("ab") as file:
            file.write(f"{alert.to_json()}\n".encode())
            file.flush()
            os.fsync(file.fileno())


@hookimpl
def faultlens_sinks() -> list[type[FileSink]]:
    return [FileSink]
