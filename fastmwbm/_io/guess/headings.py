"""What the name of a row or a column says about its part in the table."""

import re
from collections.abc import Callable, Sequence

_ORDINALS = "first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
_NTH = rf"\d{{1,3}}(?:st|nd|rd|th)|{_ORDINALS}"
_WISH = "choice|preference|pref|pick|wish|priority|option|rank"
_RANK = re.compile(rf"(?:({_NTH})(?: (?:{_WISH}))?|(?:{_WISH}) ?#?(\d{{1,3}}))")
_CHOICE = re.compile(
    rf"\b({_NTH}|top|\d{{1,3}}\.?) ?(?:\w+ )?(?:{_WISH})\b"
    rf"|\b(?:{_WISH}) ?[#\[(]?(?:no\.? )?(\d{{1,3}}|{_NTH})\b|^({_NTH})$"
)
_STATISTICS = {
    "sum": "totals?|totaal|totale|totaux|subtotal|sum|summe|somme|suma|gesamt|all|итого|合计|合計",
    "mean": "average|avg|mean|moyenne|mittelwert|durchschnitt|promedio",
    "median": "median",
    "max": "max|maximum",
    "min": "min|minimum",
    "count": "count",
    "std": "std|sd|stdev|std dev",
}


def _words(name: str) -> str:
    """Lower case, with a space between words however they were joined."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", name[:200]).casefold().strip(" :*")


def _named(pattern: str) -> Callable[[str], bool]:
    return lambda name: bool(re.fullmatch(pattern, _words(name)))


names_weight = _named(
    r"w|(.* )?(weight|cost|score|value|rating|count|distance|dist|similarity|price|profit"
    r"|affinity|utility|preference|benefit|bid|probability|rank)s?([ (\[].*)?"
)
names_label = _named(
    r"(row|col|column|source|target|src|dst|from|to|left|right|origin|destination|worker|task"
    r"|agent|job|reviewer|paper|student|project|user|item|movie|name|person)s?( ?(id|name))?"
)
names_rank = _named(r"(.*\W)?(rank|ranking|choice)s?([\W\d].*)?")
names_id = _named(r"(.*[ .-])?(id|no\.?|nr\.?|number|code|phone|zip)|#|index")
names_index = _named(r"|unnamed: \d+|index|level 0|\.\.\.1|#")
names_name = _named(r"(.* )?name\W*")
names_part = _named(r"(first|last|given|family|middle) ?(name)?|surname|forename")
names_time = _named(r"timestamp|(.* )?(time|date)|submitted( at| on)?")
names_detail = _named(r"(.* )?(e-?mail|username|notes?|comments?|remarks?)( .*)?")
names_contact = _named(r"(.* )?(e-?mail|username)( .*)?")
names_trait = _named(r"age|year|semester|gpa|seniority|postcode")
names_background = _named(
    r"(your )?(age|year|semester|gpa|grade|class|form|cohort|gender|department|programme|program"
    r"|major|school|tutor group|homeroom)( level| group)?"
)
names_reason = _named(
    r"(.*\W)?(reasons?|why|explain|motivation|justif\w+|describe|comments?)(\W.*)?"
)
names_order = _named(r"(.*\W)?(rank\w*|order\w*|prefer\w*|priorit\w+|choices)(\W.*)?")
names_response = _named(r"(response |respondent |submission )?(id|no\.?|#)")
names_legend = _named(r"legend|key|meaning")
names_conflict = _named(r"(has |is )?(conflicts?( of interest)?|coi)")
names_goods = _named(
    r"(.*\W)?(supply|supplies|demands?|stock|angebot|nachfrage|offre|demande)(\W.*)?"
)
names_seats = _named(
    r"(max(imum|\.)? |(no\.?|number) of |available )?"
    r"(seats|capacity|capacities|quota|slots|spots|places|vacancies|openings|supply|demand)"
    r"( available)?|max(imum|\.)? (students|size|load|papers|people|tasks)"
    r"|kapazität|plätze|capacité|capacidad|capacità|capaciteit|plazas|vagas|posti"
)


def statistic(name: str) -> str | None:
    """What a row or a column of this name would hold, if it were a summary of the others."""
    core = re.sub(r"^(grand|row|col|column|overall) | \(.*\)$|\.$", "", _words(name))
    core = re.sub(r"^(total|average|avg|mean) \w+$", r"\1", core)
    return next((kind for kind, names in _STATISTICS.items() if re.fullmatch(names, core)), None)


def is_total(name: str) -> bool:
    return statistic(name) == "sum"


def question_and_item(name: str) -> tuple[str, str] | None:
    """The two parts of a heading in a form's grid, such as "Rank [Art]" or "Rank - Art"."""
    match = re.fullmatch(r"(?s)([^[]*)\[(.+)\]|(.+?) - (.+)", name[:2000])
    return match and ((match[1], match[2]) if match[2] else (match[3], match[4]))


def rank_in(cell: str) -> int | None:
    """The 2 in a cell like "2nd" or "Second choice"."""
    return _number(_RANK.fullmatch(_words(cell)))


def choice_in(name: str) -> int | None:
    """The 2 in a heading like "Choice 2" or "What is your second choice?"."""
    return _number(_CHOICE.search(_words(name)))


def _number(match: re.Match[str] | None) -> int | None:
    if match is None:
        return None
    word = next(filter(None, match.groups())).replace("top", "first")
    digits = re.sub(r"\D", "", word)
    return int(digits) if digits else _ORDINALS.split("|").index(word) + 1


def are_alike(names: Sequence[str]) -> bool:
    """Whether names form one series, like T1, T2, T3 or A, B, C or Rank [Art], Rank [Law]."""
    return len({_stem(name) for name in names if name}) == 1


def _stem(name: str) -> str:
    word = re.match(r"(\w\w+)\W+\w", name)
    return word[1] if word and names_weight(word[1]) else re.sub(r"\[.*|\d+|(\b|_)\w$", "", name)
