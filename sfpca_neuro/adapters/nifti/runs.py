"""Opening fMRI runs, and reading them a few volumes at a time."""

import json
import math
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.arrayproxy import ArrayProxy
from nibabel.filebasedimages import ImageFileError
from nibabel.openers import ImageOpener
from nibabel.spatialimages import HeaderDataError, SpatialImage

from ..._memory import check_memory
from ...core.arrays import FloatArray

_BLOCK_VALUES = 2**22
_MIN_VOLUMES = 3
# NIfTI keeps the unit of space in the lowest three bits of xyzt_units, and of time in the next.
_SPACE_UNITS = {1: "meter", 2: "mm", 3: "micron"}
_TIME_UNITS = {8: "sec", 16: "msec", 24: "usec", 32: "Hz", 40: "ppm", 48: "rad/s"}
_SECONDS_PER_UNIT = {"msec": 1e-3, "usec": 1e-6}
_LONGEST_T_R = 100.0


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn what nibabel and gzip raise on a damaged file into an error that names it."""
    try:
        yield
    except (FileNotFoundError, PermissionError):
        raise
    except (OSError, EOFError, ValueError, zlib.error, ImageFileError, HeaderDataError) as error:
        reason = " ".join(str(error).split())
        raise OSError(f"{name} is truncated, damaged or not a NIfTI image ({reason}).") from error


def open_image(source: Any, role: str) -> tuple[Any, str]:
    """Return the image, its data unread, and what to call it: its path, or else `role`."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.is_file():
            raise FileNotFoundError(f"{path} is not a file.")
        with reading(str(path)):
            source = nib.load(path)
        role = str(path)
    if not isinstance(source, SpatialImage):
        raise TypeError(
            f"{role} must be a NIfTI volume (a path or a nibabel image), "
            f"not {type(source).__name__}."
        )
    name = source.get_filename() or role
    if source.dataobj.dtype.kind not in "biuf":
        raise ValueError(f"{name} holds {source.dataobj.dtype} values, not real numbers.")
    affine = source.affine
    if affine is None or not np.isfinite(affine).all() or np.linalg.det(affine[:3, :3]) == 0:
        raise ValueError(f"{name} has no usable affine, so its voxels have no size or position.")
    return source, name


def units_of(img: Any) -> tuple[str, str]:
    """Of space and of time. nibabel fails on bits and codes that the standard leaves unused."""
    code = int(img.header["xyzt_units"]) if isinstance(img.header, nib.Nifti1Header) else 0
    return _SPACE_UNITS.get(code & 0x07, "unknown"), _TIME_UNITS.get(code & 0x38, "unknown")


@dataclass(frozen=True)
class Run:
    """A 4-D image, and its name for messages."""

    img: Any
    name: str

    @property
    def n_volumes(self) -> int:
        """The length of the run."""
        return int(self.img.shape[3])

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield ranges of volumes with their values, of shape (nx, ny, nz, a few)."""
        step = max(1, _BLOCK_VALUES // math.prod(self.img.shape[:3]))
        with reading(self.name), ExitStack() as stack:
            data, file = self.img.dataobj, None
            if type(data) is ArrayProxy and isinstance(data.file_like, str | os.PathLike):
                # Left to itself, the proxy would unzip from the start for every block.
                file = stack.enter_context(ImageOpener(data.file_like))
                layout = (data.shape, data.dtype, data.offset, data.slope, data.inter)
                data = ArrayProxy(file.fobj, layout, mmap=False)
            for start in range(0, self.n_volumes, step):
                volumes = slice(start, min(start + step, self.n_volumes))
                block = np.asarray(data[:, :, :, volumes])
                yield volumes, block.reshape(block.shape[:4])
            if file is not None:
                file.read(1)  # gzip verifies its checksum only on meeting the end

    def summary(self) -> tuple[FloatArray, FloatArray]:
        """Return each voxel's mean and range over its finite values, 0 where there are none."""
        total, count = np.zeros((2, *self.img.shape[:3]), order="F")
        low, high = np.full_like(total, np.inf), np.full_like(total, -np.inf)
        for _, block in self.blocks():
            for volume in np.moveaxis(block, 3, 0):
                finite = np.isfinite(volume)
                count += finite
                np.add(total, volume, out=total, where=finite)
                np.minimum(low, volume, out=low, where=finite)
                np.maximum(high, volume, out=high, where=finite)
        return total / np.maximum(count, 1), np.maximum(high - low, 0)


def open_runs(imgs: Any) -> list[Run]:
    """Open one run or a list of them, reading headers only. A list of volumes is a run too."""
    several = isinstance(imgs, list | tuple) and not _is_series(imgs)
    if several and not imgs:
        raise ValueError("imgs is an empty list: give at least one run.")
    runs = []
    for index, source in enumerate(imgs if several else [imgs]):
        role = f"imgs[{index}]" if several else "imgs"
        img, name = _stacked(source, role) if _is_series(source) else open_image(source, role)
        if len(img.shape) < 4 or math.prod(img.shape[3:]) == 1:
            raise ValueError(
                f"{name} is a 3-D image (shape {img.shape}), and a run must be a 4-D time "
                "series. Pass all of its volumes as one list (with the command, --runs), and t_r."
            )
        if math.prod(img.shape[4:]) != 1 or min(img.shape) < 1:
            raise ValueError(f"{name} has shape {img.shape}; a run must be a 4-D time series.")
        if img.shape[3] < _MIN_VOLUMES:
            raise ValueError(f"{name} has {img.shape[3]} volumes; a run needs {_MIN_VOLUMES}.")
        runs.append(Run(img, name))
    return runs


def _is_series(imgs: Any) -> bool:
    if not isinstance(imgs, list | tuple) or len(imgs) < 2 or isinstance(imgs[0], list | tuple):
        return False
    return math.prod(open_image(imgs[0], "imgs[0]")[0].shape[3:]) == 1


def _stacked(volumes: Any, role: str) -> tuple[Any, str]:
    """The 3-D images as one 4-D image."""
    opened = [open_image(each, f"{role}[{index}]") for index, each in enumerate(_in_order(volumes))]
    first, name = opened[0]
    shape = (*first.shape[:3], len(opened))
    check_memory(4 * math.prod(shape), f"Joining {len(opened)} volumes", "Pass fewer of them.")
    data = np.empty(shape, np.float32, order="F")
    for index, (img, own) in enumerate(opened):
        aligned = img.shape[:3] == shape[:3] and np.allclose(img.affine, first.affine, atol=1e-3)
        if not aligned or math.prod(img.shape[3:]) != 1:
            raise ValueError(
                f"{own} is not a single volume on the grid of {name}. Reslice the series first."
            )
        with reading(own):
            data[..., index] = np.asarray(img.dataobj).reshape(shape[:3])
    joined = nib.Nifti1Image(data, first.affine)
    stated = 0.0
    if isinstance(first.header, nib.Nifti1Header):
        for field in ("xyzt_units", "sform_code"):
            joined.header[field] = first.header[field]
        stated = float(first.header["pixdim"][4])
    joined.header["pixdim"][4] = 0 if stated == 1 else stated  # 1 is what writers leave there
    return joined, f"the series that begins with {name}"


def _in_order(volumes: Any) -> Any:
    """The order given, unless it is an alphabet's, which puts volume 10 before volume 2."""
    if not all(isinstance(volume, str | os.PathLike) for volume in volumes):
        return volumes
    names = [os.fspath(volume) for volume in volumes]
    numeric = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    # A shell may sort without regard to punctuation.
    by_alphabet = sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name))
    if names == numeric or names not in by_alphabet:
        return volumes
    warnings.warn(
        "The volumes are listed alphabetically, which puts 10 before 2. They are taken in the "
        "order of their numbers.",
        stacklevel=2,
    )
    return numeric


def repetition_time(runs: list[Run], t_r: float | None, *, filtering: bool = False) -> float:
    """Return the time between volumes in seconds: `t_r` if given, or else the headers'."""
    if t_r is not None:
        if isinstance(t_r, bool) or not isinstance(t_r, Real) or not 0 < t_r < _LONGEST_T_R:
            raise ValueError(f"t_r must be in seconds, above 0 and below 100; got {t_r!r}.")
        return float(t_r)
    first, *others = (_header_t_r(run, filtering) for run in runs)
    for run, other in zip(runs[1:], others, strict=True):
        if not math.isclose(other, first, rel_tol=1e-3):
            raise ValueError(
                f"The repetition time is {first:g} s in {runs[0].name} but {other:g} s in "
                f"{run.name}. Fit them apart or, if a header is wrong, pass t_r (--t-r)."
            )
    return first


def _header_t_r(run: Run, filtering: bool) -> float:
    header = run.img.header
    unit = units_of(run.img)[1]
    # Seven digits are all that a NIfTI-1 header holds: 0.72 must not become 0.7200000286.
    stated = float(f"{header.get_zooms()[3]:.7g}")
    if isinstance(run.img, nib.MGHImage) and stated > 20:  # FreeSurfer counts milliseconds
        unit = "msec"
    seconds = stated * _SECONDS_PER_UNIT.get(unit, 1.0)
    advice = "Pass t_r (--t-r), the time between volumes in seconds."
    if unit in ("Hz", "ppm", "rad/s"):
        raise ValueError(f"The header of {run.name} gives its fourth axis in {unit}. {advice}")
    if not 0 < seconds < 1000 * _LONGEST_T_R:
        raise ValueError(f"The header of {run.name} gives a TR of {stated:g}. {advice}")
    if seconds >= _LONGEST_T_R:
        seconds /= 1000
        doubt = f"gives a TR of {stated:g}, which is taken to be in milliseconds"
    elif (beside := _sidecar_t_r(run)) and not math.isclose(beside, seconds, rel_tol=1e-3):
        doubt = f"gives a TR of {seconds:g} s, which is used, but its JSON sidecar {beside:g} s"
    elif unit == "unknown" and stated == 1:
        doubt = "seems to hold no TR; 1 s is assumed"
    elif filtering and stated == 1:
        doubt = (
            "gives a TR of exactly 1 s, as tools that join volumes write, "
            "and the filter needs the true one"
        )
    else:
        return seconds
    warnings.warn(f"The header of {run.name} {doubt}. {advice}", stacklevel=2)
    return seconds


def _sidecar_t_r(run: Run) -> float | None:
    """The RepetitionTime in the JSON file that BIDS and dcm2niix put beside an image."""
    if file := run.img.get_filename():
        with suppress(OSError, ValueError, LookupError, TypeError):
            sidecar = Path(file.removesuffix(".gz")).with_suffix(".json")
            return float(json.loads(sidecar.read_bytes())["RepetitionTime"])
    return None
