"""What every kind of plugin has: a name, and options that it defines itself."""

from typing import ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict


class Options(BaseModel):
    """The schema of a plugin's options. A field's docstring is shown by `faultlens plugins`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


OptionsT = TypeVar("OptionsT", bound=Options)


class Plugin(Generic[OptionsT]):
    """The first line of a plugin's docstring is shown by `faultlens plugins`."""

    name: ClassVar[str]
    """What `agent.yaml` calls this plugin."""

    options_type: ClassVar[type[Options]] = Options

    def __init__(self, options: OptionsT) -> None:
        self.options = options
