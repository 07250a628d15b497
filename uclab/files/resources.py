"""Find the instances and notebooks that ship with the package."""

from pathlib import Path
from typing import Literal


def folder(name: Literal["data", "notebooks"]) -> Path:
    """The folder inside an installed package, or else at the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def bundled_names() -> list[str]:
    """The instances that `load` knows by name."""
    return sorted(path.stem for path in folder("data").glob("*.json"))
