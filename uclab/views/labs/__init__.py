"""Small labs for JupyterLab. Each returns a widget: make it the last line of a cell."""

from uclab.views.labs.count_cuts import cuts
from uclab.views.labs.hand_schedule import schedule
from uclab.views.labs.method_race import race
from uclab.views.labs.own_lab import interact
from uclab.views.labs.tangent_lines import tangents
from uclab.views.labs.two_variables import polygon

__all__ = ["cuts", "interact", "polygon", "race", "schedule", "tangents"]
