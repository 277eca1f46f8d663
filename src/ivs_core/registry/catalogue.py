"""All installed plugins, in a fixed order. The first to take a name keeps it."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from typing import Any

import attrs

from ivs_core.errors import InputError, suggestion
from ivs_core.registry.hooks import KINDS
from ivs_core.registry.plugin import Plugin

# Kinds that complete a group, and so are registered under the group's name.
PARTS_OF_A_GROUP = ("frame", "generators")
_LOOKED_UP = ("group", "problem", "Lagrangian")


@attrs.frozen
class PluginReport:
    """The names that a plugin holds, by kind, and its faults."""

    name: str
    origin: str
    names: dict[str, list[str]]
    faults: list[str]


@attrs.frozen(eq=False)
class Catalogue:
    """Looks names up, and loads no more plugins than it takes to find one."""

    plugins: Sequence[Plugin]
    # Re-entrant, since a plugin may look up another's group while it loads.
    _lock: threading.RLock = attrs.field(init=False, factory=threading.RLock)

    def owner(self, kind: str, name: str) -> Plugin | None:
        """The plugin that holds a name."""
        with self._lock:
            if kind in PARTS_OF_A_GROUP:
                # Installing a plugin never changes what another plugin's group has of its own.
                home = self.owner("group", name)
                if home is None or name in home.offers(kind):
                    return home
                if _has_own(home.offers("group")[name], kind):
                    return None
            return next((p for p in self.plugins if name in p.offers(kind)), None)

    def find(self, kind: str, name: str) -> Any:
        """The value registered under a name, or an error with the nearest names."""
        owner = self.owner(kind, name) if isinstance(name, str) else None
        if owner is None:
            hint = suggestion(name, self.entries(kind))
            if kind == "problem" and str(name).endswith(".toml"):
                hint = "Read a problem file with ivs.read_problem."
            elif isinstance(name, str):
                kinds = (each for each in _LOOKED_UP if self.owner(each, name))
                hint = (
                    f"That is the name of a {other}. {hint}" if (other := next(kinds, "")) else hint
                )
            if broken := [plugin.name for plugin in self.plugins if plugin.faults]:
                hint += f" Plugins with faults: {', '.join(broken)}; `ivs plugins` says why."
            raise InputError(f"No {kind} is registered as {repr(name)[:100]}. {hint}")
        return owner.offers(kind)[name]

    def entries(self, kind: str) -> dict[str, Any]:
        """Everything of one kind, in the order of the plugins and then of their hooks."""
        with self._lock:
            return {
                name: value
                for plugin in self.plugins
                for name, value in plugin.offers(kind).items()
                if self.owner(kind, name) is plugin
            }

    def report(self) -> list[PluginReport]:
        """Load everything, and say for each plugin what came of it."""
        with self._lock:
            return [self._report(plugin) for plugin in self.plugins]

    def _report(self, plugin: Plugin) -> PluginReport:
        names: dict[str, list[str]] = {}
        clashes = []
        for kind in KINDS:
            for name in plugin.offers(kind):
                owner = self.owner(kind, name)
                if owner is plugin:
                    names.setdefault(kind, []).append(name)
                elif holder := owner or self.owner("group", name):
                    clashes.append(
                        f"the {kind} name {name!r} is already taken by the plugin {holder.name}. "
                        "Choose another name."
                    )
                else:
                    hint = suggestion(name, self.entries("group"))
                    clashes.append(f"{KINDS[kind][0]} names {name!r}, which is no group. {hint}")
        return PluginReport(plugin.name, plugin.origin, names, plugin.faults + clashes)


@cache
def installed() -> Catalogue:
    """The plugins of this environment: those of ivs first, then the others by name."""
    found: dict[tuple[bool, str, str], Plugin] = {}
    for distribution in metadata.distributions():
        try:
            entries = distribution.entry_points.select(group="ivs")
        except (TypeError, ValueError):  # Some package's list of entry points is malformed.
            continue
        for entry in entries:
            project = str(distribution.name)
            plugin = Plugin(entry.name, f"{project} {distribution.version}", entry.load)
            # A distribution that is twice on the path counts where Python imports it from.
            found.setdefault((project != "ivs", entry.name, project), plugin)
    holders: dict[str, Plugin] = {}
    plugins = [found[key] for key in sorted(found)]
    for plugin in plugins:
        holder = holders.setdefault(plugin.name, plugin)
        if holder is not plugin:
            plugin.refuse(
                f"the plugin name {plugin.name!r} is already taken by {holder.origin}. Rename "
                "its entry point, or uninstall one of the two."
            )
    return Catalogue(plugins)


def _has_own(group: Any, kind: str) -> bool:
    import sympy

    try:
        if kind == "frame":
            return group.cross_section() is not None
        return group.generators([sympy.Symbol(name) for name in group.coordinates]) is not None
    except Exception:  # It has one, though a broken one, which raises again when it is used.
        return True
