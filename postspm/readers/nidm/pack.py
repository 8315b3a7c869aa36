"""The members of a NIDM-Results pack, zipped or not. They are read in memory."""

from pathlib import Path

from postspm.files import archives
from postspm.files.access import names_in, read_bytes
from postspm.files.image_data import Image
from postspm.files.images import image_from_bytes
from postspm.readers.common.raw_effects import Values
from postspm.readers.nidm.graph import Graph, Node


def members_of(path: Path) -> dict[str, str]:
    """Base name -> member; the graph knows files by their base names only."""
    if path.is_dir():
        return {name: name for name in names_in(path)}
    with archives.opened(path) as (_, members):
        return {name if name.endswith("nidm.ttl") else name.rsplit("/", 1)[-1]: name for name in members}


class Pack:
    def __init__(self, path: Path, files: set[Path]) -> None:
        self.path, self.files, self.members = path, files, members_of(path)
        self.graph = graph = Graph(path, self.bytes(next(name for name in self.members if name.endswith("nidm.ttl"))))
        self.from_fsl = any("FSL" in node.text("label").upper() for node in graph.all("SoftwareAgent"))
        self.first_level = (
            graph.has("hasErrorDependence", "SeriallyCorrelatedError")
            or graph.has("hasDriftModel")
            or graph.has("hasHRFBasis")
        )

    def bytes(self, name: str) -> bytes:
        if self.path.is_dir():
            self.files.add(self.path / name)
            return read_bytes(self.path / name, 2**30)
        self.files.add(self.path)
        return archives.read_member(self.path, self.members[name])

    def ships(self, node: Node | None) -> bool:
        return node is not None and node.file_name() in self.members

    def image(self, node: Node) -> Image:
        return image_from_bytes(str(self.path / node.file_name()), self.bytes(node.file_name()))

    def values(self, node: Node | None) -> Values | None:
        return (lambda voxels: self.image(node).values(voxels)) if node and self.ships(node) else None
