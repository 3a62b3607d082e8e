"""The `filter` argument of `read`, checked and turned into an Arrow expression."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from fdgen.corpus.columns import Layout
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief, suggest

RowFilter: TypeAlias = Mapping[str, object] | Callable[[Row], bool] | pc.Expression | None


def checked_expression(row_filter: object, layout: Layout) -> pc.Expression:
    """The expression for a filter that is a mapping or an expression. Anything else is refused."""
    if not isinstance(row_filter, Mapping | pc.Expression):
        raise InputError(f"filter must be a dict, a pyarrow expression or a function, got {brief(row_filter)}")
    try:
        expression = _all_of(row_filter, layout) if isinstance(row_filter, Mapping) else row_filter
        # A trial on an empty table finds a wrong column or type before any shard is read.
        no_rows = layout.schema.empty_table().select(layout.scalars)
        no_rows.filter(expression)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"filter does not fit the columns: {cause}") from None
    return expression


def filter_in_words(row_filter: RowFilter) -> str:
    """A checked filter, as a card gives it."""
    if row_filter is None:
        return "none"
    if isinstance(row_filter, Mapping):
        return ", ".join(f"{name} = {given}" for name, given in row_filter.items())
    if isinstance(row_filter, pc.Expression):
        return str(row_filter)
    return f"the Python function {getattr(row_filter, '__name__', type(row_filter).__name__)}"


def _all_of(wanted: Mapping[str, object], layout: Layout) -> pc.Expression:
    """The condition that each named column has the value given for it, or one of the values given."""
    expression = pc.scalar(True)
    for name, given in wanted.items():
        if name not in layout.scalars:
            raise InputError(f"cannot filter on {brief(name)}; {suggest(name, layout.scalars)}")
        values = list(given) if isinstance(given, list | tuple | set | range) else [given]
        allowed = pa.array(values, layout.schema.field(name).type)
        if allowed.to_pylist() != values:  # Arrow rounds a fraction down, and the filter would keep other rows.
            raise TypeError(f"{name} holds {allowed.type}, got {brief(given)}")
        expression &= pc.field(name).isin(allowed)
    return expression
