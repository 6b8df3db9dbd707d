"""What the words of a heading say about the numbers under it."""

import re

_LESS_IS_BETTER = re.compile(
    r"(cost|price|fee|fare|expense|penalty|penaltie|loss|losse|error|regret|dissimilarity"
    r"|rank|ranking|choice"
    r"|distance|dist|km|kilometer|kilometre|meter|metre|mile|mileage|detour"
    r"|time|duration|delay|latency|wait|eta|hour|hr|minute|min|seconds|sec)s?"
    r"|kosten|preis|entfernung|dauer|zeit|rang|coûts?|prix|durée|temps|cost[eoi]s?|custos?|precios?"
    r"|distan(z|cia|za)|tiempo|afstand"
)
# No heading is longer, and a cell that is mistaken for one may be huge.
_LONGEST = 200


def words_in(heading: str) -> list[str]:
    """In lower case, however they were joined: `setup_time`, `travelKm` or `Distance (km)`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading[:_LONGEST])
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def may_mean_less(heading: object) -> bool:
    """Whether less may be better under this heading, so that no one should maximise unasked."""
    return any(map(_LESS_IS_BETTER.fullmatch, words_in(str(heading))))
