"""Importing what only an extra installs."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or raise an ImportError that names the extra which provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which could not be imported ({error}). Install the '{extra}' "
            f'extra: run pip install ".[{extra}]" in a clone of sre_plugins.',
            name=module,
        ) from error
