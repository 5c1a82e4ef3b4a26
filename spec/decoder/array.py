"""Arrays (array.md)."""

from .common import Description, ceil_div, integer, require, sha256_of_lines
from .image import Image, Section


def describe_array(image: Image) -> Description:
    width, *spare = image.parameters
    require(not any([image.ones, image.form, *spare]), "an array has ones, a form or parameters")
    require(1 <= width <= 64, "an array's width is out of range")
    require(image.length <= 2**50, "an array is too long")
    data = image.section(Section.VALUES)
    require(len(data) == ceil_div(image.length * width, 8) + 8, "the values have the wrong size")
    whole_bytes, spare_bits = divmod(image.length * width, 8)
    require(not integer(data[whole_bytes:]) >> spare_bits, "the values do not end in zeros")
    starts = range(0, image.length * width, width)
    values = ((integer(data[at // 8 : at // 8 + 9]) >> at % 8) % 2**width for at in starts)
    return {"kind": "array", "length": image.length, "sha256": sha256_of_lines(values)}
