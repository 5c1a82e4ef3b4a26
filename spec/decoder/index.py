"""An index of any kind and form, described as conformance/expected.json describes it."""

from .common import Description, count_ones, require, sha256_of_lines
from .hybrid import decode_hybrid
from .image import Form, Image, Kind
from .sparse import decode_sparse
from .text import decode_plcp, decode_tree


def describe_index(image: Image) -> Description:
    runs = decode_hybrid(image) if image.form == Form.HYBRID else decode_sparse(image)
    # In the sparse forms this also ties the number of values, or the last total, to the header.
    require(count_ones(runs) == image.ones, "the ones are not as many as the header says")
    kind = image.kind.name.lower()
    if image.kind == Kind.BITVECTOR:
        sha256 = sha256_of_lines(f"{start} {end}" for start, end in runs)
        return {"kind": kind, "length": image.length, "ones": image.ones, "sha256": sha256}
    decode_text = decode_plcp if image.kind == Kind.PLCP else decode_tree
    entry_count, entries = decode_text(image, runs)
    return {"kind": kind, "length": entry_count, "sha256": sha256_of_lines(entries)}
