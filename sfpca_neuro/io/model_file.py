"""The model file: a JSON tree and its numeric arrays, in one HDF5 file.

Nothing in a file names code to run. That is why h5py is used directly: h5io, before
version 0.2.6, imports and builds whatever class a file names.
"""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np
from scipy import sparse

from .._files import StrPath, atomic_path
from .._version import __version__

T = TypeVar("T")

FORMAT = "sfpca-neuro"
FORMAT_VERSION = 4

_NUMERIC_KINDS = "biuf"
# What h5py, json and the estimators raise on content that is not what we wrote.
_DAMAGE = (OSError, LookupError, TypeError, ValueError, AttributeError, RuntimeError)


def write_model(path: StrPath, kind: str, state: dict[str, Any], *, overwrite: bool) -> None:
    """Write the `state` of an estimator of class `kind`, all or nothing."""
    arrays: list[np.ndarray] = []
    tree = json.dumps(_pack(state, arrays)).encode()
    with (
        atomic_path(path, overwrite=overwrite) as temporary,
        # From HDF5 1.10 on, the file's own structure carries checksums too.
        h5py.File(temporary, "w", libver=("v110", "v110")) as file,
    ):
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["version"] = FORMAT_VERSION
        file.attrs["kind"] = np.bytes_(kind)
        file.attrs["written_by"] = np.bytes_(__version__)
        file.create_dataset("state", data=np.frombuffer(tree, np.uint8), fletcher32=True)
        for number, array in enumerate(arrays):
            shape = array.shape if array.size else None
            file.create_dataset(f"array_{number}", data=array, chunks=shape, fletcher32=bool(shape))


def read_model(path: StrPath, builders: Mapping[str, Callable[[dict[str, Any], int], T]]) -> T:
    """Hand the state in a file, and its format version, to the builder of its kind."""
    source = Path(path).expanduser()
    source.open("rb").close()  # A missing or unreadable file gets the system's own message.
    try:
        with h5py.File(source, "r") as file:
            if _text(file.attrs.get("format", "")) != FORMAT:
                raise ValueError("it was not written by sfpca-neuro")
            version = int(file.attrs["version"])
            if version <= FORMAT_VERSION:
                reader = _Reader(file, source.stat().st_size)
                state = reader.unpack(json.loads(reader.array("state").tobytes()))
                if (kind := _text(file.attrs["kind"])) not in builders:
                    raise ValueError(f"it holds a model of unknown kind {kind!r}")
                return builders[kind](state, version)
    except _DAMAGE as error:
        raise ValueError(f"{source} is damaged, or is not an SFPCA model: {error}") from error
    raise ValueError(
        f"{source} has format version {version}, from a newer sfpca-neuro; this one "
        f"({__version__}) reads up to version {FORMAT_VERSION}. Upgrade sfpca-neuro to read it."
    )


def _pack(value: Any, arrays: list[np.ndarray]) -> Any:
    """`value` as plain JSON, its arrays moved to `arrays` and replaced by references."""
    if sparse.issparse(value):
        matrix = sparse.csr_array(value)
        return {"$csr": _pack([matrix.data, matrix.indices, matrix.indptr, matrix.shape], arrays)}
    if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in _NUMERIC_KINDS:
        arrays.append(value)
        return {"$array": len(arrays) - 1}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        # A leading "$" is doubled, so that no key of the user's reads as a reference.
        return {"$" * key.startswith("$") + key: _pack(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_pack(item, arrays) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"A model that holds a {type(value).__name__} cannot be saved.")


class _Reader:
    """Reads plain arrays from inside one file, and no more bytes than the file has."""

    def __init__(self, file: h5py.File, budget: int) -> None:
        self.file = file
        self.budget = budget

    def array(self, name: str) -> np.ndarray:
        if not isinstance(self.file.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{name} is missing or is a link")
        dataset = self.file[name]
        if dataset.external or dataset.is_virtual or dataset.dtype.kind not in _NUMERIC_KINDS:
            raise ValueError(f"{name} is not a plain numeric array")
        self.budget -= dataset.nbytes
        if self.budget < 0:
            raise ValueError(f"{name} claims to be larger than the file")
        return np.asarray(dataset[()])

    def unpack(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.unpack(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            return self.array(f"array_{int(value['$array'])}")
        if "$csr" in value:
            *parts, shape = self.unpack(value["$csr"])
            matrix = sparse.csr_array(tuple(parts), shape=tuple(shape))
            matrix.check_format(full_check=True)
            return matrix
        return {key.removeprefix("$"): self.unpack(item) for key, item in value.items()}


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
