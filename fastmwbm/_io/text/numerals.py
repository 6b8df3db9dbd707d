"""Read numbers as people write them. Integers stay exact, and floats are correctly rounded."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from fastmwbm._core.graph import forbidden, narrowed

from ..base import Fault, Reading, Way, check_computed, shown
from .cells import Cell, Number, as_label

_NAMES = {".": "point", ",": "comma"}
_HAS_MARK = re.compile("[.,．，]")
_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}]*") for mark in _NAMES}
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
_LONGEST_PERCENTAGE = 300  # characters, so that it is finite
_FLOAT_BITS = 1023  # Any integer of this many bits is finite as a float64.


def parse(text: str, mark: str) -> int | float | None:
    """The number that `text` spells with this decimal mark, if it spells one."""
    if isinstance(text, Number):
        return text.value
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
        return None if "e" in text or len(text) > _LONGEST_PERCENTAGE else float(text + "e-2")
    if text.lstrip("+-").isdigit():
        return int(text)
    return float(text) if math.isfinite(float(text)) else None


def split_unit(text: str) -> tuple[str, str]:
    """A numeral without its currency or percent sign, and that sign. Accountants' ($5) is -5."""
    owed = text.startswith("(") and text.endswith(")")
    match = _WITH_UNIT.fullmatch((text[1:-1] if owed else text)[:_LONGEST].lower())
    if match is None:
        return text, ""
    if match[2]:  # The unit comes first.
        numeral, unit = match[1] + match[3], match[2]
    else:
        numeral, unit = match[4], match[5]
    sign = "-" if owed else ""
    return sign + numeral.strip(), unit


def is_mark(text: str) -> bool:
    """Whether people write this for a pair that is not to be."""
    return bool(_MARK.fullmatch(text.casefold()))


def is_number(text: str) -> bool:
    return any(parse(text, mark) is not None for mark in _NAMES)


class Numerals:
    """Collects numbers block by block.

    Unless the user chose the decimal mark, the cells must show it. `usual` is the mark that this
    kind of file has as a rule: where that is a point, 1.125 is in no doubt. With `gaps` a cell may
    be empty or crossed out. `words` gives the numbers that words stand for.
    """

    def __init__(
        self,
        reading: Reading,
        usual: str = ".",
        gaps: bool = False,
        words: Callable[[str], int | float | None] | None = None,
    ) -> None:
        self._reading = reading
        self._usual = usual
        self._gaps = gaps
        self._words = words
        self._mark = reading.decimal
        self._doubtful: tuple[str, int] | None = None  # a cell like 1,200, and its line
        self._values: list[np.ndarray] = [np.empty(0, np.int64)]
        self._allowed: list[np.ndarray] = [np.empty(0, bool)]
        self._infinite: dict[int, float] = {}  # by position; kept apart so as not to make floats
        self._too_large: Fault | None = None
        self._count = 0
        self._crosses: dict[str, None] = {}  # the marks, such as n/a, that stood for no pair
        self._units: Counter[str] = Counter()
        self._barred = {parse(mark, ".") for mark in reading.forbid} - {None}  # 999 bars 999.0

    def add(self, cells: Sequence[Cell], lines: np.ndarray) -> None:
        """Add a block's cells: the same number of them for each of `lines`."""
        if not cells:
            return
        lines = lines.repeat(len(cells) // len(lines))
        if self._mark is None or self._doubtful:
            self._find_mark(cells, lines)
        allowed = np.ones(len(cells), bool)
        skips_blanks = self._gaps and self._reading.blank is None and not self._reading.values
        if skips_blanks and "" in cells:
            allowed = np.array(cells, object) != ""
            cells = [cell for cell in cells if cell != ""]
        places = np.flatnonzero(allowed)
        numbers = None if self._barred else _plain(cells, self._mark or ".")
        if numbers is None:
            numbers, allowed[places] = self._one_by_one(cells, lines[places], places)
        values = np.zeros(len(allowed), numbers.dtype)
        values[places] = numbers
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
        self._account(values, allowed)
        # With no direction known, the solver must see the infinities, unless that would round.
        exact = values.dtype.kind == "f" or not self._infinite or fits_float(values)
        if self._infinite and self._reading.maximize is None and exact:
            where = list(self._infinite)
            values = values.astype(np.float64)
            values[where] = list(self._infinite.values())
            allowed[where] = True
        return values, allowed

    def _account(self, values: np.ndarray, allowed: np.ndarray) -> None:
        facts = self._reading.facts
        if self._doubtful:
            text, line = self._doubtful
            ways = [Way(f"it means {parse(text, mark)}", "decimal", mark) for mark in _NAMES]
            self._reading.ask(f"the number {shown(text)} can be read in two ways", *ways, line=line)
        elif self._mark == "," and not self._reading.decimal:
            facts.append("decimal commas")
        if self._crosses:
            facts.append(f"no pair where a cell has {', '.join(map(shown, self._crosses))}")
        facts += ["percentages" if unit == "%" else f"amounts in {unit}" for unit in self._units]
        if len(self._units) > 1:
            raise Fault(f"it mixes {' and '.join(self._units)}: write all numbers in one unit")
        if self._units["%"] and self._units["%"] < np.count_nonzero(values[allowed]):
            raise Fault("only some numbers are percentages: write the % sign on all, or on none")

    def _find_mark(self, cells: Sequence[Cell], lines: np.ndarray) -> None:
        """Take the mark of the first cell that is a number with only one of the two."""
        texts = [cell for cell in cells if isinstance(cell, str)]
        if not _HAS_MARK.search("".join(texts)):
            return
        has_whole = any(text.isdecimal() and text != "0" for text in texts)
        for place, text in enumerate(cells):
            if not isinstance(text, str) or isinstance(text, Number) or not _HAS_MARK.search(text):
                continue
            marks = [mark for mark in _NAMES if parse(text, mark) is not None]
            if marks and self._usual == "." and split_unit(text)[1] in _POINT_UNITS:
                marks = marks[:1]
            if len(marks) == 1:
                if self._doubtful and self._count and marks[0] != self._mark:
                    continue  # Earlier blocks were read with the other mark.
                self._mark = self._reading.evident_decimal = marks[0]
                self._doubtful = None
                return
            if marks and self._mark is None:
                self._mark = self._usual
            # Whoever pads a fraction to 1.200 would not write 950 beside it.
            may_be_thousands = has_whole and text[-1] == "0"
            is_usual = self._usual == "." and "," not in text and not may_be_thousands
            if marks and not self._doubtful and not is_usual:
                self._doubtful = text, int(lines[place])

    def _one_by_one(
        self, cells: Sequence[Cell], lines: np.ndarray, places: np.ndarray
    ) -> tuple[np.ndarray, list[bool]]:
        """The numbers, and which of them are finite."""
        numbers = list(map(self._number, map(as_label, cells), lines.tolist()))
        are_finite = list(map(math.isfinite, numbers))
        for index, number in enumerate(numbers):
            if math.isinf(number):
                self._infinite[self._count + places[index]] = number
            if not are_finite[index]:
                numbers[index] = 0
        if any(isinstance(number, float) for number in numbers):
            return np.array(numbers, np.float64), are_finite
        return narrowed(np.array(numbers, object)), are_finite

    def _number(self, text: str, line: int) -> int | float:
        mark, maximize = self._mark or ".", self._reading.maximize
        if self._reading.forbids(text) or (self._barred and parse(text, mark) in self._barred):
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
            if number.bit_length() > _FLOAT_BITS:
                raise fault
        elif math.isinf(number) and maximize is not None and number != forbidden(maximize):
            kind = "weight" if maximize else "cost"
            raise Fault(
                f"a {kind} cannot be {shown(text)}: a forbidden pair is written "
                f"{forbidden(maximize)} (or pass {self._reading.option('maximize', not maximize)})",
                line,
            )
        return number

    def _word(self, text: str, mark: str, line: int) -> int | float:
        check_computed(text, line)
        if self._doubtful and is_number(text):
            return FORBIDDEN  # The file will be refused, with a question about its decimal mark.
        if (values := self._reading.values) and text.casefold() not in values:
            self._reading.other_words[text.casefold()] += 1
            return FORBIDDEN
        if self._words and (number := self._words(text)) is not None:
            return number
        if not ((self._gaps or self._words) and is_mark(text)):
            raise Fault(self._complaint(text, mark), line)
        if not self._words:
            self._crosses[text] = None
        return FORBIDDEN

    def _complaint(self, text: str, mark: str) -> str:
        if not text:
            blank = self._reading.option("blank")
            return f"the weight is empty; leave out the row to forbid the pair, or pass {blank}"
        if is_number(text):
            return f"{shown(text)} does not have the decimal {_NAMES[mark]} of the other numbers"
        hint = "; an empty cell forbids a pair" if self._gaps else ""
        hint += f"; if it marks a forbidden pair, pass it to {self._reading.option('forbid')}"
        if text.replace(" ", "").isalpha():
            hint += f"; {self._reading.option('values')} gives words their numbers"
        return f"{shown(text)} is not a number, or not one that float64 holds{hint}"


def _plain(cells: Sequence[Cell], mark: str) -> np.ndarray | None:
    """The numbers, if every cell is a finite one that `int` or `float` takes as it stands."""
    kinds = set(map(type, cells))
    if kinds <= {int, float}:
        is_whole = float not in kinds
    elif kinds == {str} and _PLAIN[mark].fullmatch(joined := "".join(cells)):  # type: ignore[arg-type]
        is_whole = not any(sign in joined for sign in (mark, "e", "E"))
        if "," in joined:
            cells = [str(cell).replace(",", ".") for cell in cells]
    else:
        return None
    convert, dtype = (int, np.int64) if is_whole else (float, np.float64)
    try:
        numbers = np.fromiter(map(convert, cells), dtype, len(cells))
    except (ValueError, OverflowError):
        return None
    return numbers if np.isfinite(numbers).all() else None


def fits_float(integers: np.ndarray) -> bool:
    return bool(np.abs(integers, dtype=float).max(initial=0) < 2**53)
