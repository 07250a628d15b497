"""Four small labs for JupyterLab. Each returns a widget: make it the last line of a cell."""

from uclab.views.labs.count_cuts import cuts
from uclab.views.labs.hand_schedule import schedule
from uclab.views.labs.method_race import race
from uclab.views.labs.tangent_lines import tangents

__all__ = ["cuts", "race", "schedule", "tangents"]
