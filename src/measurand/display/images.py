"""A picture as an SVG drawing or a PNG bitmap."""

import functools
import io
import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from measurand.display import fonts
from measurand.display.sketch import Picture
from measurand.display.strokes import SIZE, WHITE, Box, Line, Marks, Sheet, Text, laid_out
from measurand.display.style import DRAWING, INK, Floats

LARGEST_DRAWING = 2**20
_PIXELS = 3
"""To a point, which makes 216 to an inch."""
_BASELINE = 9 * _PIXELS
_SHADES = 6


class Encoded(NamedTuple):
    content: bytes
    media_type: str
    width: float
    height: float
    """In points."""
    key: str
    """A sentence to stand under it, if numbers take the place of letters that no font has."""


def encoded(picture: Picture, *, as_bitmap: bool = False) -> Encoded:
    """A drawing, unless there are so many points that a browser would stall."""
    drawing, key = picture.drawing, fonts.Key()
    if isinstance(drawing, Sequence):
        sheet = laid_out(drawing)
        content = _png(sheet, key) if as_bitmap else _svg(sheet)
        size = sheet.width, sheet.height
    else:
        file = io.BytesIO()
        if as_bitmap:
            with DRAWING:
                fonts.reword(drawing, key.drawable)
            drawing.savefig(file, format="png", dpi=170)
        else:
            drawing.savefig(file, format="svg", metadata={"Date": None})
        # Its letters are meant for a screen.
        content, size = file.getvalue(), (52 * drawing.get_figwidth(), 52 * drawing.get_figheight())
    if not as_bitmap and len(content) > LARGEST_DRAWING:
        return encoded(picture, as_bitmap=True)
    return Encoded(content, "image/png" if as_bitmap else "image/svg+xml", *size, str(key))


def _pairs(points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())


def _svg(sheet: Sheet) -> bytes:
    pieces = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {sheet.width} {sheet.height}" '
        f'font-family="Helvetica,Arial,sans-serif" font-size="{SIZE}" text-anchor="middle">'
    ]
    shapes: dict[str, int] = {}
    plain_lines = []
    for stroke in sheet.strokes:
        match stroke:
            case Line(points) if stroke[1:] == Line(points)[1:]:
                plain_lines.append(f"M{_pairs(points)}")
            case Line(points, colour, width, dashes):
                pattern = " ".join(f"{length:.1f}" for length in dashes) or "none"
                pieces.append(
                    f'<path d="M{_pairs(points)}" fill="none" stroke="{colour}" '
                    f'stroke-width="{width:.1f}" stroke-dasharray="{pattern}"/>'
                )
            case Marks(points, outline, colour, is_filled):
                fill = colour if is_filled else "none"
                shape = f'd="M{_pairs(outline)}z" fill="{fill}" stroke="{colour}"'
                name = shapes.setdefault(shape, len(shapes))
                pieces += (
                    f'<use href="#m{name}" x="{x:.1f}" y="{y:.1f}"/>' for x, y in points.tolist()
                )
            case Box(left, top, right, bottom, colour):
                corners = f"M{left:.1f},{top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}z"
                pieces.append(f'<path d="{corners}" fill="{colour}"/>')
            case Text(x, y, text, anchor, is_turned):
                turn = f' transform="rotate(-90 {x:.1f} {y:.1f})"' if is_turned else ""
                side = "" if anchor == "middle" else f' text-anchor="{anchor}"'
                pieces.append(f'<text x="{x:.1f}" y="{y:.1f}"{side}{turn}>{escape(text)}</text>')
    pieces.append(
        f'<path d="{"".join(plain_lines)}" fill="none" stroke="{INK}" stroke-width=".6"/>'
    )
    defined = (f'<path id="m{name}" {shape} stroke-width=".7"/>' for shape, name in shapes.items())
    return "".join([*pieces, "<defs>", *defined, "</defs></svg>"]).encode()


def _dashed(points: Floats, dashes: Sequence[float]) -> Floats:
    """The points of each piece of the line."""
    if not dashes:
        return points[None]
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    ends = np.r_[0, np.tile(dashes, int(along[-1] / sum(dashes)) + 1).cumsum()][:-1]
    return np.column_stack([np.interp(ends, along, side) for side in points.T]).reshape(-1, 2, 2)


@functools.lru_cache(maxsize=512)
def _lettering(text: str, is_turned: bool) -> tuple[Image.Image, Image.Image]:
    """Its shades of ink, and a mask of where there is any."""
    with DRAWING:
        pieces = [
            (ImageFont.truetype(font.file, 0.92 * SIZE * _PIXELS), letters)
            for font, letters in fonts.stretches(text)
        ]
        starts = np.cumsum([1, *(face.getlength(letters) for face, letters in pieces)]).tolist()
        grey = Image.new("L", (int(starts[-1]) + 1, _BASELINE * 4 // 3))
        for (face, letters), start in zip(pieces, starts, strict=False):
            ImageDraw.Draw(grey).text((start, _BASELINE), letters, 255, face, anchor="ls")
    shades = (np.rot90(np.asarray(grey), int(is_turned)) // math.ceil(256 / _SHADES)).copy()
    return Image.frombytes("P", shades.shape[::-1], shades.tobytes()), Image.fromarray(shades > 0)


def _png(sheet: Sheet, key: fonts.Key) -> bytes:
    # With a palette, it is written in a third of the time.
    image = Image.new("P", (int(sheet.width * _PIXELS), int(sheet.height * _PIXELS)))
    shades = np.linspace(ImageColor.getrgb(WHITE), ImageColor.getrgb(INK), _SHADES)
    image.putpalette(shades.astype(np.uint8).tobytes())
    pen = ImageDraw.Draw(image)

    for stroke in sheet.strokes:
        match stroke:
            case Line(points, colour, width, dashes):
                pieces = (_dashed(points, dashes) * _PIXELS).round()
                for piece in pieces.reshape(len(pieces), -1).tolist():
                    pen.line(piece, colour, round(width * _PIXELS))
            case Marks(points, outline, colour, is_filled):
                shapes = (points * _PIXELS).round()[:, None] + (outline * _PIXELS).round()
                for corners in shapes.reshape(len(points), -1).tolist():
                    if is_filled:
                        pen.polygon(corners, colour)
                    pen.line(corners + corners[:2], colour, 2)
            case Box(left, top, right, bottom, colour):
                pen.rectangle([side * _PIXELS for side in (left, top, right, bottom)], colour)
            case Text(x, y, text, anchor, is_turned):
                letters, mask = _lettering(key.drawable(text), is_turned)
                share = {"start": 0, "middle": 0.5, "end": 1}[anchor]
                left = _BASELINE if is_turned else share * mask.width
                top = (1 - share) * mask.height if is_turned else _BASELINE
                image.paste(letters, (round(x * _PIXELS - left), round(y * _PIXELS - top)), mask)
    file = io.BytesIO()
    image.save(file, "png", compress_level=4)
    return file.getvalue()
