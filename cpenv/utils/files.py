"""Atomic writes and versioned JSON, shared by everything that the package stores."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once the block has ended without error."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2) + "\n")


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        # From bytes, json detects UTF-16 and byte-order marks itself.
        content = json.loads(Path(path).read_bytes())
    except ValueError as error:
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
