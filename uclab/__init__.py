"""Learn how branch and cut solves thermal unit commitment."""

from uclab.errors import InputError
from uclab.files import load
from uclab.instance import Instance, Unit

__all__ = ["InputError", "Instance", "Unit", "load"]
