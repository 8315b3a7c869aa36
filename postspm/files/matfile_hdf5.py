"""MATLAB's version 7.3 files, which are HDF5, read into the same values as `matfile` gives for version 5."""

from typing import Any, BinaryIO

import h5py
import numpy as np
from scipy import sparse


def variable_names(stream: BinaryIO) -> list[str]:
    with h5py.File(stream, "r") as file:
        return [name for name in file if not name.startswith("#")]


def read_variables(stream: BinaryIO, wanted: Any, max_bytes: int) -> dict[str, Any]:
    with h5py.File(stream, "r") as file:
        nodes = {name: file[name] for name in file if not name.startswith("#")}
        return _Reader(file, max_bytes).fields(nodes, wanted or dict.fromkeys(nodes))


class _Reader:
    def __init__(self, file: Any, max_bytes: int) -> None:
        self.file, self.max_bytes = file, max_bytes

    def fields(self, nodes: Any, wanted: Any) -> dict[str, Any]:
        values = {name: self.value(nodes[name], wanted[name]) for name in wanted if name in nodes}
        return {name: value for name, value in values.items() if value is not None}

    def value(self, node: Any, wanted: Any) -> Any:
        if node.attrs.get("MATLAB_empty"):
            return None
        if "MATLAB_sparse" in node.attrs:
            starts = self.data(node["jc"])
            shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
            if "data" not in node:
                return sparse.csc_array(shape)
            return sparse.csc_array((self.data(node["data"]).astype(float), self.data(node["ir"]), starts), shape=shape)
        if isinstance(node, h5py.Group):
            return self.struct(node, wanted or {})
        data = self.data(node).T
        if h5py.check_ref_dtype(node.dtype):
            cells = [self.value(self.file[reference], None) or [""] for reference in data.ravel(order="F")]
            return [text for cell in cells for text in cell]
        if node.attrs.get("MATLAB_class") == b"char":
            return ["".join(map(chr, row)) for row in np.atleast_2d(data)]
        return data.astype(float)

    def struct(self, group: Any, wanted: Any) -> list[dict[str, Any]]:
        nodes = {name: group[name] for name in wanted if name in group}
        # In a struct array each field is a list of references with no class of its own.
        if nodes and all(
            isinstance(node, h5py.Dataset) and "MATLAB_class" not in node.attrs for node in nodes.values()
        ):
            columns = [self.data(node).ravel() for node in nodes.values()]
            return [
                self.fields({name: self.file[reference] for name, reference in zip(nodes, row, strict=True)}, wanted)
                for row in zip(*columns, strict=True)
            ]
        return [self.fields(nodes, wanted)]

    def data(self, dataset: Any) -> Any:
        if dataset.nbytes > self.max_bytes:
            raise ValueError(f"a field claims more than the limit of {self.max_bytes >> 20} MB")
        return np.asarray(dataset[()])
