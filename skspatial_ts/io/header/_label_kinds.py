"""What a column of labels stands for, by its name and its cells."""

from .. import _vocabulary as words
from ..periods_and_numbers._numbers import is_missing, is_number
from ._table import Dimension, ParsedTable, count_distinct

_RECURRING_SHARE = 0.7  # of the periods, in which an id appears on average; the rest are gaps
_SAMPLE = 200


def is_place(name: str) -> bool:
    other = words.CATEGORY, words.LEVEL, words.ATTRIBUTE
    return words.mentions(name, words.PLACE) and not any(words.mentions(name, x) for x in other)


def is_called(name: str) -> bool:
    """Whether it is named as a column of regions is, if only as an id."""
    return words.key(name) in words.REGION or is_place(name)


def is_called_column(table: ParsedTable, column: int) -> bool:
    """Above numbers, a name such as Kansas City may be a region's own."""
    name = table.names[column]
    if words.key(name) in words.REGION:
        return True
    return is_place(name) and (not table.is_numeric(column) or recurs(table, column))


def is_category(one: Dimension) -> bool:
    """Sex, age, unit and the like."""
    labels = [label for label in one.labels[:_SAMPLE] if not words.is_total(label)]
    if words.mentions(one.name, words.CATEGORY) or all(map(words.SEXES.fullmatch, labels)):
        return not is_called(one.name) or not labels
    ages = sum(bool(words.AGES.fullmatch(label[:60])) for label in labels)
    return 2 * ages > len(labels) and not is_called(one.name)


def is_text(one: Dimension) -> bool:
    return not all(is_number(label) or not label for label in one.labels[:_SAMPLE])


def recurs(table: ParsedTable, column: int) -> bool:
    """Whether these whole numbers come back as ids do: most of them in every period."""
    cells = [cell for cell in table.some_cells(column) if not is_missing(cell)]
    whole = all(x.isdigit() if isinstance(x, str) else x % 1 == 0 for x in cells)
    if words.key(table.names[column]) in words.VALUE or not (cells and whole):
        return False
    ids, periods = table.labels(column), len(table.time.labels)
    # However few the periods, at least half of the ids must appear twice.
    return count_distinct(ids, table.time) >= max(_RECURRING_SHARE * periods, 1.5) * len(ids.labels)
