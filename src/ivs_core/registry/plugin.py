"""One plugin, loaded on first use and kept apart, so that its faults harm no other."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import pluggy

import ivs_core
from ivs_core.errors import kind_of, suggestion
from ivs_core.registry.hooks import KINDS, Hooks

_HOOK_NAMES = [hook for hook, _ in KINDS.values()]


@attrs.define(eq=False)
class Plugin:
    """An entry point, with what it offers and what is wrong with it so far."""

    name: str
    origin: str
    load: Callable[[], object]
    faults: list[str] = attrs.field(factory=list)
    _loaded: bool = attrs.field(init=False, default=False)
    _manager: pluggy.PluginManager | None = attrs.field(init=False, default=None)
    _offers: dict[str, dict[str, Any]] = attrs.field(init=False, factory=dict)

    def offers(self, kind: str) -> Mapping[str, Any]:
        """The well-formed entries of one kind. Each hook is called once."""
        if not self._loaded:
            self._loaded = True
            self._manager = self._register()
        # A plugin may look names up while it is imported, or in a hook: it then finds nothing
        # of its own, instead of calling itself for ever.
        if self._manager is None:
            return {}
        if kind not in self._offers:
            self._offers[kind] = {}
            try:
                self._offers[kind] = self._call(self._manager, kind)
            except KeyboardInterrupt:
                del self._offers[kind]
                raise
        return self._offers[kind]

    def refuse(self, reason: str) -> None:
        """Never load this plugin."""
        self._loaded = True
        self.faults.append(reason)

    def _register(self) -> pluggy.PluginManager | None:
        # A manager of its own: in a shared one, a failed `register` leaves half a plugin
        # behind, and one plugin's exception aborts the hook for all.
        manager = pluggy.PluginManager("ivs")
        manager.add_hookspecs(Hooks)
        try:
            module = self.load()
        except KeyboardInterrupt:
            self._loaded = False
            raise
        except BaseException as error:
            self.faults.append(f"failed to import: {describe(error)}")
            return None
        try:
            manager.register(module, self.name)
            self._check_spelling(manager, module)
        except Exception as error:
            self.faults.append(f"failed to register: {describe(error)}")
            return None
        return manager

    def _check_spelling(self, manager: pluggy.PluginManager, module: object) -> None:
        marked = sorted(caller.name for caller in manager.get_hookcallers(module) or ())
        for name in marked:
            if name not in _HOOK_NAMES:
                self.faults.append(
                    f"{name} is not the name of a hook. {suggestion(name, _HOOK_NAMES)}"
                )
        unmarked = [
            name
            for name in _HOOK_NAMES
            if name not in marked and inspect.isroutine(getattr(module, name, None))
        ]
        self.faults.extend(f"{name} lacks the decorator @ivs.hookimpl." for name in unmarked)
        if not marked and not unmarked:
            self.faults.append("implements no hook. Mark each with @ivs.hookimpl.")

    def _call(self, manager: pluggy.PluginManager, kind: str) -> dict[str, Any]:
        hook = KINDS[kind][0]
        caller = getattr(manager.hook, hook)
        try:
            results = caller()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self.faults.append(f"{hook} raised {describe(error)}")
            return {}
        if caller.get_hookimpls() and not results:
            results = [None]  # pluggy drops it, but it is a forgotten `return`.
        entries = {}
        for result in results:
            if not isinstance(result, Mapping):
                self.faults.append(
                    f"{hook} returned {kind_of(result)}, not a dict by name. End it with a line "
                    'such as: return {"my-name": value}'
                )
                continue
            for name, value in result.items():
                if (fault := _entry_fault(kind, name, value)) is None:
                    entries[name] = value
                else:
                    self.faults.append(f"{hook} {fault}")
        return entries


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}".removesuffix(": ")


def _entry_fault(kind: str, name: object, value: object) -> str | None:
    if not isinstance(name, str) or not name.strip():
        return f"uses {name!r} as a name, which must be text."
    class_name = KINDS[kind][1]
    if class_name is None:
        fits, expected = callable(value), "a function"
    else:
        fits = isinstance(value, getattr(ivs_core, class_name))
        expected = f"an instance of ivs.{class_name}"
    return None if fits else f"gives {kind_of(value)} for {name!r}, not {expected}."
