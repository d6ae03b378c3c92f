"""Fault traces drawn in Google Earth."""

from xml.etree.ElementTree import Element

from shakegrid.errors import InputError
from shakegrid.source.formats.drawing import Drawing, Line


def read_kml(root: Element, label: str) -> Drawing:
    """Each path is a trace. Its third coordinate is a height above the ground, which is passed over."""
    drawing = Drawing(label)
    for index, path in enumerate(root.iter("LineString"), 1):
        where = f"{label}, path {index}"
        rows = [vertex.split(",")[:2] for vertex in (path.findtext("coordinates") or "").split()]
        drawing.add_line(Line(drawing.vertices(rows, where)), where)
    if not drawing.lines:
        raise InputError(f"{label} has no paths. Draw the fault's trace as a path, not as pins or a polygon.")
    return drawing
