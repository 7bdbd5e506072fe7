"""Finds the installed plugins."""

import logging
from collections.abc import Iterable
from importlib.metadata import entry_points
from typing import Any, Generic, Self, TypeVar

import pluggy

from faultlens.errors import PLUGIN_FAILURES, InputError, describe, suggest
from faultlens.plugin import Decoder, Detector, ModeFinder, Plugin, Sink, hooks

log = logging.getLogger(__name__)

P = TypeVar("P", bound=Plugin[Any])


class Shelf(Generic[P]):
    """The plugin classes of one kind, by name."""

    def __init__(self, kind: str, base: type[Any], hook: pluggy.HookCaller, broken: dict[str, str]) -> None:
        self.kind = kind
        self.classes: dict[str, type[P]] = {}
        self._broken = broken
        # Each implementation is called by itself, so that one that raises costs only its own plugins.
        for implementation in hook.get_hookimpls():
            try:
                self._add(base, implementation.function())
            except PLUGIN_FAILURES as error:
                broken[implementation.plugin_name] = describe(error)

    def _add(self, base: type[P], offered: Any) -> None:
        for plugin in offered:
            if not (isinstance(plugin, type) and issubclass(plugin, base)):
                raise TypeError(f"{plugin!r} is not a subclass of {base.__name__}")
            if self.classes.setdefault(plugin.name, plugin) is not plugin:
                raise ValueError(f'another {self.kind} is already named "{plugin.name}"')

    def __getitem__(self, name: str) -> type[P]:
        if name in self.classes:
            return self.classes[name]
        if name in self._broken:
            raise InputError(f'the plugin "{name}" failed to load ({self._broken[name]}). Reinstall it.')
        raise InputError(f'no {self.kind} named "{name}". {suggest(name, self.classes)}')


class Registry:
    """Every plugin that the given modules offer. `broken` holds the cause for each one set aside."""

    def __init__(self, modules: Iterable[tuple[str, object]], broken: dict[str, str] | None = None) -> None:
        self.broken = broken or {}
        manager = pluggy.PluginManager("faultlens")
        manager.add_hookspecs(hooks)
        for name, module in modules:
            try:
                manager.register(module, name)
            except (ValueError, pluggy.PluginValidationError) as error:
                self.broken[name] = describe(error)

        hook = manager.hook
        self.detectors = Shelf[Detector[Any]]("detector", Detector, hook.faultlens_detectors, self.broken)
        self.mode_finders = Shelf[ModeFinder[Any]](
            "mode finder", ModeFinder, hook.faultlens_mode_finders, self.broken
        )
        self.decoders = Shelf[Decoder[Any]]("decoder", Decoder, hook.faultlens_decoders, self.broken)
        self.sinks = Shelf[Sink[Any]]("sink", Sink, hook.faultlens_sinks, self.broken)
        for name, cause in self.broken.items():
            log.warning('The plugin "%s" is set aside: %s', name, cause)

    @classmethod
    def installed(cls, *extra: object) -> Self:
        """The plugins of the entry-point group `faultlens`, and those of any extra modules."""
        modules = [(repr(module), module) for module in extra]
        broken = {}
        # Ours come first, so that no other package can take a built-in name.
        points = entry_points(group="faultlens")
        for point in sorted(points, key=lambda p: (not p.dist or p.dist.name != "faultlens", p.name)):
            try:
                modules.append((point.name, point.load()))
            except PLUGIN_FAILURES as error:
                broken[point.name] = describe(error)
        return cls(modules, broken)
