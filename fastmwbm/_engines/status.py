"""What an engine says of its run. Its driver yields these, and the caller decides what follows."""

from enum import Enum, auto


class Status(Enum):
    SCANNED = auto()  # It has seen every weight once, and has yet to do the real work.
    DIVERGING = auto()  # Some prices keep rising: there may be no answer, or only with a big-M.
    STALLED = auto()  # The last word: the covers would have to leave the range of its numbers.
    OPTIMAL = auto()  # The last word.
