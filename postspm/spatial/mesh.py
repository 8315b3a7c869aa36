"""A triangle mesh."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from postspm.stats.arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Mesh:
    """A sphere or an inflated surface is not ``anatomical``: it has neighbours to give, but no coordinates or areas."""

    points: Array
    triangles: Array
    anatomical: bool = True

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def links(self) -> "csr_array":
        """1 for each two vertices that share an edge."""
        from scipy.sparse import csr_array

        first, second = self.triangles.ravel(), np.roll(self.triangles, 1, axis=1).ravel()
        one_way = csr_array((np.ones(first.size, dtype=bool), (first, second)), shape=(len(self), len(self)))
        return (one_way + one_way.T).astype(np.float32)

    @cached_property
    def normals(self) -> Array:
        """Of each triangle, and twice as long as its area."""
        a, b, c = (self.points[corner] for corner in self.triangles.T)
        return np.asarray(np.cross(b - a, c - a))

    @cached_property
    def areas(self) -> Array:
        """A vertex owns a third of each of its triangles."""
        thirds = np.repeat(np.linalg.norm(self.normals, axis=1) / 6, 3)
        return np.bincount(self.triangles.ravel(), thirds, len(self))

    def smoothed(self, values: Array, steps: int) -> Array:
        """Each step averages a vertex with its neighbours, which adds a variance of 3/7 edges² along each axis."""
        from scipy.sparse import diags_array, eye_array

        own = self.links + eye_array(len(self), dtype=np.float32)
        average = (diags_array(1 / own.sum(axis=1)) @ own).tocsr()
        for _ in range(steps):
            values = average @ values
        return values

    def halves(self) -> tuple["Mesh", "Mesh"] | None:
        """Of a mesh that holds one hemisphere after the other."""
        half = len(self) // 2
        in_second = self.triangles >= half
        if len(self) % 2 or (in_second.any(axis=1) != in_second.all(axis=1)).any():
            return None
        return (
            Mesh(self.points[:half], self.triangles[~in_second[:, 0]], self.anatomical),
            Mesh(self.points[half:], self.triangles[in_second[:, 0]] - half, self.anatomical),
        )
