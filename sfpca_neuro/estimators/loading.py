"""Opening a saved model."""

from typing import TYPE_CHECKING, Any

from .._files import StrPath
from ..io.model_file import read_model
from .sensor import SFPCA

if TYPE_CHECKING:
    from .evoked import EvokedSFPCA
    from .nifti import NiftiSFPCA


def read_sfpca(path: StrPath) -> "SFPCA | EvokedSFPCA | NiftiSFPCA":
    """Read a model written by its ``save`` method.

    Parameters
    ----------
    path : path-like
        The HDF5 file. Nothing in it is unpickled or run.

    Returns
    -------
    model : SFPCA, EvokedSFPCA or NiftiSFPCA
        The fitted model.

    See Also
    --------
    SFPCA.save, EvokedSFPCA.save, NiftiSFPCA.save

    Notes
    -----
    A file from an earlier release gives the sources and the cleaning that it gave then.

    Examples
    --------
    >>> from sfpca_neuro import SFPCA, datasets, read_sfpca
    >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
    >>> model = SFPCA(2).fit(raw).save("subject-sfpca.h5")
    >>> read_sfpca("subject-sfpca.h5").n_components_
    2
    """
    others = {"EvokedSFPCA": _evoked_from_state, "NiftiSFPCA": _nifti_from_state}
    return read_model(path, {"SFPCA": SFPCA._from_state, **others})


def _evoked_from_state(state: dict[str, Any], version: int) -> Any:
    from .evoked import EvokedSFPCA  # loads scikit-learn, which takes a second

    return EvokedSFPCA._from_state(state)


def _nifti_from_state(state: dict[str, Any], version: int) -> Any:
    from .nifti import NiftiSFPCA  # loads scikit-learn and nibabel, which EEG does not need

    return NiftiSFPCA._from_state(state)
