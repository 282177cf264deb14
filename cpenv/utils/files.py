"""Atomic writes and versioned JSON, shared by everything that the package stores."""

import hashlib
import json
import os
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
MAX_EXPANSION = 200  # of a large archive; text and arrays of numbers stay well below it
_SMALL_ARCHIVE = 50_000_000
_SEAL_BYTES = 32


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once the block has ended, and its bytes are on disk."""
    target = Path(path)
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:8]}-{target.name}")
    with naming(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("r+b") as file:  # or a power cut could keep the new name and lose the bytes
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def naming(target: Path) -> Iterator[None]:
    """Make a failure to write name the file that the user asked for, and not a scratch file or none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, f"cannot be written: {error.strerror or error}", str(target)) from error


def write_sealed(path: PathLike, content: bytes) -> None:
    """Store bytes behind their digest."""
    with atomic(path) as scratch:
        scratch.write_bytes(hashlib.sha256(content).digest() + content)


def read_sealed(path: PathLike) -> bytes | None:
    """What `write_sealed` stored, or None if the file is missing or damaged."""
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return None
    seal = stored[:_SEAL_BYTES]
    content = stored[_SEAL_BYTES:]
    return content if hashlib.sha256(content).digest() == seal else None


def unpacked_size(path: Path) -> int:
    """The bytes in a zip archive. A small one that expands hugely is refused."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > max(_SMALL_ARCHIVE, MAX_EXPANSION * path.stat().st_size):
        raise ValueError(f"{path} unpacks to {size:,} bytes, and the limit is {MAX_EXPANSION} times its own size")
    return size


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2) + "\n")


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        # From bytes, json detects UTF-16 and byte-order marks itself.
        content = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold a JSON object, not a {type(content).__name__}")
    return content


def check_version(content: dict[str, Any], newest: int, what: str) -> None:
    version = content.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"{what} needs a format_version, the whole number {newest}, but has {version!r}")
    if version > newest:
        raise ValueError(
            f"{what} has format version {version}, and this release reads up to {newest}: upgrade changepoint-gym"
        )
