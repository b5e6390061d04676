"""Whole-brain fMRI with known sources."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import ndimage, special

from ..core.arrays import BoolArray, FloatArray

_SEMI_AXES = np.array([68.0, 85.0, 58.0])  # mm: 1.4 litres
_BASELINE = 1000.0
_NOISE = 10.0
_NOISE_FWHM = 6.0  # mm
_AUTOCORRELATION = 0.3


@dataclass(frozen=True, repr=False)
class SimulatedFMRI:
    """What :func:`simulate_fmri` returns.

    Attributes
    ----------
    imgs : list of nibabel.Nifti1Image
        The runs, in float32.
    mask_img : nibabel.Nifti1Image
        The brain.
    maps_img : nibabel.Nifti1Image
        The true maps, one volume a source, each with a peak of 1 and exact zeros.
    maps : ndarray, shape (n_sources, n_voxels)
        The same inside the mask.
    time_courses : ndarray, shape (n_runs * n_volumes, n_sources)
        The true time courses.
    """

    imgs: list[Any]
    mask_img: Any
    maps_img: Any
    maps: FloatArray
    time_courses: FloatArray


def simulate_fmri(
    n_sources: int = 5,
    *,
    n_voxels: int = 8000,
    n_volumes: int = 150,
    n_runs: int = 1,
    t_r: float = 2.0,
    amplitude: float = 1.0,
    radius: float = 18.0,
    overlap: bool = False,
    correlation: float = 0.0,
    global_signal: float = 0.0,
    drift: float = 0.0,
    motion: float = 0.0,
    random_state: int = 0,
) -> SimulatedFMRI:
    """Simulate BOLD runs of an ellipsoidal brain that holds a few networks of blobs.

    A source is one to three blobs, driven by random blocks through a haemodynamic response.
    The noise is autocorrelated, half of its variance is smooth in space (6 mm FWHM), its
    level varies over the brain, and every voxel has a linear trend. A real brain also has
    about ``global_signal=0.5, drift=0.5, motion=0.1``.

    Parameters
    ----------
    n_sources : int
        The number of sources.
    n_voxels : int
        About how many voxels the brain has: 60,000 gives sides of 2.9 mm.
    n_volumes, n_runs : int
        The length of a run, and the number of runs.
    t_r : float
        Seconds between volumes.
    amplitude : float
        The standard deviation of a source at its peak voxel, over that of the noise. Sources
        differ from it by up to a quarter.
    radius : float
        The typical radius of a blob, in mm.
    overlap : bool
        Whether every source overlaps the one before. Otherwise blobs are kept apart, as far
        as there is room.
    correlation : float
        The expected correlation between any two time courses, from 0 to below 1.
    global_signal : float
        The standard deviation, over that of the noise, of a signal in all voxels. Its strength
        varies over the brain, and it follows the first source with r about 0.5, as under a task.
    drift : float
        The same for waves of 150 s and longer, in patterns that span the brain.
    motion : float
        The standard deviation in mm of shifts of the head that realignment left. They show
        where the image is steep, at the edge of the brain.
    random_state : int
        The seed.

    Returns
    -------
    SimulatedFMRI
        With ``imgs``, ``mask_img``, ``maps_img``, ``maps`` and ``time_courses``.
    """
    import nibabel as nib

    counts = {"n_sources": (n_sources, 1), "n_voxels": (n_voxels, 100)}
    for name, (count, least) in (
        counts | {"n_volumes": (n_volumes, 10), "n_runs": (n_runs, 1)}
    ).items():
        if not isinstance(count, Integral) or count < least:
            raise ValueError(f"{name} must be an integer of at least {least}, got {count!r}.")
    for name, value in {"t_r": t_r, "radius": radius}.items():
        if not 0 < value < np.inf:
            raise ValueError(f"{name} must be positive, got {value!r}.")
    sizes = {
        "amplitude": amplitude,
        "global_signal": global_signal,
        "drift": drift,
        "motion": motion,
    }
    for name, value in (sizes | {"correlation": correlation}).items():
        limit = np.inf if name in sizes else 1
        if not 0 <= value < limit:
            raise ValueError(f"{name} must be at least 0 and below {limit}, got {value!r}.")

    rng = np.random.default_rng(random_state)
    side = float(4 / 3 * np.pi * _SEMI_AXES.prod() / n_voxels) ** (1 / 3)
    half = np.ceil(_SEMI_AXES / side).astype(int) + 2
    affine = nib.affines.from_matvec(side * np.eye(3), -side * half)
    positions = side * (np.moveaxis(np.indices(2 * half + 1), 0, -1) - half)
    mask = np.sum((positions / _SEMI_AXES) ** 2, axis=-1) <= 1

    maps = _networks(positions[mask], n_sources, radius, overlap, rng)
    strengths = amplitude * _NOISE * rng.uniform(0.75, 1.25, n_sources)
    courses = [
        strengths * _responses(n_volumes, n_sources, t_r, correlation, rng) for _ in range(n_runs)
    ]
    anatomy = _smooth_field(mask.shape, 12 / side, rng)[mask]
    runs = [_run(mask, side, anatomy, maps, run, rng) for run in courses]
    if global_signal or drift or motion:
        patterns = _nuisance_maps(mask, side, anatomy, rng)
        amounts = np.repeat([_NOISE * global_signal, _NOISE * drift, motion], [1, 3, 3])
        for data, own in zip(runs, courses, strict=True):
            data[mask] += ((amounts * _nuisance_courses(own[:, 0], t_r, rng)) @ patterns).T
    imgs = [nib.Nifti1Image(data, affine) for data in runs]
    for img in imgs:
        img.header.set_xyzt_units("mm", "sec")
        img.header.set_zooms((side, side, side, t_r))
    volumes = np.zeros((*mask.shape, n_sources), dtype=np.float32)
    volumes[mask] = maps.T
    mask_img = nib.Nifti1Image(mask.astype(np.uint8), affine)
    return SimulatedFMRI(imgs, mask_img, nib.Nifti1Image(volumes, affine), maps, np.vstack(courses))


def _networks(
    positions: FloatArray, n_sources: int, radius: float, overlap: bool, rng: np.random.Generator
) -> FloatArray:
    """Draw maps (n_sources, n_voxels) of paraboloid blobs, which have a definite edge."""
    deep = positions[np.sum((positions / _SEMI_AXES) ** 2, axis=1) < 0.75]
    centres: list[FloatArray] = []
    maps = np.zeros((n_sources, len(positions)))
    for source in maps:
        for blob in range(rng.integers(1, 4)):
            candidates = rng.choice(deep, 200)
            if overlap and blob == 0 and centres:
                score = -np.abs(np.linalg.norm(candidates - centres[-1], axis=1) - radius)
            else:
                gaps = [np.linalg.norm(candidates - centre, axis=1) for centre in centres]
                score = np.min([np.full(200, 2.4 * radius), *gaps], axis=0)
            centres.append(candidates[score.argmax()])
            radii = radius * rng.uniform(0.75, 1.25, 3)
            np.maximum(source, 1 - np.sum(((positions - centres[-1]) / radii) ** 2, 1), out=source)
    return maps


def _responses(
    n_volumes: int, n_sources: int, t_r: float, correlation: float, rng: np.random.Generator
) -> FloatArray:
    """Draw standardised responses (n_volumes, n_sources) to blocks of 4 to 24 seconds."""
    times = t_r * np.arange(n_volumes)
    courses = np.empty((n_volumes, n_sources + 1))
    for course in courses.T:
        switches = np.cumsum(rng.uniform(4, 24, int(times[-1] / 4) + 20)) - 60
        lags = np.maximum(times[:, np.newaxis] - switches, 0)
        # The step response of the usual double-gamma haemodynamic function.
        steps = special.gammainc(6, lags) - special.gammainc(16, lags) / 6
        course[:] = steps @ (-1.0) ** np.arange(switches.size)
    courses = (courses - courses.mean(axis=0)) / courses.std(axis=0)
    return np.sqrt(1 - correlation) * courses[:, 1:] + np.sqrt(correlation) * courses[:, :1]


def _nuisance_maps(
    mask: BoolArray, side: float, anatomy: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Draw maps (7, n_voxels): of the global signal, of three drifts, and of 1 mm on each axis."""
    fields = np.array([_smooth_field(mask.shape, 15 / side, rng)[mask] for _ in range(4)])
    head = np.zeros(mask.shape)
    head[mask] = _BASELINE * np.exp(0.1 * anatomy)
    slopes = np.array(np.gradient(head, side))[:, mask]
    return np.vstack([np.exp(0.3 * fields[0]), fields[1:] / np.sqrt(3), slopes])


def _nuisance_courses(task: FloatArray, t_r: float, rng: np.random.Generator) -> FloatArray:
    """Draw their standardised time courses (n_volumes, 7)."""
    count = len(task)
    own = _responses(count, 1, t_r, 0, rng)[:, 0]
    shared = 0.5 * task / (task.std() or 1) + np.sqrt(0.75) * own
    cycles = t_r * np.arange(count)[:, np.newaxis] / rng.uniform(150, 600, 3) + rng.random(3)
    # The head wanders, and now and then it jerks.
    shifts = np.cumsum(rng.standard_t(2, (count, 3)), axis=0) + 2 * rng.standard_t(2, (count, 3))
    shifts = (shifts - shifts.mean(axis=0)) / shifts.std(axis=0)
    return np.column_stack([shared, np.sqrt(2) * np.sin(2 * np.pi * cycles), shifts])


def _smooth_field(shape: tuple[int, ...], sigma: float, rng: np.random.Generator) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.standard_normal(shape, np.float32), sigma, mode="wrap")
    return field / field.std()


def _run(
    mask: BoolArray,
    side: float,
    anatomy: FloatArray,
    maps: FloatArray,
    courses: FloatArray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Mix the sources into noise, volume by volume."""
    sigma = _NOISE_FWHM / np.sqrt(8 * np.log(2)) / side
    baseline = _BASELINE * np.exp(0.1 * anatomy)
    level = _NOISE * np.exp(0.15 * anatomy)
    drift = _NOISE * rng.standard_normal(anatomy.size)
    data = np.empty((*mask.shape, len(courses)), dtype=np.float32, order="F")
    noise, memory = np.zeros(anatomy.size), 0.0
    for volume, values, ramp in zip(
        np.moveaxis(data, 3, 0), courses, np.linspace(-1, 1, len(courses)), strict=True
    ):
        fresh = _smooth_field(mask.shape, sigma, rng)[mask] + rng.standard_normal(anatomy.size)
        noise = memory * noise + np.sqrt((1 - memory**2) / 2) * fresh
        memory = _AUTOCORRELATION
        volume[...] = rng.rayleigh(_NOISE, mask.shape)
        volume[mask] = baseline + ramp * drift + values @ maps + level * noise
    return data
