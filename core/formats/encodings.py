"""From a file's bytes to its text."""

import codecs
import re

from hfsolve.core.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What another script, or Central European letters, look like when read as Western European: runs
# of accents, and signs in the place of letters.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[^\W\d_][£¥¹³¿¯¾¼¡¢¤¦¨‡ƒ\x7f-\x9f]|[£¥¹³¯¾¼][^\W\d_]")


def decoded(data: bytes, encoding: str | None) -> str:
    """`encoding` is for a file that is not Unicode. With none, that is taken to be Windows-1252."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    unicode = marked or _unmarked_utf_16(data)
    try:
        codecs.lookup(encoding or "utf-8")
        try:
            return data.decode(unicode or "utf-8")
        except UnicodeDecodeError:
            # Any accent that is sound UTF-8 shows that the rest is damage, and no code page.
            if unicode or (not encoding and not data.decode(errors="ignore").isascii()):
                raise
        text = data.decode(encoding or "cp1252")
    except UnicodeDecodeError as error:
        raise _unreadable(data.count(b"\n", 0, error.start) + 1, unicode or encoding) from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    if not encoding and (garbled := _GARBLED.search(text)):
        raise _unreadable(text.count("\n", 0, garbled.start()) + 1, None)
    return text


def _unmarked_utf_16(data: bytes) -> str | None:
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) < len(data[:200]) / 4 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _unreadable(line: int, encoding: str | None) -> InputError:
    if encoding:
        return InputError(f"line {line}: the text is not {encoding}, or is cut short")
    advice = "save the file as UTF-8, or give its --encoding, such as cp1250 or cp1251"
    return InputError(f"line {line}: the text is neither UTF-8 nor Western European; {advice}")
