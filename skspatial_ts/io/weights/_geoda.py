"""GeoDa's two formats for neighbours."""

import re


def read_gal(name: str, text: str) -> dict[str, list[str]]:
    """A header, then for each region its id, a count, and so many neighbours."""
    header, _, body = text.strip().replace("\r", "\n").partition("\n")
    tokens, neighbours = iter(body.split()), {}
    try:
        expected = int(header.split()[0 if len(header.split()) == 1 else 1])
        for label in tokens:
            neighbours[label] = [next(tokens) for _ in range(int(next(tokens)))]
    except (StopIteration, ValueError, IndexError):
        expected = -1
    if expected != len(neighbours):
        raise ValueError(
            f"{name} is not a whole GAL file: it breaks after {len(neighbours)} regions. "
            "Export it again."
        )
    return neighbours


def read_gwt(name: str, text: str) -> tuple[dict[str, list[str]], bool]:
    """Any header, then two ids and a number on each line. Also returned is whether those vary."""
    neighbours: dict[str, list[str]] = {}
    numbers = set()
    rows = text.strip().splitlines()
    headed = not re.fullmatch(r"\S+\s+\S+\s+[-+.]?\d[-+.\deE]*\s*", "".join(rows[:1]))
    for line, row in enumerate(rows[headed:], start=1 + headed):
        if len(cells := row.split()) not in (0, 3):
            raise ValueError(
                f"{name}, line {line}: GWT needs two ids and a number. Export it again."
            )
        if cells:
            source, target, number = cells
            neighbours.setdefault(source, [])
            neighbours.setdefault(target, [])
            if source != target:
                neighbours[source].append(target)
            numbers.add(number)
    if not neighbours:
        raise ValueError(f"{name} lists no neighbours. Export it again.")
    return neighbours, len(numbers) > 1
