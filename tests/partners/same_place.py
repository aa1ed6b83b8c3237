"""Usage: same_place.py GLOBALID WHOLE.ifc PART.ifc

Fails unless PART is valid IFC in which the element has the same vertices as in WHOLE.
"""

import sys

import ifcopenshell
import ifcopenshell.geom
import ifcopenshell.validate

guid, whole, part = sys.argv[1], *map(ifcopenshell.open, sys.argv[2:])
logger = ifcopenshell.validate.json_logger()
ifcopenshell.validate.validate(part, logger)
assert not logger.statements, logger.statements
settings = ifcopenshell.geom.settings()
settings.set("use-world-coords", True)
shapes = [ifcopenshell.geom.create_shape(settings, file.by_guid(guid)) for file in (whole, part)]
vertices = [[round(value, 6) for value in shape.geometry.verts] for shape in shapes]
assert vertices[0] and vertices[0] == vertices[1], vertices
