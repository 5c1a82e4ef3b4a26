"""An index of any kind and form, described as conformance/expected.json describes it."""

from .array import describe_array
from .common import Description, sha256_of_lines
from .image import Image, Kind
from .search import describe_search
from .stored import decode_bits
from .text import decode_plcp, decode_tree


def describe_index(image: Image) -> Description:
    if image.kind == Kind.SEARCH:
        return describe_search(image)
    if image.kind == Kind.ARRAY:
        return describe_array(image)
    runs = decode_bits(image)
    kind = image.kind.name.lower()
    if image.kind == Kind.BITVECTOR:
        sha256 = sha256_of_lines(f"{start} {end}" for start, end in runs)
        return {"kind": kind, "length": image.length, "ones": image.ones, "sha256": sha256}
    decode_text = decode_plcp if image.kind == Kind.PLCP else decode_tree
    entry_count, entries = decode_text(image, runs)
    return {"kind": kind, "length": entry_count, "sha256": sha256_of_lines(entries)}
