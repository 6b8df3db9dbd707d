"""Read a side file of sets of rows: a set on each line, or a line for each member with its team.

Every cell must be a name, unless its column's heading says what else it is.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

from fastmwbm._core.inputs.labels import nearest_spelling
from fastmwbm._core.labels import counted

from .base import Fault, Reading, Way, check_computed, shown
from .lists import Roster, blaming, has_index, picked, read_rows
from .tables import words
from .text.cells import Row
from .text.names import key, near_twins

# What people type between the names in one cell. The later ones are more often a part of a name.
_JOINS = r"[;|\t\n]", r"[&+]|\band\b", ",", "/"
_LAYOUT = "each line must list the names of one set"
_OTHER_COLUMNS = "if its column names the sets or holds notes, head it Team or Note"


@dataclass
class SetFile:
    path: str
    side: Roster
    reading: Reading  # of the main file
    is_headed: bool | None  # settles headings that we do not know
    are_apart: bool

    def sets(self) -> list[list[int]]:
        """The vertices of each set that has two or more."""
        with blaming(self.path):
            header, rows = self._header_and_body()
            team, columns = self._columns(header, rows)
            lines = [self._members(row, columns, rows) for row in rows]
            sets = lines if team is None else self._by_team(rows, team, lines)
            self._check_sizes(sets, rows, header)
            if self.are_apart and header and team is None:
                self._check_all_are_apart(header, columns, rows, lines)
        known = ([name for name in names if name in self.side] for names in sets)
        numbered = ([self.side.number(name, None) for name in names] for names in known)
        return [members for members in numbered if len(members) > 1]

    def _parts(self, cell: str, joins: tuple[str, ...] = _JOINS) -> list[str]:
        """The names in a cell, known or not."""
        if cell in self.side:
            return [cell]
        if not cell.strip("-–—") or words.names_nothing(cell):
            return []
        if not joins:
            return [cell]
        pieces = map(str.strip, re.split(joins[0], cell))
        return [part for piece in pieces for part in self._parts(piece, joins[1:])]

    def _is_name(self, part: str) -> bool:
        """Of a vertex, or of someone whom --ignore leaves out."""
        ignored = (key(name).casefold() for name in self.reading.ignore)
        return part in self.side or key(part).casefold() in ignored

    def _has_name(self, cells: list[str]) -> bool:
        return any(self._is_name(part) for cell in cells for part in self._parts(cell))

    def _fit(self, cells: list[str]) -> int:
        """Counting the known names would favour a separator that cuts "Di Lee" into two others."""
        return -sum(not self._is_name(part) for cell in cells for part in self._parts(cell))

    def _header_and_body(self) -> tuple[Row | None, list[Row]]:
        """Without the titles above, and the notes below."""
        rows = read_rows(self.path, [self.side], self.reading, self._fit)
        rows = [row for row in rows if not row.is_remark() or row.cells[0] in self.side]
        filled = {column for _, cells in rows for column, cell in enumerate(cells) if cell}
        rows = picked(rows, sorted(filled))
        if not rows:
            raise Fault(f"it is empty, but {_LAYOUT}")
        if has_index(rows, []):
            rows = picked(rows, list(range(1, len(rows[0].cells))))
            return rows[0], rows[1:]
        named = [n for n, row in enumerate(rows) if self._has_name(row.cells)]
        start, stop = (named[0], named[-1] + 1) if named else (len(rows), len(rows))
        header = self._header(rows[:start])
        top = 0 if header is None else rows.index(header) + 1
        body = []
        for n, row in enumerate(rows[top:], top):
            is_outside = bool(named) and n not in range(start, stop)
            if is_outside and self._is_aside(row):
                text = shown("".join(row.cells))
                self.reading.facts.append(f"without {text} on line {row.line} of {self.path}")
            elif header is None or row.cells != header.cells:
                body.append(row)
        return header, body

    def _header(self, above: list[Row]) -> Row | None:
        """Of the rows above the first name. One that is not known for sure is asked about later."""
        known = (row for row in above[::-1] if any(map(self._heads_names, row.cells)))
        others = (row for row in above[::-1] if not self._is_aside(row))
        header = next(known, None) or next(others, None)
        if header:
            self.reading.facts.append(f"header on line {header.line} of {self.path}")
        return header

    def _is_aside(self, row: Row) -> bool:
        """Whether it is a single text, and no mistyped set."""
        text, *others = filter(None, row.cells)
        pieces = {*self._parts(text), *re.findall(r"[^\W\d]\w*", text)}
        lower = {name.casefold() for name in self.side.names}
        has_name = any(piece.casefold() in lower for piece in pieces)
        is_near = any(nearest_spelling(part, self.side.names) for part in self._parts(text))
        return not (others or has_name or is_near)

    def _heads_names(self, name: str) -> bool:
        names_other = words.names_rival if self.are_apart else words.names_friend
        is_own = bool(name) and name.casefold() == self.reading.headings[0].casefold()
        return is_own or words.names_member(name) or names_other(name)

    def _columns(self, header: Row | None, rows: list[Row]) -> tuple[int | None, list[int]]:
        """The column that names each line's set, if there is one, and the columns of names."""
        every = list(range(len(rows[0].cells) if rows else 0))
        if header is None or header.cells == list(map(str, every)):  # as pandas numbers them
            return None, every
        team, columns = None, []
        for column, name in enumerate(header.cells):
            cells = [row.cells[column] for row in rows]
            has_names = any(cell in self.side and not cell.isdigit() for cell in cells)
            tells = words.names_remark(name) or words.names_time(name) or words.names_contact(name)
            if tells and not has_names:
                self.reading.facts.append(f"without the column {shown(name)} of {self.path}")
            elif words.names_team(name) and not has_names and team is None:
                team = column
            else:
                columns.append(column)
        headings = (header.cells[column] for column in columns)
        unknown = [name for name in headings if name and not self._heads_names(name)]
        if sum(words.names_team(words.stem(name).strip()) for name in unknown) > 1:
            cause = f"a column is headed {shown(unknown[0])}, but {_LAYOUT}"
            raise Fault(f"{cause}, or one name and its Team", header.line)
        if unknown and not self.is_headed:
            self._ask_about_headings(unknown[0], header.line)
        return team, columns

    def _ask_about_headings(self, name: str, line: int) -> None:
        near = nearest_spelling(name, self.side.names)
        self.reading.ask(
            f"in {self.path}, line {line} has {shown(name)}{near}, which the table lacks",
            Way("that line holds headings, and each line below lists one set", "side_header"),
            Way("each column lists one set", "", "put each set on a line"),
            Way("that column names the sets, or holds notes", "", "head it Team, or Note"),
            Way("it is a name", "", "correct its spelling"),
        )

    def _members(self, row: Row, columns: list[int], rows: list[Row]) -> list[str]:
        members: dict[str, str] = {}
        for column in columns:
            check_computed(row.cells[column], row.line)
            for part in self._parts(row.cells[column]):
                if not self._is_name(part):
                    raise self._unknown(part, row.line, [cells[column] for _, cells in rows])
                if key(part) in members:
                    raise Fault(f"{shown(part)} is listed twice; {_OTHER_COLUMNS}", row.line)
                members[key(part)] = part
        return list(members.values())

    def _unknown(self, name: str, line: int, column: list[str]) -> Fault:
        cause = self.side.lack(name)
        return Fault(cause if self._has_name(column) else f"{cause}; {_OTHER_COLUMNS}", line)

    def _by_team(self, rows: list[Row], column: int, lines: list[list[str]]) -> list[list[str]]:
        """Each line is a whole team, or else each is one member. A mixture could be either."""
        teams: dict[str, list[str]] = defaultdict(list)
        has_lists = any(len(names) > 1 for names in lines)
        for (line, cells), names in zip(rows, lines, strict=True):
            check_computed(cells[column], line)
            team = key(cells[column]) if self._parts(cells[column]) else ""
            if has_lists and names and (not team or team in teams):
                cause = (
                    f"the set {shown(team)} has an earlier line" if team else "a set has no name"
                )
                raise Fault(f"{cause}; give each set one line, or each member one", line)
            if team:
                teams[team] += names
        self.reading.ask_about_twins(near_twins(teams), self.path)
        return list(teams.values())

    def _check_sizes(self, sets: list[list[str]], rows: list[Row], header: Row | None) -> None:
        """Under a header, a name may stand alone, as on a form where a friend is optional."""
        alone = [n for n, names in enumerate(sets) if len(names) == 1]
        if alone and header is None:
            row = rows[alone[0]]
            raise Fault(f"{shown(sets[alone[0]][0])} stands alone, but {_LAYOUT}", row.line)
        if rows and all(len(names) < 2 for names in sets):
            raise Fault(f"no set has two names; {_LAYOUT}, or one name and its Team")
        if alone:
            self.reading.facts.append(f"{counted(len(alone), 'name')} alone in {self.path}")

    def _check_all_are_apart(
        self, header: Row, columns: list[int], rows: list[Row], lines: list[list[str]]
    ) -> None:
        """Under "Student, Not with", the others on a line may well be allowed together."""
        headings = list(filter(None, (header.cells[column] for column in columns)))
        longer = [row.line for row, names in zip(rows, lines, strict=True) if len(names) > 2]
        if longer and len(set(map(words.stem, headings))) > 1:
            self.reading.ask(
                f"in {self.path}, the column {shown(headings[0])} is headed unlike the others, "
                f"and line {longer[0]} has more than two names",
                Way("no two of them may share a partner", "", "delete the headings"),
                Way("only the first must avoid the others", "", "give each such pair a line"),
            )
