"""The settings in `agent.yaml`. docs/configuration.md describes each."""

import re
import socket
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SecretStr,
    model_validator,
)

from faultlens.monitor.features.formulas import Formula
from faultlens.monitor.features.sensors import LEAST_ROWS
from faultlens.monitor.features.transforms import Transform, Wanted
from faultlens.plugin import Kind

DEFAULT_DETECTORS = ("gaussian", "gmrf_mixture", "mixed_cusum", "sensor_health", "interlocks")

MOST_LEARNING_ROWS = 100_000

_SENSITIVITIES = {"low": 0.7, "normal": 1.0, "medium": 1.0, "high": 1.4}


def _name(text: str) -> str:
    # A name becomes a level of a topic and the name of a file.
    if not re.fullmatch(r"\w[\w .-]{0,99}", text) or not text.isprintable():
        raise ValueError(f"{text!r} cannot be a name. Use letters, digits, spaces, dots, - and _.")
    return text


def topic_filter(text: str) -> str:
    levels = text.split("/")
    misplaced = any(len(level) > 1 and {"+", "#"} & set(level) for level in levels) or "#" in levels[:-1]
    if not text or not text.isprintable() or misplaced:
        raise ValueError(f"{text!r} is not an MQTT topic. + and # must each fill a level, and # be last.")
    if text.startswith("$share/"):
        raise ValueError("a shared subscription would split an asset's rows. Subscribe to the plain topic.")
    if "{asset}" in text or "{sensor}" in text:
        raise ValueError("this version cannot fill in {asset} or {sensor}. Give each asset its own topic.")
    return text


def plain_topic(text: str) -> str:
    if {"+", "#"} & set(text):
        raise ValueError(f"{text!r} cannot be published to. Leave out + and #.")
    return topic_filter(text)


def _broker_url(url: SecretStr) -> SecretStr:
    try:
        parts = urlsplit(url.get_secret_value())
        valid = parts.scheme in ("mqtt", "tcp") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("this is not a broker's address. Write it as mqtt://host:1883.")
    return url


def _postgres_url(url: SecretStr) -> SecretStr:
    if not re.match(r"postgres(ql)?(\+psycopg)?://", url.get_secret_value()):
        raise ValueError("this is not a Postgres address. Write it as postgresql://user@host/database.")
    return url


Name = Annotated[str, AfterValidator(_name)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: Any) -> Any:
        if isinstance(value, cls):
            return value
        return {} if value is None else cls.from_shorthand(value)

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return value


class Choice(Section):
    """A plugin by name, with options that the plugin itself checks."""

    name: str
    options: dict[str, Any] = {}

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"name": value}
        if isinstance(value, dict) and "name" in value:
            inline = {key: item for key, item in value.items() if key != "name"}
            return {"name": value["name"], "options": inline.get("options", inline)}
        if isinstance(value, dict) and len(value) == 1:
            ((name, options),) = value.items()
            if isinstance(options, dict | None):
                return {"name": name, "options": options or {}}
        raise ValueError("write a plugin as its name, or as name: {option: value}.")


def _as_list(value: Any) -> Any:
    if isinstance(value, dict):
        return [{name: options} for name, options in value.items()]
    return [value] if isinstance(value, str) else value


Choices = Annotated[tuple[Choice, ...], BeforeValidator(_as_list)]


def _pair(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() <= {"min", "max"}:
        return value.get("min"), value.get("max")
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("write the limits as [lowest, highest], with null for an open end.")
    return value


def _ordered(limits: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if limits[0] is not None and limits[1] is not None and limits[0] >= limits[1]:
        raise ValueError("the lower limit must come first.")
    return limits


def _transform(value: object) -> Wanted | None:
    if value is None:
        return None
    return "auto" if value == "auto" else Transform.parse(str(value))


def _expression(value: object) -> Formula | None:
    return None if value is None else Formula(str(value))


class SensorSettings(Section):
    unit: str | None = None
    kind: Annotated[Kind | None, BeforeValidator(lambda v: "analogue" if v == "analog" else v)] = None
    resolution: Annotated[float, Field(gt=0)] | None = None
    limits: (
        Annotated[tuple[float | None, float | None], BeforeValidator(_pair), AfterValidator(_ordered)] | None
    ) = None
    transform: Annotated[Wanted | None, PlainValidator(_transform)] = None
    expression: Annotated[Formula | None, PlainValidator(_expression)] = None


class ModeSettings(Section):
    sensor: str | None = None
    finder: Choice | None = Choice(name="gmrf_mixture")
    names: dict[str, str] = {}

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if value == "auto":
            return {}
        if value == "none" or value is False:
            return {"finder": None}
        return {"sensor": value} if isinstance(value, str) else value


class LearnSettings(Section):
    rows: Annotated[int, Field(ge=LEAST_ROWS, le=MOST_LEARNING_ROWS)] | None = 1000

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, bool):
            return {} if value else {"rows": None}
        return value if isinstance(value, dict) else {"rows": value}


def _sensitivity(value: Any) -> Any:
    return _SENSITIVITIES.get(value, value) if isinstance(value, str) else value


class MonitorSettings(Section):
    """What a backtest shares with a live asset."""

    sensors: dict[str, SensorSettings] = {}
    only: tuple[str, ...] | None = None
    ignore: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    detectors: Choices = Field(tuple(Choice(name=name) for name in DEFAULT_DETECTORS), min_length=1)
    mode: ModeSettings = ModeSettings()
    sensitivity: Annotated[float, BeforeValidator(_sensitivity), Field(ge=0.1, le=10)] = 1.0

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, dict) and isinstance(value.get("sensors"), list):
            return {**value, "sensors": {}, "only": value["sensors"]}
        return value


class AssetSettings(MonitorSettings):
    topic: Annotated[str, AfterValidator(topic_filter)]
    decoder: Choice = Choice(name="json")
    sinks: Choices = ()
    learn: LearnSettings = LearnSettings()


class AgentSettings(Section):
    id: Name = Field(default_factory=socket.gethostname)
    state_dir: Path = Path("state")


class MqttSettings(Section):
    url: Annotated[SecretStr, AfterValidator(_broker_url)] = SecretStr("mqtt://localhost:1883")
    username: str | None = None
    password: SecretStr | None = None
    protocol: Annotated[Literal["auto", "5", "3.1.1"], BeforeValidator(str)] = "auto"
    prefix: Annotated[str, AfterValidator(plain_topic)] = "faultlens"

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password and not (self.username or urlsplit(self.url.get_secret_value()).username):
            raise ValueError("a password needs a username. Add one.")
        return self


class HistorySettings(Section):
    url: Annotated[SecretStr, AfterValidator(_postgres_url)] | None = None


class Settings(Section):
    agent: AgentSettings = AgentSettings()
    mqtt: MqttSettings = MqttSettings()
    history: HistorySettings = HistorySettings()
    assets: dict[Name, AssetSettings] = Field(min_length=1)
