import gzip
import tracemalloc

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nilearn.signal import clean

from sfpca_neuro.adapters.nifti import runs as nifti_runs
from sfpca_neuro.adapters.nifti.cleaning import Cleaning, read_confounds
from sfpca_neuro.adapters.nifti.grid import computed_grid, given_grid
from sfpca_neuro.adapters.nifti.matrix import read_matrix
from sfpca_neuro.adapters.nifti.runs import open_runs, repetition_time
from sfpca_neuro.datasets import simulate_fmri

PLAIN = Cleaning(detrend=True, standardize=True, high_pass=None, low_pass=None)


def image(data, t_r=2.0, unit="sec"):
    img = nib.Nifti1Image(data, np.diag([3.0, 3, 3, 1]))
    if data.ndim == 4:
        img.header.set_zooms((3, 3, 3, t_r))
        img.header.set_xyzt_units("mm", unit)
    return img


def noise(shape=(4, 5, 3, 60), seed=0):
    return 100 + np.random.default_rng(seed).normal(size=shape)


def read(imgs, cleaning=PLAIN, confounds=None):
    runs = open_runs(imgs)
    return read_matrix(
        runs, computed_grid(runs[0]), cleaning, 2.0, read_confounds(confounds, runs)
    )[0]


@pytest.mark.parametrize("edges", [(None, None), (0.01, None), (None, 0.1), (0.01, 0.1)], ids=str)
@pytest.mark.filterwarnings("ignore:The default strategy for standardize")  # older nilearn
@pytest.mark.parametrize("with_confounds", [False, True])
def test_each_run_is_cleaned_as_nilearn_cleans_it(edges, with_confounds, monkeypatch):
    monkeypatch.setattr(nifti_runs, "_BLOCK_VALUES", 500)
    runs = [noise(), 3 * noise((4, 5, 3, 45), 1) + np.arange(45)]
    confounds = [noise((run.shape[3], 2), 2) if with_confounds else None for run in runs]
    options = {"high_pass": edges[0], "low_pass": edges[1], "t_r": 2.0}
    expected = [
        clean(run.reshape(60, -1).T, confounds=table, standardize="zscore_sample", **options)
        for run, table in zip(runs, confounds, strict=True)
    ]
    data = read([image(run) for run in runs], Cleaning(True, True, *edges), confounds)
    np.testing.assert_allclose(data, np.vstack(expected).T, atol=1e-7)


def test_without_cleaning_only_the_mean_is_removed():
    series = noise().reshape(60, -1)
    data = read(image(noise()), Cleaning(False, False, None, None))
    np.testing.assert_allclose(data, series - series.mean(axis=1, keepdims=True), atol=1e-10)


def test_a_voxel_that_only_drifts_is_not_scaled_up():
    data = noise()
    data[0, 0, 0] = 0.1 * np.arange(60)
    data -= data.mean(axis=3, keepdims=True)
    assert not read(image(data))[0].any()


def test_no_float64_copy_of_the_whole_image_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(nifti_runs, "_BLOCK_VALUES", 100_000)
    data = np.zeros((32, 32, 32, 100), np.int16)
    data[10:18, 10:18, 10:18] = noise((8, 8, 8, 100))
    image(data).to_filename(tmp_path / "run.nii.gz")
    img = nib.load(tmp_path / "run.nii.gz")
    tracemalloc.start()
    matrix = read(img)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert matrix.shape == (512, 100)
    assert peak < data.nbytes
    assert not img.in_memory


@pytest.mark.parametrize("kind", ["air", "much air", "air and zeros", "zeros", "nan", "demeaned"])
def test_computed_mask_finds_the_brain(kind):
    simulated = simulate_fmri(1, n_voxels=4000, n_volumes=10)
    data, brain = simulated.imgs[0].get_fdata(), simulated.mask_img.get_fdata() > 0
    if kind in ("much air", "air and zeros"):
        inner, brain = np.pad(np.ones_like(brain), 12), np.pad(brain, 12)
        outside = np.random.default_rng(0).rayleigh(10, (*brain.shape, 10)) * (kind == "much air")
        outside[inner] = data.reshape(-1, 10)
        data = outside
    elif kind != "air":
        data[~brain] = np.nan if kind == "nan" else 0
    if kind == "demeaned":
        data -= data.mean(axis=3, keepdims=True)
    mask = computed_grid(open_runs(image(data))[0]).mask
    assert np.sum(mask != brain) < 0.03 * brain.sum()


def test_computed_mask_of_one_slice_is_not_eroded():
    simulated = simulate_fmri(1, n_voxels=4000, n_volumes=10)
    run = open_runs(simulated.imgs[0].slicer[:, :, 10:11])[0]
    np.testing.assert_array_equal(computed_grid(run).mask, simulated.mask_img.dataobj[:, :, 10:11])


@pytest.mark.parametrize(("stated", "unit"), [(0.72, "sec"), (720, "msec"), (72e4, "usec")])
def test_repetition_time_follows_the_header_unit(stated, unit):
    assert repetition_time(open_runs(image(noise(), stated, unit)), None) == pytest.approx(
        0.72, 1e-12
    )


def test_doubtful_repetition_times():
    with pytest.warns(UserWarning, match="milliseconds"):
        assert repetition_time(open_runs(image(noise(), 2500)), None) == 2.5
    with pytest.warns(UserWarning, match="no TR.*t_r"):
        assert repetition_time(open_runs(nib.Nifti1Image(noise(), np.eye(4))), None) == 1
    with pytest.raises(ValueError, match=r"2 s in imgs\[0\] but 3 s in imgs\[1\]"):
        repetition_time(open_runs([image(noise()), image(noise(), 3)]), None)
    with pytest.raises(ValueError, match="t_r must be in seconds"):
        repetition_time(open_runs(image(noise())), 2000)


@pytest.mark.parametrize("damage", ["truncated", "truncated gz", "flipped bit", "text", "empty"])
def test_a_damaged_file_is_named(tmp_path, damage):
    content = image(noise()).to_bytes()
    packed = bytearray(gzip.compress(content, compresslevel=0))
    packed[len(packed) // 2] ^= damage == "flipped bit"
    path = tmp_path / ("bold.nii" if damage in ("truncated", "text") else "bold.nii.gz")
    contents = {"truncated": content[:-99], "truncated gz": packed[:-999], "flipped bit": packed}
    path.write_bytes((contents | {"text": b"not an image" * 99, "empty": b""})[damage])
    with pytest.raises(OSError, match=r"bold\.nii.* is truncated, damaged or not a NIfTI"):
        read(path)


def test_what_is_not_a_run_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.nii"):
        open_runs(tmp_path / "absent.nii")
    with pytest.raises(TypeError, match=r"imgs\[1\] must be a NIfTI volume"):
        open_runs([image(noise()), noise()])
    with pytest.raises(ValueError, match="empty list"):
        open_runs([])
    with pytest.raises(ValueError, match="not real numbers"):
        open_runs(image(noise().astype(complex)))
    with pytest.raises(ValueError, match="one 3-D volume"):
        given_grid(image(noise()), open_runs(image(noise()))[0])


@pytest.mark.parametrize(
    ("layout", "encoding"),
    [
        ("a,b\n{},{}\n", "utf-8"),
        ("a\tb\r\n{}\t{}\r\n\r\n", "utf-16"),
        ("a;b\n{};{}\n", "utf-8-sig"),
        ("\n  {}   {}\n", "ascii"),
    ],
)
def test_confounds_are_read_from_text_as_people_save_it(tmp_path, layout, encoding):
    table = noise((60, 2), 3)
    header, line = layout.split("\n", 1)
    text = header + "\n" + "".join(line.format(*row) for row in table.tolist())
    text = text.replace(".", ",") if ";" in layout else text
    (tmp_path / "motion.txt").write_bytes(text.encode(encoding))
    runs = open_runs(image(noise()))
    (from_file,) = read_confounds(tmp_path / "motion.txt", runs)
    np.testing.assert_allclose(from_file, (table - table.mean(axis=0)) / table.std(axis=0))


def test_bad_confounds_are_explained(tmp_path):
    img = image(noise())
    (tmp_path / "c.tsv").write_text("x\tdvars\n1\tn/a\n" + "1\t2\n" * 59)
    for table in (tmp_path / "c.tsv", pd.read_csv(tmp_path / "c.tsv", sep="\t")):
        with pytest.raises(ValueError, match="column dvars, at volume 0"):
            read(img, confounds=table)
    with pytest.raises(ValueError, match="each of the 60 volumes"):
        read(img, confounds=noise((59, 2)))
    with pytest.raises(ValueError, match="one table for each run"):
        read([img, img], confounds=noise((120, 2)))
    with pytest.raises(ValueError, match="nothing is left"):
        read(img, confounds=np.eye(60))


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ((128, None), "high_pass must be None or a frequency"),
        ((0.1, 0.01), "below low_pass"),
        ((0.01, 0.1), "needs more than 33"),
    ],
)
def test_bad_filters_are_explained(edges, message):
    with pytest.raises(ValueError, match=message):
        read(image(noise((2, 2, 2, 33))), Cleaning(True, True, *edges))


def test_volumes_in_the_order_of_the_alphabet_are_put_in_that_of_their_numbers(tmp_path):
    data = noise((2, 2, 2, 11))
    files = [tmp_path / f"vol{k}.nii" for k in range(11)]
    for file, volume in zip(files, nib.four_to_three(image(data)), strict=True):
        volume.to_filename(file)
    with pytest.warns(UserWarning, match="10 before 2"):
        np.testing.assert_allclose(open_runs(sorted(files))[0].img.dataobj, data, rtol=1e-6)
    np.testing.assert_allclose(open_runs(files[::-1])[0].img.dataobj, data[..., ::-1], rtol=1e-6)


def test_a_sidecar_that_gives_another_repetition_time_is_named(tmp_path):
    image(noise(), 2).to_filename(path := tmp_path / "bold.nii.gz")
    (tmp_path / "bold.json").write_text('{"RepetitionTime": 2.0}')
    assert repetition_time(open_runs(path), None) == 2
    (tmp_path / "bold.json").write_text('{"RepetitionTime": 0.8}')
    with pytest.warns(UserWarning, match=r"TR of 2 s.*sidecar 0\.8 s"):
        assert repetition_time(open_runs(path), None) == 2


def test_freesurfer_counts_milliseconds():
    img = nib.MGHImage(noise().astype(np.float32), np.eye(4))
    img.header["tr"] = 80
    assert repetition_time(open_runs(img), None) == pytest.approx(0.08)
