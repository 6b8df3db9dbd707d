"""The one reading of a call's containers, labels, options and defaults.

What only rules, prices or masses need is imported late, so that a first answer comes soon.
"""

from collections.abc import Iterable
from typing import Any

from fastmwbm._core.errors import in_terms_of
from fastmwbm._core.labels import Labels
from fastmwbm._core.rules import Rules
from fastmwbm._core.spec import Hints, Spec

from .bounds import BOUNDS, bounds_of, check_size_is_meant
from .question import question_of
from .sources import as_source, check_hints
from .vertices import labels_in, sides_of

RULES = (
    *("row_groups", "col_groups", "fixed", "keep", "together", "apart", "seed", "objective"),
    *("even", "row_load_costs", "col_load_costs", "row_optional", "col_optional"),
)
_OPTIONS = frozenset([*BOUNDS, *RULES])
_NO_HINTS = Hints()


def pose(
    data: Any,
    *,
    maximize: bool,
    labels: Labels | None = None,
    hints: Hints = _NO_HINTS,
    cardinality: str | None = None,
    cost_limit: Any = None,
    objective: str = "total",
    masses: tuple[Any, Any, Any] | None = None,
    **options: Any,
) -> Spec:
    """Check a question, and bring it into its normal form.

    `options` are the bounds and the rules of `assign`. With none, the answer is a matching.
    `masses` are the supply, the demand and the mass of `transport`. `labels` stand in for any that
    the data has. A client whose pairs are numbers already passes them as `pairs.Numbered`.
    """
    check_keywords(options)
    words = labels or labels_in(data)
    try:
        if options.get("even") is not None:
            from .loads import cardinality_under

            cardinality = cardinality_under(options["even"], cardinality)
        question = question_of(maximize, cardinality, cost_limit, objective)
        source = as_source(data, question.maximize, hints.method)
        sides = sides_of(data, source.shape, labels)
        if hints is not _NO_HINTS:
            check_hints(hints, source)
        if type(question.cost_limit) is tuple:
            from .prices import priced

            question = priced(question, sides)
        if masses:
            from fastmwbm._core.masses import masses_of

            supply, demand = sides[0].each("supply", masses[0]), sides[1].each("demand", masses[1])
            moved = masses_of(supply, demand, masses[2], source.shape)
            return Spec(source, question, masses=moved, labels=words, hints=hints)
        if not options and objective == "total":
            return Spec(source, question, labels=words, hints=hints)
        if not options and objective == "bottleneck" and cost_limit is None:
            fairest = Rules(objective=objective)
            return Spec(source, question, rules=fairest, labels=words, hints=hints)
        bounds, are_default = bounds_of(options, source, sides)
        rules = None
        if objective != "total" or _has_rules(options):
            from .rules import rules_of

            bounds, rules = rules_of(options, objective, bounds, sides)
        if cardinality is None and question.cardinality == "full":
            check_size_is_meant(bounds, rules, are_default)
        return Spec(source, question, bounds, rules, None, words, are_default, hints)
    except Exception:
        with in_terms_of(words):  # Around the whole, it would cost a small call a tenth more.
            raise


def check_keywords(names: Iterable[str]) -> None:
    if not _OPTIONS.issuperset(names):
        known = f"the bounds are {', '.join(BOUNDS)}, and the rules {', '.join(RULES)}"
        raise TypeError(f"unexpected keyword argument {min(set(names) - _OPTIONS)!r}: {known}")


def _has_rules(options: dict[str, Any]) -> bool:
    for name in RULES:  # noqa: SIM110 (a generator takes twice as long)
        if options.get(name) is not None:
            return True
    return False
