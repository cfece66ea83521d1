"""What every system of region codes supplies."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

Index = dict[str, set[str]]  # from each spelling to the codes that it may mean


def spelling(label: str) -> str:
    """Without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", label.casefold().replace("&", "and"))
    return re.sub(r"[\W_]", "", letters)


def index_of(names: Iterable[tuple[str, Iterable[str | None]]]) -> Index:
    index: Index = defaultdict(set)
    for code, spellings in names:
        for name in filter(None, spellings):
            index[spelling(name)].add(code)
    return dict(index)
