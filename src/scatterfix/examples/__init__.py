"""The example sites that ship with the package."""

from pathlib import Path

from scatterfix.errors import InputError

__all__ = ["example_names", "example_path"]


def example_names() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("*.toml"))


def example_path(name: str) -> Path:
    """The site file of a built-in example. `demo` is the one that `scatterfix demo` serves."""
    if name not in example_names():
        raise InputError(f"there is no example {name!r}. Choose from {', '.join(example_names())}.")
    return Path(__file__).with_name(f"{name}.toml")
