"""Writing a cleaned recording, which is read back and compared before it is put in place."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from .._files import check_writable
from .._warn import warn
from ..adapters.sensors.formats import reads_wrongly_in_pieces
from ..core.checks import check_choice
from .output import brainvision, edf, eeglab, fif
from .output.content import is_epochs
from .output.verify import BEYOND_BIDS, compare_samples, losses
from .sidecar import ENDING, sidecar_of, write_sidecar

#: For each format, the endings of its files, and the module that checks, writes and reads it.
FORMATS = {
    "fif": ((".fif",), fif),
    "edf": ((".edf", ENDING), edf),
    "brainvision": ((".vhdr", ".eeg", ".vmrk", ENDING), brainvision),
    "eeglab": ((".set", ENDING), eeglab),
}


def check_format(inst: Any, name: str | None = None) -> None:
    """Refuse a format that is unknown, or would destroy the signals or triggers of `inst`.

    Before a recording is open, the name may be given alone.
    """
    if name is None:
        inst, name = None, inst
    check_choice(name, "format", FORMATS)
    if isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        _check_kind(name, epochs=is_epochs(inst))
        with _quietly():
            FORMATS[name][1].check(inst if name == "fif" else _readable(inst))


def file_names(stem: str, name: str, *, epochs: bool) -> list[str]:
    """The files that `write_recording` makes; the first is the one to open.

    Beyond 2 GB there are more: the further parts of a FIF file, or EEGLAB's ``.fdt``. FIF gets a
    sidecar only in the rare case that it loses something.
    """
    _check_kind(name, epochs=epochs)
    kind = ("-epo" if epochs else "_raw") * (name == "fif")
    return [f"{stem}{kind}{ending}" for ending in FORMATS[name][0]]


def write_recording(inst: Any, path: Path, name: str, *, sidecar: bool = True) -> list[Path]:
    """Write and verify a Raw or Epochs, and return the files. One warning names what they lack.

    A Raw need not be loaded: it is read in blocks, to be written and again to be compared.
    `sidecar=False` is for BIDS, which has sidecars of its own and names split files its own way.
    """
    _check_kind(name, epochs=is_epochs(inst))
    check_writable(path, overwrite=False)
    endings, module = FORMATS[name]
    if name != "edf":  # whose writer must look at every sample anyway, and checks as it does
        check_format(inst, name)
    with TemporaryDirectory(prefix=".sfpca-unverified-", dir=path.parent) as folder, _quietly():
        draft = Path(folder, path.name)
        precision = module.write(_readable(inst), draft, in_bids=not sidecar)
        files = sorted(Path(folder).iterdir())
        try:
            found = module.read(draft if draft.exists() else files[0], epochs=is_epochs(inst))
            rounded, lost = compare_samples(inst, found, precision), losses(inst, found)
            del found  # which may hold its file open
            if sidecar and (lost or ENDING in endings):
                write_sidecar(inst, draft, files, lost + rounded)
        except (OSError, ValueError, RuntimeError) as error:
            raise OSError(
                f"{path.name} was not written, because it did not read back as it should: {error}."
            ) from error
        # The file to open comes last, so that it never stands without the others.
        drafts = sorted(Path(folder).iterdir(), key=lambda file: file == draft)
        targets = [check_writable(path.with_name(file.name), overwrite=False) for file in drafts]
        for file, target in zip(drafts, targets, strict=True):
            file.replace(target)
    if not sidecar and name != "fif":
        lost = [what for what in lost if what.startswith(BEYOND_BIDS)]
    if lost or rounded:
        kept = f" {sidecar_of(path).name} keeps {'all but the rounding' if rounded else 'these'}, "
        warn(
            f"As MNE reads it, {path.name} cannot hold {'; '.join(rounded + lost)}."
            + f"{kept}and sfpca-neuro reads it with the file." * bool(sidecar and lost)
        )
    return sorted(targets, key=lambda file: (file.name != path.name, file))


def _check_kind(name: str, *, epochs: bool) -> None:
    if epochs and name not in ("fif", "eeglab"):
        raise ValueError(f"Epochs cannot be written as {name}. Use format=fif, or eeglab.")


def _readable(inst: Any) -> Any:
    """`inst`, such that its blocks are the parts of the whole."""
    if is_epochs(inst):
        return inst if inst.preload else inst.drop_bad()
    return inst.load_data() if reads_wrongly_in_pieces(inst) else inst


@contextmanager
def _quietly() -> Iterator[None]:
    """What MNE remarks on our own files, the comparison says better."""
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
