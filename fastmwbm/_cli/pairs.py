"""The side files that list pairs: conflicts, fixed pairs, and an earlier answer."""

from collections.abc import Sequence

from fastmwbm._core.labels import abridged
from fastmwbm._io.base import Fault, shown
from fastmwbm._io.lists import Listing, Roster, blaming, read_listing
from fastmwbm._io.text.names import key, near_twins
from fastmwbm._io.text.numerals import is_number, parse

from .sides import Sheets

_DENIALS = "no", "n", "false"


def fixed_pairs(path: str, sheets: Sheets) -> list[tuple[int, int, int]]:
    """Each pair's row, column and amount."""
    sides, listing = _read(path, sheets, sheets.is_headed)
    with blaming(path):
        return [(*_numbers(cells, sides, line), 1) for line, cells in listing.rows]


def kept_pairs(path: str, sheets: Sheets) -> list[tuple[int, int, int]]:
    """As `fixed_pairs`, without those whose row or column has left since."""
    sides, listing = _read(path, sheets, False)
    has_amounts = any(name.casefold().startswith("amount") for name in listing.names[3:4])
    pairs, gone = [], []
    with blaming(path):
        if not listing.names and not listing.rows:
            raise Fault("no line has a pair of the table's labels")
        for line, cells in listing.rows:
            unknown = [key(c) for c, side in zip(cells, sides, strict=False) if c not in side]
            gone += unknown
            if not unknown:
                amount = _amount(cells[3], line) if has_amounts else 1
                pairs.append((*_numbers(cells, sides, line), amount))
        if gone and not pairs:
            line, cells = listing.rows[0]
            first = f"{shown(cells[0])} and {shown(cells[1])}"
            raise Fault(f"no line has a pair of the table's labels; line {line} has {first}")
    if gone := list(dict.fromkeys(gone)):
        _ask_if_respelt(path, gone, sides, sheets)
        names = abridged(map(shown, gone), len(gone))
        sheets.reading.facts.append(f"without the pairs of {names} in {path}")
    return pairs


def barred_pairs(path: str, sheets: Sheets) -> set[tuple[int, int]]:
    """Words may follow a pair as a note, but nothing that would change its meaning."""
    sides, listing = _read(path, sheets, sheets.is_headed)
    with blaming(path):
        for line, cells in listing.rows:
            for cell in cells[2:]:
                is_label = cell in sides[0] or cell in sides[1]
                if is_label or is_number(cell) or cell.casefold() in _DENIALS:
                    wanted = "just the two labels of a pair that is never matched"
                    raise Fault(f"a line must have {wanted}, but this also has {shown(cell)}", line)
        return {_numbers(cells, sides, line) for line, cells in listing.rows}


def _read(path: str, sheets: Sheets, is_headed: bool | None) -> tuple[list[Roster], Listing]:
    """With the row's label first, in whichever order the file has the two."""
    sides = [sheets.side(0), sheets.side(1)]
    listing = read_listing(path, sides, sheets.reading, is_headed)
    if listing.rows and len(listing.rows[0].cells) < 2:
        raise ValueError(f"{path}: a line must have the two labels of a pair, but has only one")
    headings = [name.casefold() for name in sheets.reading.headings[:2]]
    names = [name.casefold() for name in listing.names[:2]]

    def fit(first: int, second: int) -> tuple[int, bool]:
        """With the sides in this order: the known labels, and whether the header agrees."""
        known = sum(
            (cells[0] in sides[first]) + (cells[1] in sides[second]) for _, cells in listing.rows
        )
        return known, names == [headings[first], headings[second]]

    if fit(1, 0) > fit(0, 1):
        for _, cells in listing.rows:
            cells[0], cells[1] = cells[1], cells[0]
    return sides, listing


def _numbers(cells: Sequence[str], sides: list[Roster], line: int) -> tuple[int, int]:
    if not cells[0] or not cells[1]:
        raise Fault(f"{shown(cells[0] or cells[1])} stands alone, but a pair has two labels", line)
    return sides[0].number(cells[0], line), sides[1].number(cells[1], line)


def _amount(text: str, line: int) -> int:
    """From an earlier output. A line that was added to it may have none."""
    amount = parse(text or "1", ".")
    if not isinstance(amount, int) or not 0 < amount < 2**63:
        raise Fault(f"an amount must be a count from 1, not {shown(text)}", line)
    return amount


def _ask_if_respelt(path: str, gone: list[str], sides: list[Roster], sheets: Sheets) -> None:
    """Someone who seems to have left may only be spelt differently."""
    for side in sides:
        own = set(near_twins(side.names))
        twins = [pair for pair in near_twins([*side.names, *gone]) if pair not in own]
        sheets.reading.ask_about_twins(twins, f"{sheets.file} and {path}")
