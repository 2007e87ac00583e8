"""A folder of results that is replaced whole or not at all, and in which other people's files are safe.

New files are first written to a work folder inside it. Then a list of renames is saved and carried out.
While that list exists they can be undone, by this run if one fails or by the next if this one is killed.
A record of names and checksums tells our files from everybody else's.
"""

from __future__ import annotations

import errno
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from locmodel.errors import InputError, some
from locmodel.io.results.lock import locked

RECORD = ".locmodel.json"
LOCK = ".locmodel.lock"
WORK = ".locmodel-writing"
_ELSEWHERE = "or choose another folder with --out"


class ResultFolder:
    """Where one run's files go. `inputs` are the files that the run reads, which are never touched."""

    def __init__(self, path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.path = Path(path)
        self.notes: list[str] = []
        """What the planner should know about the last writing."""
        self._inputs = [Path(file) for file in inputs]
        self._work = self.path / WORK
        self._renames = self._work / "renames.json"

    def recorded(self) -> dict[str, str]:
        """The files of the last run, with their checksums."""
        record = _load(self.path / RECORD)
        if not isinstance(record, dict):
            return {}
        return {name: checksum for name, checksum in record.items() if _is_plain_name(name)}

    def check(self, names: Iterable[str]) -> None:
        """Refuse now, before the work is done, if these files could not be written. Leaves nothing behind."""
        with self._explained():
            nearest = next(
                path for path in (self.path, *self.path.absolute().parents) if os.path.lexists(path)
            )
            if not nearest.is_dir():
                raise InputError(
                    f"Cannot write to {self.path}: {nearest} is not a folder. Move it, {_ELSEWHERE}."
                )
            # Not tempfile, which on Windows retries for hours in a folder that refuses it.
            probe = nearest / f".locmodel-{uuid.uuid4().hex[:8]}"
            try:
                probe.write_bytes(b"locmodel")
            finally:
                probe.unlink(missing_ok=True)
            if nearest == self.path:
                with self._turn():
                    self._refuse_clashes(names)

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield an empty folder. If the block ends well, its files take the place of the last run's."""
        with self._explained(), self._turn():
            try:
                (self._work / "old").mkdir(parents=True)
                (self._work / "new").mkdir()
                yield self._work / "new"
                self._publish()
            finally:
                self._clear_up()

    def recover(self) -> None:
        """Put back the last whole results if a run was killed, or wait for one that is writing."""
        if self._work.exists():
            with suppress(OSError), self._turn():  # A folder that is read-only is read as it is.
                pass

    @contextmanager
    def reading(self, names: Collection[str]) -> Iterator[dict[str, Path]]:
        """Yield those of these files that the last run wrote, and make sure afterwards that they are its."""
        record = self.recorded()
        files = {name: self.path / name for name in names if name in record or not record}
        try:
            yield {name: file for name, file in files.items() if file.is_file()}
        finally:
            if changed := [name for name in files if record and _checksum(files[name]) != record[name]]:
                raise InputError(
                    f"The result in {self.path} is not whole: {some(changed)} changed or went missing "
                    f"after it was written. Solve again, or delete {RECORD} to read the files as they are."
                )

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Have the folder to ourselves, with whatever a killed run left undone."""
        with locked(self.path / LOCK):
            self._clear_up()
            yield

    def _refuse_clashes(self, names: Iterable[str]) -> None:
        ours = self.recorded()
        present = [name for name in names if os.path.lexists(self.path / name)]
        if read := [name for name in present if self._is_input(name)]:
            raise InputError(
                f"The results would overwrite {some(read)} in {self.path}, which the model reads. "
                "Choose another folder with --out."
            )
        if theirs := [name for name in present if name not in ours or not (self.path / name).is_file()]:
            raise InputError(
                f"The results would overwrite {some(theirs)} in {self.path}, which locmodel did not write. "
                f"Move {'it' if len(theirs) == 1 else 'them'}, {_ELSEWHERE}."
            )
        for file in (self.path / name for name in ours if not self._is_input(name)):
            if file.with_name(f"{file.name}-wal").exists():  # A GeoPackage that is open in a GIS.
                raise PermissionError(errno.EBUSY, "it is in use", str(file))
            if file.is_file():
                file.open("r+b").close()

    def _is_input(self, name: str) -> bool:
        file = self.path / name
        return file.exists() and any(read.exists() and file.samefile(read) for read in self._inputs)

    def _publish(self) -> None:
        new = self._work / "new"
        # The JSON document leaves first and arrives last, so that it never stands beside another run's files.
        names = sorted((file.name for file in new.iterdir()), key=lambda name: (name.endswith(".json"), name))
        self._refuse_clashes(names)
        _save(new / RECORD, {name: _checksum(new / name) for name in names})
        for name in names:
            _flush(new / name)
        renames, notes = [], []
        for name, checksum in reversed(self.recorded().items()):
            found = _checksum(self.path / name)
            if found is None or self._is_input(name):
                continue
            renames.append((name, f"{WORK}/old/{name}" if found == checksum else self._spare_name(name)))
            if found != checksum:
                notes.append(f"{self.path / name} had been edited, so it is kept as {renames[-1][1]}.")
        if (self.path / RECORD).exists():
            renames.append((RECORD, f"{WORK}/old/{RECORD}"))
        renames += [(f"{WORK}/new/{name}", name) for name in (RECORD, *names)]
        _save(self._renames, renames)
        for source, target in renames:
            (self.path / source).rename(self.path / target)
        self._renames.unlink()
        self.notes = notes

    def _spare_name(self, name: str) -> str:
        stem, _, suffix = name.rpartition(".")
        options = (f"{stem}.edited{number or ''}.{suffix}" for number in count())
        return next(option for option in options if not os.path.lexists(self.path / option))

    def _clear_up(self) -> None:
        """Undo an unfinished list of renames, and remove the work folder."""
        for source, target in reversed(_load(self._renames) or []):
            inside = all(_is_plain_name(part) for part in f"{source}/{target}".split("/"))
            if inside and (self.path / target).exists() and not (self.path / source).exists():
                (self.path / target).rename(self.path / source)
        self._renames.unlink(missing_ok=True)
        shutil.rmtree(self._work, ignore_errors=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            name = Path(str(error.filename or "")).name
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                cause = "the disk is full. Free some space"
            elif isinstance(error, PermissionError) and name in self.recorded():
                cause = f"{name} is open in another program, or is read-only. Close it"
            else:
                cause = f"{str(error.strerror or error).rstrip('.')}. Check the folder and its permissions"
            intact = " The earlier results are intact." if self.recorded() else ""
            raise InputError(f"Cannot write to {self.path}: {cause}, {_ELSEWHERE}.{intact}") from error


def _is_plain_name(name: str) -> bool:
    """A folder may come from anyone, and its records must not lead outside it."""
    return name not in ("", ".", "..") and not set(name) & set("/\\:\0")


def _checksum(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _load(path: Path) -> Any:
    """A JSON file, or None if it is missing or was cut short."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def _save(path: Path, value: Any) -> None:
    path.write_text(json.dumps(value, indent=1) + "\n", encoding="utf-8")
    _flush(path)


def _flush(path: Path) -> None:
    """Some file systems tell of a full disk only now."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
