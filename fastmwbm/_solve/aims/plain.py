"""Prices, lanes or a matching's bottleneck, on a source that is not in memory."""

from typing import Any

import numpy as np

from fastmwbm._core.graph import edges_at
from fastmwbm._core.model import bounds_of_matching
from fastmwbm._core.rules import Aim, Quotas, Rules, Step
from fastmwbm._core.spec import Spec

from .. import route
from ..pricing.checks import Check, TotalCheck
from ..pricing.loop import generate
from .candidates import Candidates
from .relaxation import Optimum, relaxed
from .threshold import fairest_among_points


def by_plain_proof(spec: Spec, optimum: Optimum) -> Any:
    if spec.rules and spec.source.suits_a_tree(spec.question):
        return fairest_among_points(spec, optimum)
    bounds = spec.bounds or bounds_of_matching(spec.source.shape)
    quotas = Quotas(bounds, ())

    def on_edges(listed: Spec) -> tuple[Any, list[Check]]:
        found = optimum(listed._replace(hints=spec.hints._replace(warm_start=None)))
        return found, _plain_checks(listed, quotas, found)

    start = None
    if route.can_price(spec):
        start = relaxed(spec._replace(bounds=bounds, rules=Rules()), quotas, optimum)
    candidates = Candidates(spec, on_edges)
    candidates.add_likely(start)
    found = generate(candidates)
    if spec.bounds is None:
        found.method = "blocks"
    return found


def _plain_checks(spec: Spec, quotas: Quotas, found: Any) -> list[Check]:
    """A cut, a bottleneck's cover and the covers must each hold on every edge."""
    vertices = np.arange(sum(quotas.shape), dtype=np.int64)

    def counting(aim: Aim, masks: Any) -> Check:
        return Check(spec, quotas, Step(aim, vertices, np.concatenate(masks)), narrows=False)

    checks = []
    if cut := getattr(found, "_cut", None) or getattr(found, "_konig", None):
        checks.append(counting(Aim("size"), cut))
    if (worst := getattr(found, "bottleneck", None)) is not None:
        checks.append(counting(Aim("better", worst, worst), found._better_cover))
        none = vertices[:0]
        checks.append(Check(spec, quotas, Step(Aim("within", worst, worst), none, none)))
    total = Step(Aim("total"), vertices, np.concatenate([found.row_cover, found.col_cover]))
    entries = edges_at(spec.source, found.rows, found.cols)[2]
    return [*checks, TotalCheck(spec, quotas, total, entries, spec.question.sign * found.offset)]
