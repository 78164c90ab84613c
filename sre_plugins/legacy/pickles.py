"""Pickles of `SRECallback` and `MagicAnalysis` that hold internal classes.

Today's hold only keywords and numbers. Earlier ones name classes in modules that have since moved,
so importing this module puts a placeholder at each of those paths, from which the options are read.
"""

import sys
import types
from dataclasses import fields
from typing import Any

from ..calls.options import Options


class _Placeholder:
    """Takes the place of any class, and keeps the arguments and attributes that it is given."""

    DOUBLE = SINGLE = None  # some versions of Python look an enum's members up by name
    arguments: tuple[Any, ...]

    def __new__(cls, *arguments: Any) -> "_Placeholder":
        placeholder = super().__new__(cls)
        placeholder.arguments = arguments
        return placeholder


_MOVED = {
    "options": ["Options", "Orders"],
    "recorder": ["Point", "Recorder"],
    "core.runner": ["Settings"],
    "core.sampling": ["Goal"],
    "core.methods.sampling": ["Goal"],
    "core.precision": ["Precision"],
}
for _path, _names in _MOVED.items():
    _module = sys.modules[f"sre_plugins.{_path}"] = types.ModuleType(f"sre_plugins.{_path}")
    vars(_module).update(dict.fromkeys(_names, _Placeholder))


def _keywords(options: Any, orders: Any) -> dict[str, Any]:
    names = {field.name for field in fields(Options)}
    given = {name: value for name, value in vars(options).items() if name in names}
    return given | {"alpha": orders.values if orders.is_sequence else orders.values[0]}


def upgraded_pass(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a `MagicAnalysis` from those of any release."""
    if "_keywords" not in state:
        state["_keywords"] = _keywords(state.pop("_options"), state.pop("_orders"))
    return state


def upgraded_callback(state: dict[str, Any]) -> dict[str, Any]:
    """Return what an `SRECallback` pickles today, from what it did in any release."""
    if "keywords" in state:
        return state
    old = state["_recorder"]
    keywords = _keywords(old.options, old.orders)
    keywords.update(seed=old.rng, witness=getattr(old, "is_witness", False))
    if not old.is_exact:
        keywords.update(target_error=old._goal.error / old.options.unit, samples=old._goal.samples)
    # The first release did not record whether a point's state was pure.
    is_pure = keywords["qubits"] is None
    points = [(*getattr(point, "arguments", point), is_pure)[:4] for point in state["_points"]]
    return {"keywords": keywords, "points": points, "trace": state.get("_trace")}
