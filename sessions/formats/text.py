"""From a path to clean text, however the file was saved. Every reader of users' files starts here."""

import codecs
import io
import os
import re
import stat
import unicodedata
from pathlib import Path

from odpac.engine.core import monitor
from odpac.engine.core.errors import InputError, listed, quoted
from odpac.engine.core.limits import MAX_FILE_BYTES
from odpac.sessions.formats.packing import Member, members, too_large

_CHUNK = 1 << 20
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook, not text; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old Excel or Word file, or one with a password; save the sheet as xlsx or CSV",
    b"7z\xbc\xaf": "packed with 7-Zip; unpack it first",
    b"Rar!\x1a": "packed with RAR; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard; unpack it first",
    b"\x89PNG": "a picture, not text",
    b"\xff\xd8\xff": "a picture, not text",
    b"%PDF": "a PDF document, not text",
    b"{\\rtf": "rich text; save it as plain text",
    b"DAF/PCK": "a binary PCK, not text; LOAD EPHEMERIS reads those",
    b"DAF/SPK": "a JPL kernel, not text; LOAD EPHEMERIS reads those",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_PLAIN = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63", "-"),
    **dict.fromkeys("\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a", " "),
    **dict.fromkeys("\u202f\u205f\u3000", " "),
    **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff", ""),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d\u201e", '"'),
    **{chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
}
_PASTED = re.compile(f"[{''.join(_PLAIN)}]")


class OtherKind(InputError):
    """A file that may well be sound, but is not what the command reads."""


def read_text(path: str | Path) -> str:
    return decode(read_bytes(path), str(path))


def read_bytes(path: str | Path) -> bytes:
    """A file's content, unpacked if it is packed."""
    found = read_members(path)
    if len(found) > 1:
        names = listed([each.name for each in found])
        raise InputError(f"{path} holds several files ({names}); unpack it, and name one of them.")
    return found[0].data


def read_members(path: str | Path) -> list[Member]:
    """A file's content, unpacked; of a zip archive, that of each file in it."""
    try:
        data = _read(Path(path))
    except FileNotFoundError:
        raise InputError(f"cannot read {path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}.") from None
    if not (found := list(members(data, str(path)))):
        raise InputError(f"{path} is a zip archive with no files in it.")
    return found


def decode(data: bytes, name: str) -> str:
    """Text with plain characters, and with \\n for every kind of line end."""
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise OtherKind(f"{name} is {what}.")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{name} is a tar archive; unpack it, and name its folder.")
    text = _characters(data, name).rstrip("\x1a")  # DOS tools end a file with Ctrl-Z
    if control := _CONTROL.search(text[:_CHUNK]):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} holds the byte {ord(control[0]):#04x}.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for line_end in "\x85\u2028\u2029":
        text = text.replace(line_end, "\n")
    return clean(text)


def clean(text: str) -> str:
    """Undo what word processors and web pages do to minus signs, blanks, quotes and accents."""
    if text.isascii():
        return text
    return _PASTED.sub(lambda match: _PLAIN[match[0]], unicodedata.normalize("NFC", text))


def cause_of(error: Exception) -> str:
    """The system's own words for a failure, without its number and the path."""
    words = getattr(error, "strerror", None) or str(error)
    return words[:1].lower() + words[1:]


def _read(path: Path) -> bytes:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"cannot read {path}: it is a folder; name a file in it.")
    if stat.S_ISFIFO(status.st_mode):
        return _read_pipe(path)
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"cannot read {path}: it is a device, not a file.")
    if status.st_size > MAX_FILE_BYTES:
        raise too_large(str(path))
    return path.read_bytes()


def _read_pipe(path: Path) -> bytes:
    # Opened the usual way, a pipe that nobody writes to would block for ever.
    with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as pipe:
        os.set_blocking(pipe.fileno(), True)
        data = io.BytesIO()
        while data.write(pipe.read(_CHUNK)):
            if data.tell() > MAX_FILE_BYTES:
                raise too_large(str(path))
    if not data.tell():
        raise InputError(f"cannot read {path}: it is a pipe, and nothing was written to it.")
    return data.getvalue()


def _characters(data: bytes, name: str) -> str:
    wide = _wide_encoding(data)
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"{name} is not a text file, or is {wide.upper()} text cut short.") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    page = _code_page(data)
    text = data.decode(page, errors="replace")
    if not _CONTROL.search(text[:_CHUNK]):
        first = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
        monitor.warn(
            f"{name} is not UTF-8, and was read as code page {page}. If {quoted(first[0] if first else '')} "
            "is wrong, save the file as UTF-8."
        )
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies every Latin letter and digit.
    even, odd = data[0:4096:2], data[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """Western European, unless whole words are foreign to it: a few accents are too little to judge by."""
    if not re.search(rb"[\x80-\x9f\xa1-\xff]{3}", data[:_CHUNK]):
        return "cp1252"
    from charset_normalizer import from_bytes

    foreign = [line for line in data[:_CHUNK].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(foreign[:200]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
