"""When an alarm is raised, updated and cleared. A fault is one alarm."""

from dataclasses import dataclass, replace
from typing import Protocol

from faultlens.plugin import Alert

RAISE_AT = 1.0
CLEAR_AT = 0.6
CRITICAL_AT = 3.0
ON_DELAY = 3
OFF_DELAY = 5
"""Both delays are in rows."""

_FIRST_REVIEW = 10
_LAST_REVIEW = 320
"""Rows between two looks at the suspects. The gap doubles, so that a long alarm costs and says little."""

_SETTLED_AFTER = 40


@dataclass(frozen=True)
class Alarm:
    alert: Alert
    """Its latest."""
    events: int
    suspects: tuple[int, ...]
    flagged: frozenset[int]
    """Every sensor that has been above the alarm level at a review."""
    wait: int = _FIRST_REVIEW
    waited: int = 0
    proposal: frozenset[int] | None = None
    """Other suspects, which take over if the next review agrees."""


@dataclass(frozen=True)
class AlarmState:
    alarm: Alarm | None = None
    streak: int = 0
    """Rows on end that speak for raising an alarm, or for clearing the active one."""


class Inquiry(Protocol):
    """What the rules may ask about a row. Only `suspects` and the alerts are costly."""

    def flagged(self, row: int, level: float) -> frozenset[int]: ...
    def suspects(self, row: int) -> tuple[int, ...]: ...
    def raised(self, row: int, suspects: tuple[int, ...]) -> Alert: ...
    def updated(self, row: int, suspects: tuple[int, ...], alarm: Alarm) -> Alert: ...
    def cleared(self, row: int, alarm: Alarm) -> Alert: ...


def advance(state: AlarmState, score: float, row: int, inquiry: Inquiry) -> tuple[AlarmState, Alert | None]:
    """The state after one more row, and the alert that the row calls for."""
    alarm = state.alarm
    if alarm is None:
        streak = state.streak + 1 if score >= RAISE_AT else 0
        if streak < ON_DELAY:
            return (state if streak == state.streak else AlarmState(None, streak)), None
        suspects = inquiry.suspects(row)
        alert = inquiry.raised(row, suspects)
        return AlarmState(Alarm(alert, 1, suspects, inquiry.flagged(row, RAISE_AT))), alert

    streak = state.streak + 1 if score < CLEAR_AT else 0
    if streak >= OFF_DELAY:
        return AlarmState(), inquiry.cleared(row, alarm)
    if score < RAISE_AT:
        return AlarmState(alarm, streak), None

    reviewed = _review(replace(alarm, waited=alarm.waited + 1), row, inquiry)
    worse = score >= CRITICAL_AT and alarm.alert.severity != "critical"
    if reviewed.suspects == alarm.suspects and not worse:
        return AlarmState(reviewed), None
    alert = inquiry.updated(row, reviewed.suspects, alarm)
    return AlarmState(replace(reviewed, alert=alert, events=alarm.events + 1)), alert


def _review(alarm: Alarm, row: int, inquiry: Inquiry) -> Alarm:
    if alarm.waited % _FIRST_REVIEW:
        return alarm
    flagged = inquiry.flagged(row, RAISE_AT)
    if alarm.proposal is None and flagged <= alarm.flagged:
        standing = inquiry.flagged(row, CLEAR_AT).issuperset(alarm.suspects)
        if alarm.waited < alarm.wait or (standing and alarm.wait > _SETTLED_AFTER):
            return alarm

    suspects = inquiry.suspects(row)
    wait = min(2 * alarm.wait, _LAST_REVIEW)
    reviewed = replace(alarm, flagged=alarm.flagged | flagged, wait=wait, waited=0, proposal=None)
    if frozenset(suspects) == alarm.proposal:
        return replace(reviewed, suspects=suspects)
    if set(suspects) != set(alarm.suspects) and alarm.proposal is None:
        return replace(reviewed, proposal=frozenset(suspects), wait=alarm.wait)
    return reviewed
