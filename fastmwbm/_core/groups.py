"""Groups of vertices with bounds, as the caller gives them."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .result import public


@public
@dataclass(frozen=True, eq=False)
class Groups:
    """Bounds on the pairs of whole groups of rows or of columns, for `assign`.

    Parameters
    ----------
    of : sequence, or mapping or Series by label
        The group of each vertex on that side. None, NaN or a label that is left out is no group.
    min, max : int, or mapping or Series by group
        Bounds on the pairs that touch a group. A group that is left out keeps the default. With
        `per_partner`, each may be a table with a line for each partner and a column for each
        group. A DataFrame goes by label, and in an array column `k` is the group `k`.
    per_partner : bool
        Whether the bounds hold for each vertex of the other side separately.
    """

    of: Any
    _: KW_ONLY
    min: Any = 0
    max: Any = math.inf
    per_partner: bool = False
