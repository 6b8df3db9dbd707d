"""The words that we know. They raise a question, or confirm what a table's structure shows."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from ..text.numerals import FORBIDDEN

_ORDINALS = "first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
_NTH = rf"\d{{1,3}}(?:st|nd|rd|th)|{_ORDINALS}"
_WISH = (
    "choice|preference|pref|pick|wish|priority|option|rank"
    "|wunsch|wahl|priorität|prio|choix|vœu|voeu|keuze|voorkeur|opción|opção|preferencia|scelta"
)
_RANK = re.compile(rf"(?:({_NTH})(?: (?:{_WISH}))?|(?:{_WISH}) ?#?(\d{{1,3}}))")
_CHOICE = re.compile(
    rf"\b({_NTH}|top|\d{{1,3}}(?:\.|ª|º|er|re|ère|e|ème)?) ?(?:\w+ )?(?:{_WISH})\b"
    rf"|\b(?:{_WISH}) ?[#\[(]?(?:no\.? |n° ?)?(\d{{1,3}}|{_NTH})\b|^({_NTH})$"
)
_PEOPLE = "(student|pupil|person|participant|worker|employee|staff|volunteer|reviewer)s?"
_STATISTICS = {
    "sum": "totals?|totaal|totale|totaux|subtotal|sum|summe|somme|suma|gesamt|all|итого|合计|合計",
    "mean": "average|avg|mean|moyenne|mittelwert|durchschnitt|promedio",
    "median": "median",
    "max": "max|maximum",
    "min": "min|minimum",
    "count": "count|tally|anzahl",
    "std": "std|sd|stdev|std dev",
}
_ANY_STATISTIC = re.compile("|".join(_STATISTICS.values()))
_YES = re.compile("yes|y|true|t|x|ok|available|ja|oui|si|sí|sì|sim|[✓✔☑✅√]")
_NO = re.compile("no|n|false|f|unavailable|nein|nee|non|não|[✗✘☐❌]")
_DURATION = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(\.\d+)?))?")
_NO_NOUNS = {"row", "col", "column", "src", "dst", "from", "to", "left", "right", "name", "who"}
# No heading is longer, and a cell that is mistaken for one may be huge.
_LONGEST = 200


@lru_cache(maxsize=1024)
def _words(name: str) -> str:
    """Lower case, with a space between words however they were joined."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", name[:_LONGEST]).casefold().strip(" :*")


def _named(pattern: str) -> Callable[[str], bool]:
    names = re.compile(pattern)
    return lambda name: bool(names.fullmatch(_words(name)))


def _one_of(nouns: str) -> str:
    """The pattern of a heading in a series, such as "Second friend" or "Student ID 2"."""
    return rf"(({_NTH}|your|team|group) )?({nouns})( ?(id|name))?( ?#?\d+| [a-z])?"


names_weight = _named(
    r"w|(.* )?(weight|cost|score|value|rating|count|distance|dist|similarity|price|profit"
    r"|affinity|utility|preference|benefit|bid|probability|rank)s?([ (\[].*)?"
)
names_score = _named(r"w|(.* )?(weight|score|rating|profit|utility|benefit)s?")
names_label = _named(
    r"(row|col|column|source|target|src|dst|from|to|left|right|origin|destination|worker|task"
    r"|agent|job|reviewer|paper|student|project|user|item|movie|name|person|who|team|employee"
    r"|staff|volunteer|mentor|mentee|tutor|pupil|participant)s?( ?(id|name))?"
)
names_rank = _named(r"(.*\W)?(rank|ranking|choice)s?([\W\d].*)?")
names_id = _named(r"(.*[ .-])?(id|no\.?|nr\.?|number|code|phone|zip)|#|index")
names_index = _named(r"|unnamed: \d+|index|level 0|\.\.\.1|#")
names_name = _named(r"(.* )?(name|nom|nombre|naam|nome)\W*")
names_part = _named(
    r"(first|last|given|family|middle) ?(name)?|surname|forename|vorname|nachname|prénom|nom"
)
names_time = _named(r"timestamp|submitted( at| on)?|(start|end|completion) (time|date)")
names_contact = _named(r"(.* )?(e-?mail|username)( .*)?")
names_trait = _named(
    r"(your )?(age|year|semester|gpa|grade|class|cohort|seniority|postcode|hours|priority)"
)
names_remark = _named(
    r"(.*\W)?(reasons?|why|explain|motivation|justif\w+|describe|comments?|notes?|remarks?)(\W.*)?"
)
names_order = _named(r"(.*\W)?(rank\w*|order\w*|prefer\w*|priorit\w+|choices)(\W.*)?")
names_option = _named(r"(.*\W)?(option|opción|opção)(\W.*|\d+)?")
names_team = _named(r"(team|group|set|pair)( ?(name|id|no\.?|number))?|#|no\.?|nr\.?")
names_member = _named(_one_of(f"names?|members?|rows?|people|{_PEOPLE}"))
names_friend = _named(_one_of("friends?|partners?|buddy|teammates?|(together |works? )?with"))
names_rival = _named(_one_of("avoids?|not with|(keep )?(apart|away|separate)( from)?"))
names_legend = _named(r"legend|key|meaning")
names_conflict = _named(r"(has |is )?(conflicts?( of interest)?|coi)")
names_nothing = _named(
    r"none|n/?a|null|nan|any|anything|either|other|no (\w+ )?(preference|choice)s?"
    r"|(don't|do not) (mind|care)|egal|keine?|aucun|ninguna"
)
names_goods = _named(
    r"(.*\W)?(supply|supplies|demands?|stock|angebot|nachfrage|offre|demande)(\W.*)?"
)
names_seats = _named(
    r"(max(imum|\.)? |(no\.?|number) of |available )?"
    r"(seats|capacity|capacities|quota|slots|spots|places|vacancies|openings|supply|demand)"
    r"( available)?|(\w+ )?(needed|required)|(max|min)(imum|\.) \w+"
    r"|(max|min) (students|size|load|papers|people|tasks|shifts|hours|days|(\w+ )?per \w+)"
    r"|kapazität|plätze|bedarf|angebot|nachfrage|capacité|offre|demande|capacidad|oferta|demanda"
    r"|capacità|capaciteit|plazas|vagas|posti"
)


def statistic(name: str) -> str | None:
    """What a row or a column of this name would hold, if it were a summary of the others."""
    if not _ANY_STATISTIC.search(_words(name)):
        return None
    core = re.sub(r"^(grand|row|col|column|overall) | \(.*\)$|\.$", "", _words(name))
    core = re.sub(r"^(total|average|avg|mean) \w+$", r"\1", core)
    return next((kind for kind, names in _STATISTICS.items() if re.fullmatch(names, core)), None)


def is_total(name: str) -> bool:
    return statistic(name) == "sum"


def noun(name: str) -> str:
    """What a column's name calls one vertex, as "Paper ID" does, or else nothing."""
    word = name.casefold().removesuffix("name").removesuffix("id").rstrip(" _").removesuffix("s")
    return word if names_label(word) and word not in _NO_NOUNS else ""


def question_and_item(name: str) -> tuple[str, str]:
    """The two parts of a heading in a form's grid, such as "Rank [Art]" or "Rank - Art"."""
    match = re.fullmatch(r"(?s)([^[]*)\[(.+)\]|(.+?) - (\D.*)", name[: 10 * _LONGEST])
    if match is None:
        return "", name
    return (match[1] or " ", match[2]) if match[2] else (match[3], match[4])


def stem(name: str) -> str:
    """What the names of a series share, such as T1 and T2, A and B, or Rank Art and Rank Law."""
    word = re.match(r"(\w\w+)\W+\w", name)
    if word and names_weight(word[1]):
        return word[1]
    return question_and_item(name)[0] or re.sub(r"\d+|(\b|_)[A-Za-z]$", "", name)


def are_alike(names: Sequence[str]) -> bool:
    return len(set(map(stem, names))) == 1


def choice_in(name: str) -> int | None:
    """The 2 in a heading like "Choice 2" or "What is your second choice?"."""
    return _ordinal(_CHOICE.search(_words(name)))


def rank_in(cell: str) -> int | None:
    """The 2 in a cell like "2nd" or "Second choice"."""
    return _ordinal(_RANK.fullmatch(_words(cell)))


def _ordinal(match: re.Match[str] | None) -> int | None:
    if match is None:
        return None
    word = next(filter(None, match.groups())).replace("top", "first")
    digits = re.sub(r"\D", "", word)
    return int(digits) if digits else _ORDINALS.split("|").index(word) + 1


def tick_in(cell: str) -> int | float | None:
    word = cell.casefold().rstrip("\ufe0f")  # the selector that makes a tick an emoji
    if _YES.fullmatch(word):
        return 1
    return FORBIDDEN if _NO.fullmatch(word) else None


def seconds_in(cell: str) -> int | float | None:
    """Of a duration written as hours and minutes, and perhaps seconds."""
    if not (match := _DURATION.fullmatch(cell)):
        return None
    minutes = (int(match[1] or 0) * 24 + int(match[2])) * 60 + int(match[3])
    return 60 * minutes + (float(match[4]) if match[5] else int(match[4] or 0))
