"""Writes the two MAT-files of version 7.3 beside this script with the HDF5 library, through h5py."""

import gzip
import pathlib
import tempfile

import h5py
import numpy as np

A = np.arange(35.0).reshape(5, 7) / 4 - 3


def array(group, name, value, kind="double", **options):
    dataset = group.create_dataset(name, data=np.atleast_2d(value).T, **options)
    dataset.attrs["MATLAB_class"] = np.bytes_(kind)
    return dataset


def write(file):
    array(file, "A", A)
    array(file, "tiled", A, chunks=(3, 2), compression="gzip", shuffle=True, fletcher32=True)
    array(file, "narrow", np.array([[-2, 3]], ">i2"), "int16")
    array(file, "text", np.array([[65, 66]], "u2"), "char")
    array(file, "complex", np.array([[(1.0, 2.0)]], [("real", "f8"), ("imag", "f8")]))
    array(file, "pages", np.zeros((2, 2, 2)))
    array(file, "empty", np.array([0, 3], "u8")).attrs["MATLAB_empty"] = np.uint8(1)
    file.create_dataset("huge", (50_000, 50_000), "f8", chunks=(100, 100))
    plant = file.create_group("plant")
    plant.attrs["MATLAB_class"] = np.bytes_("struct")
    array(plant, "B", [[1.0], [2.0]])
    sparse = file.create_group("sparse")
    sparse.attrs["MATLAB_class"] = np.bytes_("double")
    sparse.attrs["MATLAB_sparse"] = np.uint64(2)
    sparse["jc"], sparse["ir"], sparse["data"] = np.uint64([0, 1, 1, 2]), np.uint64([1, 0]), [4.0, 5.0]
    for number in range(50):
        file[f"another_name_{number}"] = file["A"]


for name, oldest in [("symbol-tables", "earliest"), ("link-heaps", "v108")]:
    with tempfile.NamedTemporaryFile() as draft:
        with h5py.File(draft.name, "w", userblock_size=512, libver=(oldest, "v108")) as file:
            write(file)
        content = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + draft.read()[128:]
    pathlib.Path(__file__).with_name(f"{name}.mat.gz").write_bytes(gzip.compress(content, mtime=0))
