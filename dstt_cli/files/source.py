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

from dstt_cli.files.code_pages import CODE_PAGES, decoded, guess_code_page
from dstt_cli.model.errors import FieldError, InputError, quoted
from dstt_cli.model.frames import is_pandas
from dstt_cli.model.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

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
# UTF-16 and UTF-32 have NUL bytes around each ASCII character.
_JSON_START = re.compile(b"(?:%b)*[\\0\\s]*[{[]" % b"|".join(mark for mark, _ in _MARKS))
_SAVE_AS_UTF8 = "save the file as UTF-8"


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
    def is_json(self) -> bool:
        """Whether it is meant as JSON: by its name, or else by how it starts."""
        suffix = Path(self.name).suffix.lower()
        if self.is_zip or suffix in (".csv", ".tsv"):
            return False
        return suffix == ".json" or _JSON_START.match(self.data) is not None

    @property
    def is_utf8(self) -> bool:
        """Whether it is valid as UTF-8 text."""
        return b"\0" not in self.data and decoded(self.data, "utf-8") is not None

    def text(
        self, encoding: str | None = None, *, legacy: str | None = None, has_flag: bool = True
    ) -> str:
        """The decoded text, with all line ends as `\\n`.

        A byte-order mark comes first, and then `encoding`. Without either, what is not Unicode
        is in `legacy`, or in the code page that its words show.
        `has_flag` is whether a message may advise `--encoding`.
        """
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{self.name}: an .xls or password-protected workbook; save it as .xlsx"
            )
        data, chosen = self.data, encoding
        for mark, marked in _MARKS:
            if data.startswith(mark):
                data, chosen = data[len(mark) :], marked
                break
        chosen = chosen or _unmarked_encoding(self, legacy, has_flag)
        try:
            text = data.decode(chosen)
        except (LookupError, TypeError):
            raise InputError(f"unknown text encoding {quoted(chosen)}") from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            advice = "name the right encoding with --encoding" if has_flag else _SAVE_AS_UTF8
            cause = f"not valid {chosen} text; retype the damaged letter there, or {advice}"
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
    name = fspath(given) if isinstance(given, str | PathLike) else None
    if isinstance(name, str):
        if "\0" in name:
            raise FieldError(f"no file can be called {quoted(name)}", key)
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


def _unmarked_encoding(source: Source, legacy: str | None, has_flag: bool) -> str:
    data, head = source.data, source.data[:200]
    if head.count(0) > len(head) / 5:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    if decoded(data, "utf-8") is not None or b"\0" in data:
        return "utf-8"
    if legacy is not None:
        return legacy
    if _is_damaged_utf8(data) or not (guess := guess_code_page(data)).encodings:
        return "utf-8"  # Decoding will name the line at fault.
    line = next(line for line in data.splitlines() if not line.isascii()).strip()
    likeliest, *others = (
        f"{e} ({CODE_PAGES[e].script}: {quoted(line.decode(e, 'replace'))})"
        for e in guess.encodings
    )
    advice = "give --encoding" if has_flag else _SAVE_AS_UTF8
    if not guess.is_sure:
        choices = " or ".join([likeliest, *others[:2]])
        raise InputError(
            f"{source.name}: its text encoding is unclear; {advice}. It may be {choices}"
        )
    log.warning("%s: read as %s. If that is wrong, %s.", source.name, likeliest, advice)
    return guess.encodings[0]


def _is_damaged_utf8(data: bytes) -> bool:
    salvaged = data.decode("utf-8", "replace")
    # A few East Asian characters can pass for UTF-8 by chance.
    margin = 1 if decoded(data, "gb18030") is None else 12
    return len(re.findall("[^\x00-\x7f\ufffd]", salvaged)) > margin * salvaged.count("\ufffd")
