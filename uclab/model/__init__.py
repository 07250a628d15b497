"""The Pyomo models: the only statement of the mathematics."""

from uclab.errors import InputError
from uclab.model import paper, tight
from uclab.model.system import Model
from uclab.system.instance import Instance


def build_model(instance: Instance, formulation: str = "paper") -> Model:
    """A Pyomo model of the instance, to read, to extend and to pass to `uclab.solve`.

    In both formulations, `model.u[name, period]` is on or off, `model.p[name, period]` is the
    output, and `model.A[period]` is the number of units on.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance from uclab.load, got {type(instance).__name__}")
    if formulation not in ("paper", "tight"):
        raise InputError(f"formulation: expected 'paper' or 'tight', got {formulation!r}")
    return paper.build(instance) if formulation == "paper" else tight.build_for_edits(instance)
