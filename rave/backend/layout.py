"""Where generated code finds its inputs: each is one word of the data block, a number or an address."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from rave.ir.tree import ACTIVITIES, DUTIES, LEGS, Level
from rave.lower.ir.nodes import FieldSpec, Static

Key = tuple[Hashable, ...]
"""Names one word of the data block: its kind, followed by whatever tells it from others of that kind."""

ENTRY_WORDS = 6
"""The size of one entry of a log, as `time.pxi` declares it."""

RECORDED = (ACTIVITIES, DUTIES, LEGS)
"""The levels whose elements have records. See `rave.backend.records`."""

_WORD_BYTES = 8
_WIDEST_BAND_TABLE = 3000
"""Enough for a key that is a time of day, or a duration of up to two days."""

COMPUTED_KINDS = {
    "column",  # the values of a `Static`, which the generated code itself works out
    "crew records",  # see `rave.backend.records`
    "rows",  # how many rows of a table have a word for this field
    "row words",  # where those words start among all the words of rows
    "all row words",  # how many words of rows there are
    "trail",  # where a part of the trail starts
    "tallies",  # where in the trail the tallies start
}
"""The kinds of key that `rave.machine` works out as it binds. `Inputs.get` reads every other kind from the plan."""


def has_band_table(cuts: Sequence[int]) -> bool:
    """Say whether the band of a look-up table's key is read from a table, and not found by a search of these cuts."""
    return len(cuts) > 1 and cuts[-1] - cuts[0] <= _WIDEST_BAND_TABLE


@dataclass
class ElementRecord:
    """What the record of a task, a duty or a leg holds. Cells of the same width share words."""

    cells: dict[tuple[Key, int], int] = field(default_factory=dict)
    """For each input and its width in bytes, its place in the record, counted in cells of that width."""
    words: int = 0

    def place(self, key: Key, width: int) -> int:
        """Return the place of a cell, and add the cell if it is new."""
        if (key, width) not in self.cells:
            in_a_word = _WORD_BYTES // width
            place = max((place + 1 for (_, other), place in self.cells.items() if other == width), default=0)
            if place % in_a_word == 0:  # the last word for this width is full
                place = self.words * in_a_word
                self.words += 1
            self.cells[key, width] = place
        return self.cells[key, width]


@dataclass
class DataLayout:
    """What generated code expects of its data. It grows as code is emitted, and binding then supplies all of it.

    A state is `words` plain words, followed by a word for each row of each field in `by_row`. The trail is room for a
    copy of the latter, then each part in `trail`, and last the tallies.
    """

    inputs: dict[Key, int] = field(default_factory=dict)
    """The place of each word in the data block."""
    answers: list[Static | str] = field(default_factory=list)
    """What the generated function `answer` can work out, by number: columns, and some of `Form.answers`."""
    words: int = 0
    by_row: list[FieldSpec] = field(default_factory=list)
    crew_record: list[tuple[Key, str]] = field(default_factory=list)
    """What a person's record holds (see `rave.backend.records`). The text is `free`, `fixed` or empty."""
    records: dict[Level, ElementRecord] = field(default_factory=lambda: {level: ElementRecord() for level in RECORDED})
    trail: list[Key] = field(default_factory=list)
    """The parts of the trail: the chain, logs, and the values of carried attributes."""

    def word(self, *key: Hashable) -> str:
        """Return the code that reads a word of the data block, and give the key a place if it has none."""
        return f"d[{self.inputs.setdefault(key, len(self.inputs))}]"

    def part_of_trail(self, *key: Hashable) -> str:
        """Return the code for the address of a part of the trail, and add the part if it is new."""
        if key not in self.trail:
            self.trail.append(key)
        return f"(trail + {self.word('trail', *key)})"

    def in_record(self, record: list[tuple[Key, str]], key: Key, part: str = "") -> int:
        """Return the place of an input in a person's record, and add it if it is new."""
        self.word(*key)
        if (key, part) not in record:
            record.append((key, part))
        return record.index((key, part))

    def in_element_record(self, level: Level, key: Key, width: int) -> int:
        """Return the place of an input in the record of an element, and add it if it is new."""
        self.word(*key)
        return self.records[level].place(key, width)

    def array(self, *key: Hashable) -> str:
        """Return the code for an array whose address is in the data block."""
        return f"(<const i64*>{self.word(*key)})"
