"""Molecular communication with an absorbing sphere.

The names in `__init__.pyi` are the public interface; the modules behind them are exported from the notebooks and are
private. Each name is loaded at its first use, so that importing the package is instant.
"""

import re
from importlib import import_module
from pathlib import Path

__version__ = "0.1.0"

_STUB = Path(__file__).with_suffix(".pyi").read_text("utf-8")
_HOME = {name: module for module, name in re.findall(r"^from (\S+) import (\w+) as", _STUB, re.MULTILINE)}
__all__ = list(_HOME)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module 'mcnotebook' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOME[name], __name__), name)
    return globals()[name]
