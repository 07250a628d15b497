"""Find what a user changed in a model, by comparing it with a fresh one."""

from typing import Any

from uclab.errors import InputError
from uclab.model import build_model
from uclab.model.system import Model
from uclab.relaxation.matrix import Matrix


def changed_families(model: Model, matrix: Matrix) -> set[str]:
    """The families that were deactivated or altered, and "bounds" if a sign was freed."""
    if any(group.size > 1 for group in model.groups.values()):
        raise InputError("cannot honour a grouped model: pass the instance, or use build_model")
    if matrix.lower[: len(model.u)].min() < 0 or matrix.upper[: len(model.u)].max() > 1:
        raise InputError("cannot honour the bounds of u: expected 0 and 1")
    original = build_model(model.instance, model.formulation)  # its variables do not keep it alive
    fresh = Matrix(original)
    names, fresh_names = _column_names(matrix), _column_names(fresh)
    changed = {
        family
        for family in fresh.families
        if _contents(matrix, family, names) != _contents(fresh, family, fresh_names)
    }
    lower = dict(zip(names, matrix.lower, strict=False))
    for name, fresh_lower in zip(fresh_names, fresh.lower, strict=False):
        if name not in lower:
            raise InputError(f"cannot honour a model without its variable {name[0]}")
        if lower[name] < min(fresh_lower, 0):
            changed.add("bounds")
    return changed


def _column_names(matrix: Matrix) -> list[tuple[str, Any]]:
    return [(v.parent_component().name, v.index()) for v in matrix.variables]


def _contents(matrix: Matrix, family: str, names: list[Any]) -> list[Any]:
    """A family's rows, in a form that does not depend on the order of the columns."""
    rows = matrix.rows[matrix.families.get(family, slice(0))]
    numbers = (rows.a.data, rows.a.indptr, rows.lower, rows.upper)
    return [[names[j] for j in rows.a.indices], *(part.tolist() for part in numbers)]
