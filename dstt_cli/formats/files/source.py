"""The one place where input files are opened, unpacked and decoded."""

import codecs
import gc
import io
import logging
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path

from dstt_cli.model.errors import FieldError, InputError, quoted
from dstt_cli.model.fields.frames import is_pandas
from dstt_cli.model.fields.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

log = logging.getLogger(__name__)

FileName = str | PathLike[str]

_MAX_MEMBERS = 2_000
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
_WESTERN_RUN = re.compile(r"[À-ÿŒœŠšŽžŸ’“”„«»–—…·¿¡\xa0]+|[€£©®™°ºª±§µ²³½•‘]")


@dataclass(frozen=True)
class Source:
    """A file's name, for messages, and its bytes."""

    name: str
    data: bytes

    @property
    def is_zip(self) -> bool:
        """Whether it is a ZIP archive, as a workbook also is."""
        return self.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @property
    def is_utf8(self) -> bool:
        """Whether it is valid as UTF-8 text."""
        return b"\0" not in self.data and _decoded(self.data, "utf-8") is not None

    def text(self, encoding: str | None = None) -> str:
        """The decoded text, with all line ends as `\\n`."""
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{self.name}: an .xls or password-protected workbook; save it as .xlsx"
            )
        data, chosen = self.data, encoding
        for mark, marked in _MARKS:
            if data.startswith(mark):
                data, chosen = data[len(mark) :], marked
                break
        chosen = chosen or _unmarked_encoding(self)
        try:
            text = data.decode(chosen)
        except LookupError:
            raise InputError(f"unknown text encoding {quoted(chosen)}") from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            cause = f"not valid {chosen} text; name the right encoding with --encoding"
            raise InputError(f"{self.name}, line {line}: {cause}") from None
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"{self.name}, line {line}: a NUL character; this is not a text file")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text.lstrip("\ufeff").removesuffix("\x1a")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and no cycles. Searching them again and again for garbage
    would make the time grow faster than the rows."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def as_path(given: object, key: str = "path") -> str:
    """`given` as the name of a file."""
    if isinstance(given, str | PathLike) and isinstance(name := fspath(given), str):
        return name
    kind = "None" if given is None else f"an object of type {type(given).__name__}"
    advice = ""
    if is_pandas(given, "DataFrame"):
        advice = "; Instance(values, tasks) takes DataFrames"
    elif hasattr(given, "read") or hasattr(given, "write"):
        kind, advice = "an open file", "; give its name"
    raise FieldError(f"expected the path of a file, not {kind}{advice}", key)


def read_source(path: FileName, limit: int = MAX_FILE_BYTES) -> Source:
    """A file, or standard input for `-`."""
    given = as_path(path)
    name = "standard input" if path == "-" else given
    try:
        if path == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"{name}: the file is too large; the limit is {_size(limit)}")
    if not data.strip():
        raise InputError(f"{name}: the file is empty")
    return Source(name, data)


@contextmanager
def open_zip(source: Source) -> Iterator[zipfile.ZipFile]:
    """An archive that is within the limits. `zipfile` reads no more than a member declares."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = archive.infolist()
            if len(members) > _MAX_MEMBERS:
                raise InputError(f"{source.name}: too many members; the limit is {_MAX_MEMBERS:,}")
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                limit = _size(MAX_UNPACKED_BYTES)
                raise InputError(f"{source.name}: too large when unpacked; the limit is {limit}")
            # Only deflate is unpacked in bounded pieces, whatever size a member claims.
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members
            ):
                raise InputError(f"{source.name}: only ordinary (deflate) ZIP compression is read")
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{source.name}: a damaged or encrypted archive ({error})") from None


def unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """One member, read in pieces so that one which lies about its size cannot fill the memory."""
    with archive.open(member) as file:
        return b"".join(iter(lambda: file.read(2**20), b""))


def _size(count: int) -> str:
    return f"{count >> 20} MB" if count >> 20 else f"{count >> 10} KB"


def _unmarked_encoding(source: Source) -> str:
    """Detector libraries misjudge files whose only clue is a name or two, so this asks only:
    is it Unicode, and if not, does it read as Western words or as Chinese?"""
    head = source.data[:200]
    if head.count(0) > len(head) / 5:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    if _decoded(source.data, "utf-8") is not None:
        return "utf-8"
    western, chinese = _decoded(source.data, "cp1252"), _decoded(source.data, "gb18030")
    if western is None and chinese is None:
        return "utf-8"
    salvaged = source.data.decode("utf-8", "replace")
    # A few Chinese characters in GB18030 can pass for UTF-8 by chance.
    margin = 1 if chinese is None else 12
    if len(re.findall("[^\x00-\x7f\ufffd]", salvaged)) > margin * salvaged.count("\ufffd"):
        return "utf-8"  # It is UTF-8 with a damaged byte, whose line the caller will name.
    name, text = "GB18030", chinese or ""
    if western is not None and (chinese is None or _reads_as_western(western)):
        name, text = "Windows-1252", western
    example = quoted(next(line for line in text.split("\n") if not line.isascii()).strip())
    log.warning(
        "%s: read as %s (%s). If that is wrong, give --encoding.", source.name, name, example
    )
    return name


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _reads_as_western(text: str) -> bool:
    """Western accents come singly, or in pairs inside a word. Chinese bytes come in even runs."""
    votes = 0
    for run in re.finditer(r"[^\x00-\x7f]+", text[:1_000_000]):
        around = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        in_word = any(letter.islower() for letter in around)
        short = len(run[0]) == 1 or (len(run[0]) <= 3 and in_word)
        votes += 1 if short and _WESTERN_RUN.fullmatch(run[0]) else -1
    return votes > 0
