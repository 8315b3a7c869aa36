"""Grids and meshes, clusters, mirroring and resampling."""
