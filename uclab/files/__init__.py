"""Read and write instances."""

import json
from pathlib import Path

from uclab.instance import Instance, Unit


def load(source: str | Path) -> Instance:
    """Load a bundled instance by name, or a JSON file."""
    bundled = Path(__file__).parents[2] / "data" / f"{source}.json"
    data = json.loads((bundled if bundled.exists() else Path(source)).read_text())
    rules = {key: data[key] for key in ("balance", "hot_start_rule") if key in data}
    units = tuple(Unit(**unit) for unit in data["units"])
    return Instance(data["name"], units, tuple(data["demand"]), tuple(data["reserve"]), **rules)
