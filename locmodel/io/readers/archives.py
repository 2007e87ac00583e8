"""Zip archives, unpacked within limits."""

import lzma
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from locmodel.errors import InputError
from locmodel.io import limits
from locmodel.io.readers.text import decode

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
_UTF8_NAME = 0x800


@contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """An archive whose stated sizes are within the limits. zipfile reads no member beyond its stated size."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            bearable = max(limits.UNPACKED_FREELY, limits.PACKING_RATIO * path.stat().st_size)
            most = min(limits.UNPACKED_BYTES, bearable)
            if size > most or len(members) > limits.ARCHIVE_MEMBERS:
                raise InputError(
                    f"{path.name} unpacks to {limits.in_words(size)} in {len(members):,} files, and the "
                    f"limit for it is {limits.in_words(most)} in {limits.ARCHIVE_MEMBERS:,}. Unpack the file "
                    "that you need."
                )
            yield archive
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). It may be damaged, cut off or locked with a "
            "password: save or download it again."
        ) from None


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A temporary folder with the archive's files. No name in the archive can lead out of it."""
    with TemporaryDirectory(prefix="locmodel-") as scratch:
        with opened(path) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
            for member, name in zip(members, _names(members), strict=True):
                parts = PurePosixPath(name.replace("\\", "/").replace(":", "_")).parts
                parts = tuple(part for part in parts if part.strip("./ "))
                if parts and parts[0] != "__MACOSX" and not parts[-1].startswith("._"):
                    target = Path(scratch, *parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as packed, target.open("wb") as file:
                        shutil.copyfileobj(packed, file)
        yield Path(scratch)


def _names(members: list[zipfile.ZipInfo]) -> list[str]:
    """Windows packs names in its own code page, which zipfile takes for CP437."""
    try:
        raw = [b"" if m.flag_bits & _UTF8_NAME else m.orig_filename.encode("cp437") for m in members]
        _, codec, _ = decode(b"\n".join(raw), "")
    except (InputError, UnicodeError):
        codec = "cp437"
    if codec not in ("utf-8", "cp932"):
        return [member.filename for member in members]
    return [name.decode(codec) or member.filename for name, member in zip(raw, members, strict=True)]
