"""The quick way to take new vectors into a problem. It takes only what needs no conversion or repair."""

from typing import Any

import cython

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.native import Flag, Index, inf
    from adacone._engine.transfer import copy_in, instance, is_ordinary, locked, locked_copy


def with_vectors(problem: Any, b: Any, c: Any, lower: Any, upper: Any, row_lower: Any, row_upper: Any) -> Any:
    """A copy of a problem with those of the vectors that are not None; or None if one needs more care."""
    state = problem.__dict__.copy()
    if not _take_vectors(state, b, c, lower, upper, row_lower, row_upper):
        return None
    return instance(type(problem), state)


def _take_vectors(state: Any, b: Any, c: Any, lower: Any, upper: Any, row_lower: Any, row_upper: Any) -> Flag:
    if c is not None:
        state["c"] = c = locked_copy(c, len(state["c"]), 0.0)
        if c is None:
            return False
    has_bounds: Flag = lower is not None or upper is not None
    if has_bounds and (state["cones"] or not _take_bounds(state, "lower", lower, "upper", upper)):
        return False
    if row_lower is None and row_upper is None:
        return b is None or _take_right_side(state, b)
    state.pop("_row_widths", None)
    return (
        b is None
        and not state["row_cones"]
        and _take_bounds(state, "row_lower", row_lower, "row_upper", row_upper)
    )


def _take_bounds(state: Any, lower_name: Any, lower: Any, upper_name: Any, upper: Any) -> Flag:
    """A side that stays must be ordinary too, since whether a huge bound counts depends on the other side."""
    size: Index = len(state[lower_name])
    if lower is not None:
        state[lower_name] = lower = locked_copy(lower, size, -inf)
    elif is_ordinary(state[lower_name], size, -inf):
        lower = True
    if upper is not None:
        state[upper_name] = upper = locked_copy(upper, size, inf)
    elif is_ordinary(state[upper_name], size, inf):
        upper = True
    return lower is not None and upper is not None


def _take_right_side(state: Any, b: Any) -> Flag:
    """As in `_problem/revision.py`, once that has found the widths of the ranged rows."""
    m: Index = len(state["row_lower"])
    if "_row_widths" not in state or not is_ordinary(b, m, 0.0):
        return False
    new, widths, lower, upper = reals(m), reals(m), reals(m), reals(m)
    fits: Flag = copy_in(b, 1.0, new, 0, m) and copy_in(state["_row_widths"], 1.0, widths, 0, m)
    fits = (
        fits
        and copy_in(state["row_lower"], 1.0, lower, 0, m)
        and copy_in(state["row_upper"], 1.0, upper, 0, m)
    )
    for i in range(m):
        lower[i] = new[i] if lower[i] > -inf else -inf
        upper[i] = new[i] + widths[i] if upper[i] < inf else inf
    state["row_lower"], state["row_upper"] = locked(lower), locked(upper)
    return fits
