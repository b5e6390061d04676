"""Telling whether a file has changed."""

import hashlib
from pathlib import Path


def checksum(content: Path | bytes) -> str | None:
    """Return the SHA-256 of some bytes or of a file, or None if there is no such file."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    if not content.is_file():
        return None
    with content.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
