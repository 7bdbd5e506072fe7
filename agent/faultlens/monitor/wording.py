"""The one sentence that says what was seen and what was expected."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from faultlens.monitor.coding import name_of_state
from faultlens.monitor.formulas import Formula
from faultlens.plugin import Sensor, Suspect


@dataclass(frozen=True)
class Finding:
    """A suspect, with what the sentence needs beyond the alert's fields."""

    suspect: Suspect
    real: tuple[Suspect, ...]
    """The suspect itself, or the sensors that it is derived from."""
    sensor: Sensor
    formula: Formula | None
    erratic: bool
    wanders: bool

    @property
    def name(self) -> str:
        return f"{self.sensor.name} ({self.formula})" if self.formula else self.sensor.name


def accuse(findings: Sequence[Finding], complete: bool) -> str:
    sentence = _describe(findings[0])
    if others := [finding.name for finding in findings[1:]]:
        sentence += f"; {listed(others)} {'is' if len(others) == 1 else 'are'} off too"
    return sentence if complete else f"{sentence}, and other sensors have moved as well"


def acquit(findings: Sequence[Finding]) -> str:
    back = [finding.name for finding in findings if finding.suspect.observed is not None]
    gone = [finding.name for finding in findings if finding.suspect.observed is None]
    parts = [
        f"{listed(names)} {singular if len(names) == 1 else plural}"
        for names, singular, plural in [
            (back, "is back to normal", "are back to normal"),
            (gone, "has no readings to judge", "have no readings to judge"),
        ]
        if names
    ]
    return "; ".join(parts)


def listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def _describe(finding: Finding) -> str:
    suspect, sensor = finding.suspect, finding.sensor
    observed, expected = suspect.observed, suspect.expected
    if observed is None or expected is None:
        return f"{finding.name} is behaving unusually"
    sources = suspect.related or (("its recent readings",) if finding.wanders else ())
    imply = f"{listed(sources)} {'implies' if len(suspect.related) == 1 else 'imply'}" if sources else None

    if sensor.discrete or isinstance(observed, str) or isinstance(expected, str):
        seen, due = name_of_state(sensor, observed), name_of_state(sensor, expected)
        if observed not in sensor.states:
            return f"{finding.name} is {seen}, a state never seen in training, where {due} was expected"
        if seen == due:
            return f"{finding.name} is {seen}, which is unusual in this pattern"
        return f"{finding.name} is {seen}, but {f'{imply} {due}' if imply else f'it is usually {due}'}"

    seen, due = _figures(observed, expected)
    seen = f"{seen} {suspect.unit}" if suspect.unit else seen
    reference = f"the {due} that {imply}" if imply else f"its usual {due}"
    if finding.erratic:
        return f"{finding.name} is erratic: now {seen}, against {reference}"
    return f"{finding.name} is {seen}, {'above' if observed > expected else 'below'} {reference}"


def _figures(observed: float, expected: float) -> tuple[str, str]:
    """Three significant digits, or as many more as it takes to tell the two apart."""
    size = max(abs(observed), abs(expected)) or 1.0
    if not 1e-5 < size < 1e9:
        return f"{observed:.4g}", f"{expected:.4g}"
    gap = abs(observed - expected) or size
    decimals = min(max(2 - math.floor(math.log10(size)), -math.floor(math.log10(gap / 3)), 0), 9)
    return f"{observed:z.{decimals}f}", f"{expected:z.{decimals}f}"
