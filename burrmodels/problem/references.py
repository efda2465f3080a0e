"""A formula's modules and functions, kept by name and found again in another process."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import Any

# Where functions live that do not say so themselves.
_UFUNC_HOMES = ("numpy", "scipy.special")


def import_path(name: str, value: Any) -> list[str] | None:
    """Return the module and attribute under which a function can be found again.

    It is None for a value, and for a callable that holds data of its own, such as an interpolator.
    """
    if isinstance(value, ModuleType):
        return [value.__name__, ""]
    own = getattr(value, "__name__", None) if callable(value) else None
    is_method = not isinstance(getattr(value, "__self__", None), ModuleType | None)
    if not isinstance(own, str) or is_method:
        return None
    home = getattr(value, "__module__", None) or ""
    for module in (*_UFUNC_HOMES, home):
        if getattr(sys.modules.get(module), own, None) is value:
            return [module, own]
    return [home, own if own.isidentifier() else name]


def find_again(name: str, module: str, attribute: str) -> Any:
    """Undo `import_path`. A function that is not found is None."""
    # Format 1 took every ufunc for NumPy's.
    for home in _UFUNC_HOMES if module == "numpy" else (module,):
        try:
            found = importlib.import_module(home)
            return getattr(found, attribute) if attribute else found
        except (ImportError, AttributeError, ValueError):
            continue
    main = vars(sys.modules["__main__"])
    return main.get(name, main.get(attribute))
