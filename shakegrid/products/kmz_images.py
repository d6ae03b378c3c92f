"""The pictures inside a KMZ, as PNG: overlays, legends and icons."""

import io
import math

from PIL import Image, ImageDraw, ImageFont

from shakegrid.arrays import Array
from shakegrid.products.styles import Style

_INK = "#222222"
_ROW_PX, _WIDTH_PX = 20, 150
_ICON_PX = 64
#: Google Earth blurs between pixels, so a small overlay is enlarged to keep its cells distinct.
_SMALLEST_OVERLAY_PX = 1024


def overlay(values: Array, style: Style) -> bytes:
    palette, index = style.palette(), style.palette_index(values)
    repeat = max(1, _SMALLEST_OVERLAY_PX // max(values.shape))
    image = Image.fromarray(index.repeat(repeat, axis=0).repeat(repeat, axis=1))
    image.putpalette(palette.tobytes() + bytes(3))
    return _png(image, transparency=len(palette), bits=8)


def legend(title: str, style: Style) -> bytes:
    rows = [(each.colour, f"{each.label}  {each.shaking}") for each in style.classes]
    rows = rows or [(style.colour(value), f"{value:g}") for value in style.ticks()]
    image = Image.new("RGB", (_WIDTH_PX, _ROW_PX * (len(rows) + 2)), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(13)
    draw.text((10, 8), title, _INK, font)
    for number, (colour, label) in enumerate(reversed(rows)):
        top = _ROW_PX * (number + 1.5)
        draw.rectangle((10, top, 34, top + _ROW_PX), colour, _INK)
        draw.text((42, top + 2), label, _INK, font)
    return _png(image)


def icon(tips: int, waist: float) -> bytes:
    """A white star with `tips` points. Google Earth tints it."""
    middle = _ICON_PX / 2
    corners = []
    for number in range(2 * tips):
        reach, angle = (middle - 1) * (waist if number % 2 else 1), math.pi * number / tips
        corners.append((middle + reach * math.sin(angle), middle - reach * math.cos(angle)))
    image = Image.new("RGBA", (_ICON_PX, _ICON_PX))
    ImageDraw.Draw(image).polygon(corners, "white", _INK, 3)
    return _png(image)


def _png(image: Image.Image, **options: int) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG", compress_level=2, **options)
    return stream.getvalue()
