"""The loops over every byte of a large text. Each leaves whatever is unusual to Python.

`text` is the bytes of UTF-8 that ends in a line feed, and a cell is a start and a size in it.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Float64s, Int32s, Int64s, Int64Table, UInt8s
from fastmwbm._core.jit.simd import prefetch

u64: Any = np.uint64  # As an index, it spares the test for a negative one.
i64: Any = np.int64

_TAB, _NEWLINE, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _E = b'\t\n "+-0e'
# No UTF-8 text has this byte, so it can end each label in a pool.
END = 0xFF
# How many labels ahead a slot is fetched from memory.
_AHEAD = 32
# The kinds of numeral.
ODD, INTEGER, FLOAT = range(3)

# Between these powers of ten no product below overflows or underflows.
_MAX_POWER = 250
_EXACT = [Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1)]
_POWERS = np.array(
    [(float(power), float(power - Fraction(float(power)))) for power in _EXACT], float
)


@kernel
def cut(text: UInt8s, delimiter: int, place: Int64s, cells: Int64Table, rows: Int64Table) -> int:
    """Cut the rows from `place` = (position, end, line) on, move it, and return their count.

    `cells` receives starts and sizes, and `rows` each row's first cell, cell count and line. It
    stops early at a row whose quotes do more than wrap a cell on one line.
    """
    position, end, line = place[0], place[1], place[2]
    spaced = delimiter == _SPACE
    also = _TAB if spaced else delimiter
    count = cell = 0
    while position < end:
        first, filled, char = cell, 0, 0
        while char != _NEWLINE:
            start = _past_blanks(text, position, -1 if spaced else delimiter)
            quoted = text[u64(start)] == _QUOTE
            stop = start = start + quoted
            char = text[u64(stop)]
            if quoted:
                while char != _QUOTE and char != _NEWLINE:
                    stop += 1
                    char = text[u64(stop)]
                if char == _NEWLINE:
                    return count
                position = stop + 1 if spaced else _past_blanks(text, stop + 1, delimiter)
                char = text[u64(position)]
                if char != delimiter and char != also and char != _NEWLINE:
                    return count
                start = _past_blanks(text, start, -1)
            else:
                while char != delimiter and char != also and char != _NEWLINE:
                    stop += 1
                    char = text[u64(stop)]
                position = stop
            position += 1
            while stop > start and _is_blank(text[u64(stop - 1)]):
                stop -= 1
            cells[0, u64(cell)], cells[1, u64(cell)] = start, stop - start
            cell += quoted or not spaced or stop > start
            filled += stop - start
        rows[0, u64(count)], rows[1, u64(count)], rows[2, u64(count)] = first, cell - first, line
        count += filled > 0
        line += 1
        place[0], place[2] = position, line
    return count


@inline
def _is_blank(char: int) -> bool:
    return char == _SPACE or char == _TAB  # noqa: SIM109


@inline
def _past_blanks(text: UInt8s, position: int, delimiter: int) -> int:
    while _is_blank(text[u64(position)]) and text[u64(position)] != delimiter:
        position += 1
    return position


@kernel
def label_keys(text: UInt8s, starts: Int64s, sizes: Int64s, salt: int, keys: Int64s) -> None:
    """A label of up to 7 bytes is its own key, which is positive. Longer ones hash below zero."""
    for cell in range(len(keys)):
        key, short = u64(1), sizes[cell] < 8
        for position in range(starts[cell], starts[cell] + sizes[cell]):
            char = u64(text[u64(position)])
            key = key << u64(8) | char if short else (key ^ key >> u64(29) ^ char) * u64(salt)
        keys[cell] = i64(key if short else key | u64(1) << u64(63))


@inline
def _home(key: int, salt: int, slots: Int64Table) -> int:
    mixed = u64(key) * u64(salt)
    return (mixed ^ mixed >> u64(32)) * u64(salt) >> u64(32) & u64(len(slots) - 1)


@kernel
def look_up(
    text: UInt8s,
    starts: Int64s,
    sizes: Int64s,
    keys: Int64s,
    table: tuple[Int64Table, UInt8s, Int64s, int],
    codes: Int32s,
) -> None:
    """Give each label its number, adding the new ones to the table, which has room for them all.

    A slot is a key, or 0, and then `number << 33 | where the label starts in the pool`. `used`
    counts the labels and the pool's bytes.
    """
    slots, pool, used, salt = table
    for cell in range(len(keys)):
        prefetch(slots[_home(keys[min(cell + _AHEAD, len(keys) - 1)], salt, slots)], 0)
        key, start, size = keys[cell], starts[cell], sizes[cell]
        near = min(cell + _AHEAD // 2, len(keys) - 1)
        if keys[near] < 0:
            prefetch(pool, slots[_home(keys[near], salt, slots), 1] & (1 << 33) - 1)
        slot = _home(key, salt, slots)
        while slots[slot, 0] != 0:
            if slots[slot, 0] == key and (
                key > 0 or _equal(text, start, size, pool, slots[slot, 1] & (1 << 33) - 1)
            ):
                break
            slot = slot + u64(1) & u64(len(slots) - 1)
        if slots[slot, 0] == 0:
            slots[slot, 0], slots[slot, 1] = key, used[0] << 33 | used[1]
            for offset in range(size):
                pool[used[1] + offset] = text[start + offset]
            pool[used[1] + size] = END
            used[0], used[1] = used[0] + 1, used[1] + size + 1
        codes[cell] = slots[slot, 1] >> 33


@inline
def _equal(text: UInt8s, start: int, size: int, pool: UInt8s, stored: int) -> bool:
    offset = 0
    while offset < size and text[u64(start + offset)] == pool[u64(stored + offset)]:
        offset += 1
    return offset == size and pool[u64(stored + size)] == END


@kernel
def rehash(old: Int64Table, slots: Int64Table, salt: int) -> None:
    for index in range(len(old)):
        prefetch(slots[_home(old[min(index + 4 * _AHEAD, len(old) - 1), 0], salt, slots)], 0)
        if old[index, 0] != 0:
            slot = _home(old[index, 0], salt, slots)
            while slots[slot, 0] != 0:
                slot = slot + u64(1) & u64(len(slots) - 1)
            slots[slot, 0], slots[slot, 1] = old[index, 0], old[index, 1]


@kernel
def read_numerals(
    text: UInt8s, starts: Int64s, sizes: Int64s, mark: int, out: tuple[UInt8s, Int64s, Float64s]
) -> None:
    """Read the cells like -12, 3.5 and 1e-3 into `out` = (kinds, integers, floats)."""
    kinds, integers, floats = out
    for cell in range(len(kinds)):
        position, end = starts[cell], starts[cell] + sizes[cell]
        negative = position < end and text[u64(position)] == _MINUS
        position += negative
        mantissa, digits, power, fraction, cropped = u64(0), 0, 0, 0, False
        while position < end:
            digit = u64(text[u64(position)]) - u64(_ZERO)
            if digit < u64(10):
                digits += 1
                if mantissa < u64(10**18):
                    mantissa, power = mantissa * u64(10) + digit, power - fraction
                else:
                    cropped, power = True, power + 1 - fraction
            elif text[u64(position)] == mark and not fraction:
                fraction = 1
            else:
                break
            position += 1
        kind, value = ODD, 0.0
        if digits and position == end and not fraction:
            kind, value = ODD if cropped or mantissa >> u64(63) else INTEGER, float(mantissa)
        elif digits:
            power += _exponent(text, position, end) if position < end else 0
            value = _scaled(mantissa, power, cropped) if abs(power) <= _MAX_POWER else -1.0
            kind = FLOAT if value >= 0 else ODD
        kinds[cell], floats[cell] = kind, -value if negative else value
        integers[cell] = -i64(mantissa) if negative else i64(mantissa)


@inline
def _exponent(text: UInt8s, position: int, end: int) -> int:
    """The number in a suffix like e-07, or one that is out of every range."""
    invalid = 1 << 40
    if text[u64(position)] | 32 != _E or not 2 <= end - position <= 5:
        return invalid
    sign, exponent = text[u64(position + 1)], 0
    first = position + 1 + (sign == _MINUS or sign == _PLUS)  # noqa: SIM109
    for index in range(first, end):
        if not _ZERO <= text[u64(index)] < _ZERO + 10:
            return invalid
        exponent = 10 * exponent + i64(text[u64(index)]) - _ZERO
    return invalid if first == end else -exponent if sign == _MINUS else exponent


@inline
def _scaled(mantissa: int, power: int, cropped: bool) -> float:
    """`mantissa * 10**power` correctly rounded, or -1 if 100 bits cannot tell how it rounds."""
    high = float(mantissa)
    low = float(i64(mantissa - u64(high)))
    scale, scale_low = _POWERS[power + _MAX_POWER, 0], _POWERS[power + _MAX_POWER, 1]
    product = high * scale
    (a, b), (c, d) = _halves(high), _halves(scale)
    rest = a * c - product + a * d + b * c + b * d  # Dekker: exactly what `product` lost
    rest += high * scale_low + low * scale
    error = product * (2e-18 if cropped else 1e-30)
    value = product + (rest - error)
    return value if value == product + (rest + error) else -1.0


@inline
def _halves(value: float) -> tuple[float, float]:
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high
