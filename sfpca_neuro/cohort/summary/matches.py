"""The matched components of a cohort, as a table and as figures."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._names import component_name
from ...viz.cohort import Cell, plot_matched
from ...viz.report import (
    ROWS_A_FIGURE,
    add_image,
    add_text,
    save_figure,
)
from ...viz.table import Table
from ...viz.text import percent
from ..running.jobs import PREFIX
from .maps import Subject
from .matching import Maps, match_across

_CAPTION = (
    "Each column holds the components that agree best in map, label and shape of "
    "event, with their signs aligned. r is the "
    "correlation of a map with the mean of the other recordings' maps in its column, and the "
    "percentage is the variance it explains. Every component is put somewhere, so a low r means "
    "that it has no counterpart."
)

# A row of matches.csv, under its group and the place of its recording among the comparable ones.
_Matches = dict[tuple[int, int], dict[str, Any]]


def add_matches(report: Any, subjects: list[Subject], staging: Path) -> None:
    """Without a `report`, only the table is written."""
    rows, n_groups, n_figures = Table(), 0, 0
    sets = _comparable_sets(subjects)
    for members in (members for members in sets if len(members) > 1):
        matches = _match(members, n_groups)
        rows.extend(matches[place] for place in sorted(matches))
        for figure in () if report is None else _figures(members, matches):
            n_figures += 1
            suffix = f"-{n_figures}" if n_figures > 1 else ""
            file = staging / f"components{suffix}.png"
            save_figure(figure, file, overwrite=False)
            add_image(report, file, f"Matched components {suffix[1:]}".strip(), caption=_CAPTION)
        n_groups = rows[-1]["group"]
    if rows:
        rows.to_csv(staging / "matches.csv")
    alone = [members[0].name for members in sets if len(members) == 1]
    if alone and report is not None:
        reason = "No other recording shares its sensors or its voxel grid"
        add_text(report, f"{reason}: {', '.join(alone)}.", "Not matched")


def _comparable_sets(subjects: list[Subject]) -> list[list[Subject]]:
    sets: list[list[Subject]] = []
    for subject in subjects:
        home = next((members for members in sets if members[0].is_comparable(subject)), None)
        if home is None:
            sets.append([subject])
        else:
            home.append(subject)
    return sets


def _match(members: list[Subject], n_earlier_groups: int) -> _Matches:
    keys = np.unique(np.concatenate([subject.keys for subject in members]))
    matchings = match_across(
        [Maps(s.maps, np.searchsorted(keys, s.keys), s.labels, s.waveforms) for s in members]
    )
    matches: _Matches = {}
    for place, (subject, found) in enumerate(zip(members, matchings, strict=True)):
        for pair, component in enumerate(found.other.tolist()):
            group = n_earlier_groups + 1 + int(found.reference[pair])
            correlation = float(found.correlation[pair])
            matches[group, place] = {
                "group": group,
                "recording": subject.name,
                "component": component_name(component),
                "label": subject.labels[component],
                "sign": int(found.signs[pair]),
                "map correlation": None if np.isnan(correlation) else correlation,
                "variance explained": float(subject.variance[component]),
            }
    return matches


def _figures(members: list[Subject], matches: _Matches) -> Iterator[Any]:
    def cell(group: int, place: int) -> Cell | None:
        if (row := matches.get((group, place))) is None:
            return None
        subject, r = members[place], row["map correlation"]
        component = [*map(component_name, range(len(subject.labels)))].index(row["component"])
        figures = [] if r is None else [f"r = {r:.2f}"]
        figures.append(percent(row["variance explained"]))
        values = row["sign"] * subject.maps[:, component]
        caption = f"{row['component']} {row['label']}\n{' · '.join(figures)}"
        return Cell(lambda ax: subject.draw(ax, values), caption)

    groups = sorted({group for group, _ in matches})
    for first in range(0, len(members), ROWS_A_FIGURE):
        places = range(len(members))[first : first + ROWS_A_FIGURE]
        yield plot_matched(
            [members[place].name.replace(f"{PREFIX}sub-", "sub-", 1) for place in places],
            groups,
            [[cell(group, place) for group in groups] for place in places],
            width=members[0].width,
        )
