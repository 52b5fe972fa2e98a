"""Regge geometry: from edge lengths to areas, angles and normals, and from areas back to lengths."""
