"""An image inside zstd's seekable format (pack.md)."""

import struct

import xxhash
import zstandard

from .common import Damaged, Foreign, integer, require, rows
from .image import FIXED_HEADER_SIZE, MAGIC

FRAME_MAGIC = 0xFD2FB528
SKIPPABLE_MAGICS = range(0x184D2A50, 0x184D2A60)
TABLE_MAGIC = 0x184D2A5E
FOOTER_MAGIC = 0x8F92EAB1
TABLE_HEADER_SIZE = 8
FOOTER_SIZE = 9
MAX_FRAMES = 2**27
CHECKSUMS_FLAG = 0x80
RESERVED_FLAGS = 0x7C
FEED_SIZE = 256


def is_zstd(data: bytes) -> bool:
    magic = integer(data[:4])
    return magic == FRAME_MAGIC or magic in SKIPPABLE_MAGICS


def unpack(data: bytes) -> bytes:
    """The content of a pack."""
    if len(data) < TABLE_HEADER_SIZE + FOOTER_SIZE or integer(data[-4:]) != FOOTER_MAGIC:
        require(not starts_like_pack(data), "the pack has no seek table")
        raise Foreign("zstd data with no seek table")
    contents = []
    offset = 0
    for packed_size, content_size, *checksums in read_seek_table(data):
        content, used_size = decode_frame(data[offset : offset + packed_size], content_size)
        require((used_size, len(content)) == (packed_size, content_size), "wrong size of a frame")
        if checksums:
            require(
                checksums[0] == xxhash.xxh64_intdigest(content) % 2**32, "wrong frame checksum"
            )
        contents.append(content)
        offset += packed_size
    return b"".join(contents)


def read_seek_table(data: bytes) -> list[tuple[int, ...]]:
    frame_count, flags = struct.unpack_from("<IB", data, len(data) - FOOTER_SIZE)
    require(frame_count <= MAX_FRAMES, "more than 2^27 frames")
    require(not flags & RESERVED_FLAGS, "reserved flags of the seek table are set")
    row_layout = "<III" if flags & CHECKSUMS_FLAG else "<II"
    table_size = frame_count * struct.calcsize(row_layout) + FOOTER_SIZE
    offset = len(data) - table_size - TABLE_HEADER_SIZE
    require(offset >= 0, "the seek table is larger than the file")
    header = struct.unpack_from("<II", data, offset)
    require(header == (TABLE_MAGIC, table_size), "wrong header of the seek table")
    frames = rows(row_layout, data[offset + TABLE_HEADER_SIZE : -FOOTER_SIZE])
    require(sum(frame[0] for frame in frames) == offset, "the frames do not end at the seek table")
    return frames


def decode_frame(data: bytes, max_content_size: int) -> tuple[bytes, int]:
    """The content of the frame at the start of `data`, and that frame's size."""
    decoder = zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj()
    content = bytearray()
    # Small feeds stop a frame that holds too much before it fills memory.
    for offset in range(0, len(data), FEED_SIZE):
        feed = data[offset : offset + FEED_SIZE]
        try:
            content += decoder.decompress(feed)
        except zstandard.ZstdError as error:
            raise Damaged(f"a frame does not decode: {error}") from error
        require(len(content) <= max_content_size, "a frame holds more than its stated size")
        if decoder.eof:
            return bytes(content), offset + len(feed) - len(decoder.unused_data)
    raise Damaged("a frame is cut off")


def starts_like_pack(data: bytes) -> bool:
    if integer(data[:4]) != FRAME_MAGIC:
        return False
    try:
        if zstandard.get_frame_parameters(data).content_size != FIXED_HEADER_SIZE:
            return False
    except zstandard.ZstdError:
        return False
    try:
        content, _ = decode_frame(data, FIXED_HEADER_SIZE)
    except Damaged:
        return True
    return content.startswith(MAGIC)
