"""Reading and writing users' files."""

import codecs
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hfsolve.core.errors import InputError
from hfsolve.core.instance import Instance
from hfsolve.core.limits import MAX_FILE_BYTES
from hfsolve.core.literature import parse_literature

FilePath = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def about(path: FilePath) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None


def read_text(path: FilePath) -> str:
    with open(path, "rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: the text is not UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is not text, or is UTF-16 with no byte-order mark; save it as UTF-8")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        cause = cause[0].lower() + cause[1:]
        if not {"}", "]"} & set(text[error.pos :]):
            cause += "; the file seems to be truncated"
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON: {cause}") from None
    except InputError:
        raise
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                owner = document.get("name") or document.get("job") or document.get("stage")
                where = f"the object for {owner!r}" if isinstance(owner, str) else "one object"
                raise InputError(f"the key {key!r} appears twice in {where}")
            seen.add(key)
    return document


def read_instance(path: FilePath, layout: str | None = None) -> Instance:
    """Read JSON or the literature's text, whichever the file holds."""
    with about(path):
        text = read_text(path)
        if text.lstrip().startswith(("{", "[")) or Path(path).suffix.lower() == ".json":
            return Instance.from_dict(parse_json(text))
        stem = Path(path).stem
        return parse_literature(
            text, layout, name=stem if stem.strip() and stem.isprintable() else None
        )


def format_json(document: Mapping[str, Any]) -> str:
    """JSON with a line for each key, and for each object in a list."""

    def dump(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def entry(key: str, value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            rows = ",\n".join(f"    {dump(item)}" for item in value)
            return f"  {dump(key)}: [\n{rows}\n  ]"
        return f"  {dump(key)}: {dump(value)}"

    return "{\n" + ",\n".join(entry(*item) for item in document.items()) + "\n}\n"


def cache_home() -> Path:
    """Where hfsolve keeps what it could work out again."""
    if own := os.environ.get("HFSOLVE_CACHE"):
        return Path(own)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hfsolve")


def check_writable(path: FilePath) -> None:
    """Fail now, not after a long solve, if `path` can't be written."""
    target = Path(os.path.realpath(path))
    with about(path):
        if target.is_dir():
            raise InputError("this is a folder, not a file")
        if not _is_device(path) and not target.parent.is_dir():
            raise InputError("its folder does not exist")
        if not os.access(path if os.path.exists(path) else target.parent, os.W_OK):
            raise InputError("permission denied")


def _is_device(path: FilePath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def write_text(path: FilePath, text: str) -> None:
    """Write the whole file or, on any failure, leave what was there."""
    with about(path):
        if _is_device(path):
            Path(path).write_text(text, encoding="utf-8")
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".hfsolve-{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("x", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
