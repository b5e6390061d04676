"""References from a derivative to the files of its source, which are not copied."""

import re
from pathlib import Path
from typing import Any

from .layout import place_of

_KEYS = ("IntendedFor", "AssociatedEmptyRoom", "Sources", "RawSources", "SpatialReference")


def link_name(root: Path) -> str:
    """What ``DatasetLinks`` calls the data set."""
    return re.sub(r"[^A-Za-z0-9-]+", "-", root.name).strip("-") or "source"


def uri_of(root: Path, place: Path | str) -> str:
    return f"bids:{link_name(root)}:{Path(place).as_posix()}"


def relinked(content: dict[str, Any], source: Path) -> dict[str, Any]:
    """A sidecar of the recording `source`, with its paths leading into the source's data set."""
    root, place = place_of(source)

    def relink(value: Any) -> Any:
        if isinstance(value, list):
            return [relink(item) for item in value]
        if not isinstance(value, str) or value in ("n/a", "orig") or re.match(r"\w+:[^:]", value):
            return value
        path = value.removeprefix("bids::").lstrip("/")
        # Older paths start at the subject's folder.
        is_older = not path.startswith("sub-") and (root / place.parts[0] / path).exists()
        return uri_of(root, Path(place.parts[0], path) if is_older else path)

    return {key: relink(value) if key in _KEYS else value for key, value in content.items()}
