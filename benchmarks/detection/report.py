"""The four sections of the report. Each yields blocks of Markdown as they are measured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from benchmarks.detection import baselines, localisation, metrics
from benchmarks.detection.localisation import KINDS, Attempt, Trial, draw_trials
from benchmarks.detection.markdown import number, paragraph, table
from benchmarks.detection.plants import Plant, Suite
from benchmarks.detection.product import Faultlens
from benchmarks.detection.runs import Judged, Method
from faultlens.config.schema import DEFAULT_DETECTORS

SENSITIVITIES = (0.5, 0.7, 1.0, 1.4, 2.0)

_ALARMS = """\
An alarm is an unbroken stretch of rows in alarm, and a false one overlaps no labelled fault. The delay is
from a fault's first row to its first in alarm. In the median, a missed fault is later than any other."""


@dataclass(frozen=True)
class Bench:
    plants: Sequence[Plant]
    faultlens: Faultlens
    baselines: Sequence[Method]
    trials: int
    """For each kind of fault and plant."""
    seed: int
    verbose: bool

    @property
    def suites(self) -> list[Suite]:
        return [suite for plant in self.plants for suite in plant.suites]

    @property
    def methods(self) -> list[Method]:
        return [self.faultlens.method("Faultlens"), *self.baselines]

    def draw(self, count: int) -> list[Trial]:
        return [trial for plant in self.plants for trial in draw_trials(plant, count, self.seed)]


def detection(bench: Bench) -> Iterator[str]:
    yield "## Detection"
    sizes = ", ".join(f"{suite.name} {len(suite.runs)}" for suite in bench.suites)
    yield paragraph(f"False alarms are the share of healthy rows in alarm. Runs: {sizes}.")
    results = {method.name: _judge(method, bench.suites) for method in bench.methods}
    rows = [[name, *_figures(bench.suites, judged)] for name, judged in results.items()]
    yield table(["Method", *_figure_names(bench.suites)], rows)
    yield paragraph(baselines.SETTINGS)

    header = ["Data", "Method", "Alarms a day", "False ones a day", "Median delay, rows", "Faults missed"]
    rows = [
        [suite.name, name, *_alarm_load(judged[suite.name])]
        for suite in bench.suites
        for name, judged in results.items()
    ]
    yield table(header, rows, labels=2)
    yield paragraph(_ALARMS)

    if bench.verbose:
        header = ["Data", "Run", "Fault's rows", "Detected", "Delay, rows", "Run's false alarms"]
        rows = [
            [suite, each.run.name, *cells]
            for suite, runs in results["Faultlens"].items()
            for each in runs
            for cells in _fault_by_fault(each)
        ]
        yield "Faultlens, fault by fault. Rows count from the first that is scored, which is 0."
        yield table(header, rows, labels=2)


def naming(bench: Bench) -> Iterator[str]:
    yield "## Faulty sensor named first"
    yield paragraph(f"{localisation.PROTOCOL} {_sample(bench.trials, bench.seed)}")
    trials = bench.draw(bench.trials)
    results = {
        method.name: [Attempt.of(method, trial) for trial in trials]
        for method in bench.methods
        if method.names_sensors
    }
    rows = []
    for name, attempts in results.items():
        for plant in bench.plants:
            rows.append([name, plant.name, *_hits([a for a in attempts if a.trial.plant == plant.name])])
        rows.append([name, "All", *_hits(attempts)])
    yield table(["Method", "Plant", *map(str.capitalize, KINDS), "Overall", "At once"], rows, labels=2)

    if bench.verbose:
        misses = [(attempt.trial, attempt.account) for attempt in results["Faultlens"] if not attempt.hit]
        rows = [[trial.plant, trial.kind, trial.sensor, named, str(trial.start)] for trial, named in misses]
        yield "The trials that Faultlens missed."
        yield table(["Plant", "Fault", "Sensor", "Ranked first", "Lead-in from row"], rows, labels=4)


def detectors(bench: Bench) -> Iterator[str]:
    yield "## Each detector's contribution"
    yield "Every variant keeps the same modes, and differs only in which detectors are heard."
    variant, names = bench.faultlens.method, DEFAULT_DETECTORS
    alone = [variant(f"`{name}` alone", [name]) for name in names]
    without = [variant(f"Without `{name}`", set(names) - {name}) for name in names]
    yield from _compare(bench, "Detectors", [variant("All"), *alone, *without])


def sensitivity(bench: Bench) -> Iterator[str]:
    yield "## Sensitivity"
    variants = [bench.faultlens.method(f"{value:g}", sensitivity=value) for value in SENSITIVITIES]
    yield from _compare(bench, "`sensitivity`", variants)


SECTIONS = {"table": detection, "localisation": naming, "detectors": detectors, "sensitivity": sensitivity}


def _compare(bench: Bench, title: str, variants: Sequence[Method]) -> Iterator[str]:
    count = max(1, bench.trials // 4)
    trials = bench.draw(count)
    rows = [
        [
            variant.name,
            *_figures(bench.suites, _judge(variant, bench.suites)),
            f"{fmean(Attempt.of(variant, trial).hit for trial in trials):.1%}",
        ]
        for variant in variants
    ]
    yield table([title, *_figure_names(bench.suites), "Named first"], rows)
    yield _sample(count, bench.seed)


def _judge(method: Method, suites: Sequence[Suite]) -> dict[str, list[Judged]]:
    return {
        suite.name: [Judged(run, method.verdicts(run).in_alarm) for run in suite.runs] for suite in suites
    }


def _figure_names(suites: Sequence[Suite]) -> list[str]:
    return [f"{suite.name}, {figure.name}" for suite in suites for figure in suite.figures]


def _figures(suites: Sequence[Suite], judged: dict[str, list[Judged]]) -> list[str]:
    return [
        number(figure.measure(judged[suite.name]), figure.format)
        for suite in suites
        for figure in suite.figures
    ]


def _alarm_load(runs: Sequence[Judged]) -> list[str]:
    faults = metrics.faults(runs)
    return [
        number(metrics.alarms_per_day(runs), ",.2f"),
        number(metrics.false_alarms_per_day(runs), ",.2f"),
        number(metrics.median_delay(runs), "g"),
        f"{sum(fault.missed for fault in faults)} of {len(faults)}" if faults else "–",
    ]


def _fault_by_fault(judged: Judged) -> list[list[str]]:
    false_alarms = number(metrics.false_alarms([judged]), ".1%")
    return [
        [
            f"{fault.start}–{fault.start + fault.duration - 1}",
            f"{fault.in_alarm.mean():.1%}",
            number(fault.delay, "g"),
            false_alarms,
        ]
        for fault in metrics.faults([judged])
    ] or [["–", "–", "–", false_alarms]]


def _hits(attempts: Sequence[Attempt]) -> list[str]:
    by_kind = [fmean(each.hit for each in attempts if each.trial.kind == kind) for kind in KINDS]
    overall, at_once = fmean(each.hit for each in attempts), fmean(each.hit_at_once for each in attempts)
    return [f"{share:.1%}" for share in (*by_kind, overall, at_once)]


def _sample(count: int, seed: int) -> str:
    return f"Trials for each kind of fault and plant: {count}, from seed {seed}."
