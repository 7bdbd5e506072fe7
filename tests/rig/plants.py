"""Simulated data, as tables, files and messages."""

import csv
import json
from itertools import islice

import numpy as np

from faultlens.demo.pump import Pump, duties
from faultlens.ingest.table import Record, Table

START = 1_773_051_273
"""2026-03-09T10:14:33Z"""


def line(rows, *, sensors=6, seed=0, start=0):
    """One mode. Sensors s0, s1, … follow a slow common load with a deviation of 1, each with noise of 0.2."""
    random = np.random.default_rng(seed)
    load = np.zeros(rows)
    for row, push in enumerate(random.standard_normal(rows) * np.sqrt(1 - 0.9**2)):
        load[row] = 0.9 * load[row - 1] + push
    columns = {f"s{i}": 10.0 * (i + 1) + load + 0.2 * random.standard_normal(rows) for i in range(sensors)}
    return Table(START + start + np.arange(rows, dtype=float), columns)


def pump(rows, *, seed=0, start=0, fault=range(0), duty_sensor=False):
    """The demo's pump, which loses 12% of its flow in the rows of `fault`. Rows 290 to 550 are loaded."""
    machine, records = Pump(seed), []
    for row, duty in enumerate(islice(duties(), rows)):
        machine.flow_loss = 0.12 if row in fault else 0.0
        readings = machine.read(duty) | ({"duty": duty} if duty_sensor else {})
        records.append(Record.of(START + start + row, readings))
    return Table.of(records, records[0].readings)


def altered(table, name, rows, change):
    """A copy in which these rows of one column are `change(readings)`."""
    column = table.columns[name].copy()
    column[rows] = change(column[rows])
    return Table(table.times, {**table.columns, name: column})


def biased(table, name, rows, by):
    return altered(table, name, rows, lambda readings: readings + by)


def with_column(table, name, column):
    return Table(table.times, {**table.columns, name: column})


def messages(table):
    return [json.dumps({"time": time, **readings}) for time, readings in table.rows()]


def write_csv(path, table):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *table.columns])
        writer.writerows([int(time), *readings.values()] for time, readings in table.rows())
    return path
