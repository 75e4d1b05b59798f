"""Runs the tracker with other constants."""

import sys
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import scatterfix.tracker.modes  # noqa: F401  (so that every module with a constant is loaded)
from scatterfix.tracker import model


def _homes(name: str) -> list:
    modules = [m for key, m in sys.modules.items() if key.startswith("scatterfix.tracker.")]
    return [m for m in modules if name in vars(m) and ".paper" not in m.__name__]


def value_of(which: str, name: str) -> float:
    """A field of the model named `which`, or a module's constant."""
    return getattr(_homes(name)[0] if name.isupper() else getattr(model, which), name)


@contextmanager
def changed(which: str, values: dict[str, float]):
    """A constant that a kernel uses is compiled in, and cannot be changed here."""
    fields = {name: value for name, value in values.items() if not name.isupper()}
    constants = {name: value for name, value in values.items() if name.isupper()}
    with ExitStack() as stack:
        for name, value in (constants | {which: getattr(model, which)._replace(**fields)}).items():
            for module in _homes(name):
                stack.enter_context(patch.object(module, name, value))
        yield
