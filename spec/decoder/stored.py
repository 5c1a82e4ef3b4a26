"""The bitvector that an image stores, in whichever form."""

from .common import Runs, count_ones, require
from .hybrid import decode_hybrid
from .image import Form, Image
from .sparse import decode_sparse


def decode_bits(image: Image) -> Runs:
    runs = decode_hybrid(image) if image.form == Form.HYBRID else decode_sparse(image)
    # In the sparse forms this also ties the number of values, or the last total, to the header.
    require(count_ones(runs) == image.ones, "the ones are not as many as the header says")
    return runs
