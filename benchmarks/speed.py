"""How fast `backtest`, `train` and `run` are with the default detectors, as real processes."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from faultlens.ingest.table import Table
from tests.rig.plants import biased, line, messages, write_csv
from tests.rig.servers import Mosquitto, Postgres
from tests.rig.site import Client, Site
from tests.rig.waiting import wait_until

SENSORS = 16
TRAINING_ROWS = 2000


def plant(rows: int):
    """Every 5,000 rows another sensor has a fault of 200 rows, so that alarms are part of the cost."""
    table = line(rows, sensors=SENSORS, seed=1, start=TRAINING_ROWS)
    for number, start in enumerate(range(2500, rows, 5000)):
        table = biased(table, f"s{number % SENSORS}", slice(start, start + 200), 1.5)
    return table


def backtest(folder: Path, rows: int) -> dict[str, float]:
    """The whole command: starting, reading, training, scoring and writing a line for each row."""
    healthy = write_csv(folder / "healthy.csv", line(TRAINING_ROWS, sensors=SENSORS))
    file = write_csv(folder / "plant.csv", plant(rows))
    command = [sys.executable, "-m", "faultlens", "backtest", "--train", healthy, file]
    started = time.perf_counter()
    subprocess.run([*command, "--rows-out", folder / "rows.csv"], check=True, capture_output=True)
    return {"rows/s": rows / (time.perf_counter() - started)}


def training(folder: Path) -> dict[str, float]:
    """The whole `train` command on 100,000 rows: three modes, 40 analogue sensors and 10 switches."""
    rows, random = 100_000, np.random.default_rng(0)
    table, mode = line(rows, sensors=40), np.arange(rows) // 700 % 3
    columns = {name: column + random.normal(0, 5, 3)[mode] for name, column in table.columns.items()}
    columns |= {f"on{i}": 1.0 * (random.random(rows) < random.uniform(0.1, 0.9, 3)[mode]) for i in range(10)}
    file = write_csv(folder / "history.csv", Table(table.times, columns))
    (folder / "agent.yaml").write_text("assets: {pump: {topic: unused}}")

    started, peak = time.perf_counter(), 0.0
    command = [sys.executable, "-m", "faultlens", "train", file]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(IndexError):
                peak = peak_megabytes(process.pid)
            time.sleep(0.05)
    if process.returncode:
        raise RuntimeError("training failed")
    return {"s": time.perf_counter() - started, "MB at peak": peak}


def live(folder: Path, rows: int, protocol: str, history: str | None = None) -> dict[str, float]:
    """An agent learns its model, stops, and then drains the backlog that the broker kept for it."""
    with Mosquitto() as broker, closing(Site(folder, broker)) as site, closing(Client(broker)) as client:
        site.configure(
            {"pump": {"learn": TRAINING_ROWS}}, mqtt={"protocol": protocol}, history={"url": history}
        )
        site.start()
        client.wait_for("status/gw", online=True)
        client.send("plant/pump", messages(line(TRAINING_ROWS, sensors=SENSORS)))
        client.wait_for("state/pump", state="normal")
        learning = peak_megabytes(site.process.pid)
        site.stop()
        client.wait_for("status/gw", online=False)

        backlog = messages(plant(rows))
        for start in range(0, rows, 10_000):
            client.send("plant/pump", backlog[start : start + 10_000])
        site.start()
        wait_until(lambda: site.query("SELECT 1 FROM score_history LIMIT 1"))
        first, started = site.query("SELECT count(*) FROM score_history")[0][0], time.perf_counter()
        wait_until(lambda: client.latest("state/pump")["scored"] == rows, "the backlog", seconds=600)
        rate = (rows - first) / (time.perf_counter() - started)
        peak = max(learning, peak_megabytes(site.process.pid))
        site.stop()
        size = (folder / "state" / "faultlens.db").stat().st_size
    return {"messages/s": rate, "MB at peak": peak, "bytes/row": size / (rows + TRAINING_ROWS)}


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def report(name: str, measure, repeats: int) -> None:
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(measure(Path(folder)))
    figures = {unit: [run[unit] for run in runs] for unit in runs[0]}
    cells = (
        f"{statistics.median(v):,.0f} ({min(v):,.0f}–{max(v):,.0f}) {unit}" for unit, v in figures.items()
    )
    print(f"{name:<28}{'; '.join(cells)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    rows, repeats = arguments.rows, arguments.repeats

    print(f"{rows:,} rows on {os.cpu_count()} cores: the median of {repeats} runs, and their range")
    report("backtest", lambda folder: backtest(folder, rows), repeats)
    report("train, 100,000 × 50", training, repeats)
    report("run, MQTT 5", lambda folder: live(folder, rows, "5"), repeats)
    report("run, MQTT 3.1.1", lambda folder: live(folder, rows, "3.1.1"), repeats)
    with Postgres() as postgres:
        report("run, MQTT 5, with Postgres", lambda f: live(f, rows, "5", postgres.new_database()), repeats)


if __name__ == "__main__":
    main()
