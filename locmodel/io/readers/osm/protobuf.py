"""The wire format of Protocol Buffers, read for many messages at once. Damage raises ValueError."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from locmodel.arrays import Bools, Ints, runs, starts_of
from locmodel.compiled import kernel

_OWNER, _NUMBER, _VALUE, _START, _END = range(5)


@frozen(eq=False, slots=False)
class Messages:
    """Message k is `data[start[k]:end[k]]`. It may as well be a string or a packed list of numbers."""

    data: Any
    start: Ints
    end: Ints

    @classmethod
    def one(cls, content: bytes) -> Messages:
        return cls(np.frombuffer(content, np.uint8), np.array([0]), np.array([len(content)]))

    def __len__(self) -> int:
        return len(self.start)

    def only(self, kept: Bools) -> Messages:
        return Messages(self.data, self.start[kept], self.end[kept])

    @cached_property
    def _fields(self) -> Ints:
        spans = self.data, np.ascontiguousarray(self.start), np.ascontiguousarray(self.end)
        count = _scan(*spans, np.empty((0, 5), np.int64))
        if count < 0:
            raise ValueError("a block is malformed")
        fields = np.empty((count, 5), np.int64)
        _scan(*spans, fields)
        return fields

    def _numbered(self, field: int) -> Ints:
        return self._fields[self._fields[:, _NUMBER] == field]

    def repeated(self, field: int) -> Messages:
        """Every occurrence of a field, in all the messages."""
        found = self._numbered(field)
        return Messages(self.data, found[:, _START], found[:, _END])

    def each(self, field: int) -> Messages:
        """A field of each message, empty where it has none."""
        found, spans = self._numbered(field), np.zeros((len(self), 2), np.int64)
        spans[found[:, _OWNER]] = found[:, _START:]
        return Messages(self.data, spans[:, 0], spans[:, 1])

    def number(self, field: int, default: int = 0) -> Ints:
        """A numeric field of each message."""
        found, values = self._numbered(field), np.full(len(self), default)
        values[found[:, _OWNER]] = found[:, _VALUE]
        return values

    def contents(self) -> list[bytes]:
        view = self.data.data
        return [bytes(view[a:b]) for a, b in zip(self.start.tolist(), self.end.tolist(), strict=True)]

    def packed(self) -> tuple[Ints, Ints]:
        """The numbers of all the lists, and how many each has."""
        lengths = self.end - self.start
        if (self.data[self.end[lengths > 0] - 1] > 127).any():
            raise ValueError("a list of numbers is malformed")
        # A number is written seven bits a byte, lowest first, and its last byte alone is below 128.
        groups = self.data[runs(self.start, lengths)].astype(np.int64)
        first = np.r_[0, np.flatnonzero(groups < 128) + 1]
        place = np.arange(len(groups)) - np.repeat(first[:-1], np.diff(first))
        values = np.add.reduceat((groups & 127) << 7 * place, first[:-1])
        return values, np.diff(np.searchsorted(first, starts_of(lengths)))

    def running_sums(self) -> tuple[Ints, Ints]:
        """As `packed`, for lists that give each signed number as the step from the one before."""
        steps, sizes = self.packed()
        sums = np.r_[0, np.cumsum(signed(steps))]
        return sums[1:] - np.repeat(sums[starts_of(sizes)[:-1]], sizes), sizes


def signed(values: Ints) -> Ints:
    """Numbers that have their sign in the lowest bit."""
    return (values >> 1) ^ -(values & 1)


@kernel
def _varint(data: Any, at: int, end: int) -> tuple[int, int]:
    """The number at `at` and the place after it, which is past `end` if it is cut off."""
    value = 0
    for place in range(at, min(end, at + 10)):
        value |= (data[place] & 127) << 7 * (place - at)
        if data[place] < 128:
            return value, place + 1
    return 0, end + 1


@kernel
def _scan(data: Any, start: Ints, end: Ints, fields: Ints) -> int:
    """Count the messages' fields, and list as many as there is room for; -1 if one is malformed."""
    count = 0
    for owner in range(len(start)):
        at = start[owner]
        while at < end[owner]:
            key, at = _varint(data, at, end[owner])
            kind, value = key & 7, 0
            if kind == 0 or kind == 2:
                value, at = _varint(data, at, end[owner])
            size = 0 if kind == 0 else 8 if kind == 1 else value if kind == 2 else 4 if kind == 5 else -1
            if not 0 <= size <= end[owner] - at:
                return -1
            if count < len(fields):
                row = fields[count]
                row[_OWNER], row[_NUMBER], row[_VALUE] = owner, key >> 3, value
                row[_START], row[_END] = at, at + size
            at, count = at + size, count + 1
    return count
