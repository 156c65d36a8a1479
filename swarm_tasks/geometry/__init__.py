"""Plane geometry that knows nothing of swarms: polygons, meshes, map images and zones."""
