"""Read numbers as people write them. Integers stay exact, and floats are correctly rounded."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable

import numpy as np

from fastmwbm._core.graph import forbidden, narrowed

from ..base import Fault, Reading, check_computed, shown
from .cells import Spans

_NAMES = {".": "point", ",": "comma"}
_MARKS = set(".,．，")
_OTHER = {".": ",", ",": "."}
_SYNTAX = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?!\d+[{other}]\d+[ed])"  # The mark in 1.000e3 is a decimal one.
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}(?:(?P=gap)\d{{3}})*)"
        rf"(?:[{mark}]\d*)?(?:[ed][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)")
_CURRENCY = r"(?:us|[acr])?\$|[£¥€₹₩₽₺₪₫฿]|usd|eur|gbp|chf|kr\.?|zł|kč"
_WITH_UNIT = re.compile(rf"([+-]?) ?({_CURRENCY}) ?(.+)|(.+?) ?({_CURRENCY}|%)")
_POINT_UNITS = {"$", "us$", "£", "¥", "₹", "usd", "gbp"}  # After these, 1,200 is over a thousand.
_MARK = re.compile(r"[x×✗✘❌]|[-–—]{1,3}|#?n/?a|n\.a\.|<na>|nan|null|none")
# What a word stands for if it forbids its pair.
FORBIDDEN = math.nan
_LONGEST = 400  # characters in a numeral; the largest float64 has 309 digits


def parse(text: str, mark: str) -> int | float | None:
    """The number that `text` spells with this decimal mark, if it spells one."""
    if len(text) > _LONGEST:
        return None
    if text.isdecimal():
        return int(text)
    if not text.isascii() and not re.search("[²³¹⁰-₉]", text):  # 10² is not 102.
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = text.strip().lower()
    unit = ""
    if not (match := _SYNTAX[mark].fullmatch(text)):
        text, unit = split_unit(text)
        if not (match := _SYNTAX[mark].fullmatch(text)):
            return float(text.replace("∞", "inf")) if _INFINITY.fullmatch(text) else None
    text = text.replace(match["gap"] or " ", "").replace(mark, ".").replace("d", "e")
    if unit == "%":
        return None if "e" in text or len(text) > 300 else float(text + "e-2")
    if text.lstrip("+-").isdigit():
        return int(text)
    return float(text) if math.isfinite(float(text)) else None


def split_unit(text: str) -> tuple[str, str]:
    """A numeral without its currency or percent sign, and that sign. Accountants' ($5) is -5."""
    owed = text.startswith("(") and text.endswith(")")
    match = _WITH_UNIT.fullmatch((text[1:-1] if owed else text)[:_LONGEST].lower())
    if match is None:
        return text, ""
    return "-" * owed + (match[4] or match[1] + match[3]).strip(), match[2] or match[5]


def is_mark(text: str) -> bool:
    """Whether people write this for a pair that is not to be."""
    return bool(_MARK.fullmatch(text.casefold()))


def is_number(text: str) -> bool:
    return any(parse(text, mark) is not None for mark in _NAMES)


class Numerals:
    """Collects numbers block by block.

    Unless the user chose the decimal mark, the first block that has a point or a comma does.
    `usual` is the mark that this kind of file has as a rule. With `gaps` a cell may be empty or
    crossed out. `words` gives the numbers that words stand for.
    """

    def __init__(
        self,
        reading: Reading,
        compiled: bool,
        usual: str = ".",
        gaps: bool = False,
        words: Callable[[str], int | float | None] | None = None,
    ) -> None:
        self._reading, self.compiled, self._usual, self._gaps = reading, compiled, usual, gaps
        self._mark = reading.decimal
        self._values: list[np.ndarray] = [np.empty(0, np.int64)]
        self._allowed: list[np.ndarray] = [np.empty(0, bool)]
        self._infinite: dict[int, float] = {}  # by position; kept apart so as not to make floats
        self._too_large: Fault | None = None
        self._count = 0
        self._words = words
        self._guessed: dict[str, None] = {}  # the marks that were taken to forbid
        self._units: Counter[str] = Counter()

    def add(self, cells: Spans, lines: np.ndarray) -> None:
        """Add a block's cells: the same number of them for each of `lines`."""
        values, rest = self._plain(cells)
        if self._mark is None and len(rest):
            self._choose_mark(cells, rest, lines)
            values, rest = self._plain(cells)
        allowed = (cells.sizes > 0) | (self._reading.blank is not None)
        if len(rest):
            places = lines[rest // (len(values) // len(lines))].tolist()
            odd = list(map(self._odd, cells.texts(rest), places))
            for index in [index for index, number in enumerate(odd) if not math.isfinite(number)]:
                if odd[index] is not FORBIDDEN:
                    self._infinite[self._count + rest[index]] = odd[index]
                odd[index], allowed[rest[index]] = 0, False
            if values.dtype.kind == "f" or any(isinstance(number, float) for number in odd):
                values = values.astype(np.float64)
            elif not -(2**63) <= min(odd) <= max(odd) < 2**63:
                values = values.astype(object)
            values[rest] = np.array(odd, values.dtype)
        if values.dtype.kind == "i" and (short := values.astype(np.int16)).size:
            values = short if (short == values).all() else values  # Fresh memory is slow to get.
        self._values.append(values)
        self._allowed.append(allowed)
        self._count += len(values)

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """The values (int64, uint64 or float64), and which are neither empty nor forbidden."""
        allowed = np.concatenate(self._allowed)
        if any(block.dtype.kind == "f" for block in self._values):
            values = np.concatenate(self._values, dtype=np.float64, casting="unsafe")
        else:
            values = np.concatenate(self._values)
        if values.dtype.kind == "O":
            values = narrowed(values)
            if self._too_large and not 0 <= values.min() <= values.max() < 2**64:
                raise self._too_large
            values = values.astype(np.uint64)
        self._doubt(values, allowed)
        # With no direction known, the solver must see the infinities, unless that would round.
        exact = values.dtype.kind == "f" or not self._infinite or fits_float(values)
        if self._infinite and self._reading.maximize is None and exact:
            values, where = values.astype(np.float64), list(self._infinite)
            values[where], allowed[where] = list(self._infinite.values()), True
        return values, allowed

    def _doubt(self, values: np.ndarray, allowed: np.ndarray) -> None:
        facts, doubts = self._reading.facts, self._reading.doubts
        if self._guessed:
            marks = ", ".join(map(shown, list(self._guessed)[:5]))
            doubts.append(
                f"a cell with {marks} was taken for a forbidden pair; "
                f"{self._reading.option('forbid')} says so"
            )
        facts += ["percentages" if unit == "%" else f"amounts in {unit}" for unit in self._units]
        if len(self._units) > 1:
            doubts.append(f"it mixes {' and '.join(self._units)}, which were not converted")
        elif 0 < self._units["%"] < np.count_nonzero(values[allowed] if self._units else 0):
            doubts.append("only some numbers are percentages; 50% was read as 0.5")

    def _plain(self, cells: Spans) -> tuple[np.ndarray, np.ndarray]:
        """The values that the kernel can read, and the cells that are left."""
        count = len(cells.sizes)
        values: np.ndarray = np.zeros(count, np.int64)
        left = np.ones(count, bool)
        # A mark like -1 would pass the kernel as a number.
        if self.compiled and not any(map(is_number, self._reading.forbid)):
            from .kernels import FLOAT, ODD, read_numerals

            kinds, floats = np.empty(count, np.uint8), np.empty(count)
            mark = ord(self._mark) if self._mark else -1
            read_numerals(*cells.arrays(), mark, (kinds, values, floats))
            values, left = floats if kinds.max(initial=ODD) == FLOAT else values, kinds == ODD
        skips = self._gaps and self._reading.blank is None and not self._reading.values
        return values, np.flatnonzero(left & (cells.sizes > 0) if skips else left)

    def _odd(self, text: str, line: int) -> int | float:
        mark, maximize = self._mark or ".", self._reading.maximize
        if self._reading.forbid and self._is_forbidden(text, mark):
            return FORBIDDEN
        if not text and self._reading.blank is not None:
            text, mark = str(self._reading.blank), "."
        number = parse(text, mark)
        if number is None:
            return self._word(text, mark, line)
        if not (text[0].isdigit() and text[-1].isdigit()) and (unit := split_unit(text)[1]):
            self._units[unit] += bool(number)
        if isinstance(number, int) and not -(2**63) <= number < 2**63:
            fault = Fault(
                f"the integer {shown(text)} is too large to stay exact in 64 bits; "
                "write it with an exponent to compute in floating point",
                line,
            )
            self._too_large = self._too_large or fault
            if number.bit_length() > 1023:
                raise fault
        elif math.isinf(number) and maximize is not None and number != forbidden(maximize):
            kind = "weight" if maximize else "cost"
            raise Fault(
                f"a {kind} cannot be {shown(text)}: a forbidden pair is written "
                f"{forbidden(maximize)} (or pass {self._reading.option('maximize', not maximize)})",
                line,
            )
        return number

    def _is_forbidden(self, text: str, mark: str) -> bool:
        """A mark that is a number, such as 999, also stands for 999.0."""
        number = parse(text, mark)
        alike = number is not None and any(
            parse(own, ".") == number for own in self._reading.forbid
        )
        return alike or self._reading.forbids(text)

    def _word(self, text: str, mark: str, line: int) -> int | float:
        check_computed(text, line)
        if (values := self._reading.values) and text.casefold() not in values:
            self._reading.other_words[text.casefold()] += 1
            return FORBIDDEN
        if self._words and (number := self._words(text)) is not None:
            return number
        if not ((self._gaps or self._words) and is_mark(text)):
            raise Fault(self._complaint(text, mark), line)
        if not self._words:
            self._guessed[text] = None
        return FORBIDDEN

    def _complaint(self, text: str, mark: str) -> str:
        if not text:
            blank = self._reading.option("blank")
            return f"the weight is empty; leave out the row to forbid the pair, or pass {blank}"
        if is_number(text):
            return f"{shown(text)} does not have the decimal {_NAMES[mark]} of the other numbers"
        hint = "; an empty cell forbids a pair" if self._gaps else ""
        hint += f"; if it marks a forbidden pair, pass it to {self._reading.option('forbid')}"
        hint += (
            f"; {self._reading.option('values')} gives words their numbers"
            * text.replace(" ", "").isalpha()
        )
        return f"{shown(text)} is not a number, or not one that float64 holds{hint}"

    def _choose_mark(self, cells: Spans, rest: np.ndarray, lines: np.ndarray) -> None:
        doubtful = None  # a cell like 1,234, which is a number with either mark
        for cell, text in zip(rest.tolist(), cells.texts(rest), strict=True):
            marked = not _MARKS.isdisjoint(text)
            marks = [mark for mark in _NAMES if marked and parse(text, mark) is not None]
            if len(marks) == 1 or (
                marks and self._usual == "." and split_unit(text)[1] in _POINT_UNITS
            ):
                self._mark = self._reading.evident_decimal = marks[0]
                break
            if marks and doubtful is None:
                doubtful = cell
        if self._mark is None and doubtful is not None:
            text = cells.cell(doubtful)
            if self._usual not in text:
                raise Fault(
                    f"{shown(text)} could be {parse(text, '.')} or {parse(text, ',')}: "
                    f"pass {self._reading.option('decimal', '.')} or "
                    f"{self._reading.option('decimal', ',')} to name the decimal mark",
                    lines[doubtful * len(lines) // len(cells.sizes)],
                )
            self._mark = self._usual
        if self._mark == ",":
            self._reading.facts.append("decimal commas")


def fits_float(integers: np.ndarray) -> bool:
    return bool(np.abs(integers, dtype=float).max(initial=0) < 2**53)
