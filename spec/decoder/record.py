"""Names, records and tags, which catalogs and archives share (catalog.md, parts 1 and 2)."""

import struct
from dataclasses import dataclass

from .common import (
    Damaged,
    Description,
    Foreign,
    Unsupported,
    checksum,
    require,
    strictly_increasing,
)
from .image import Kind, Section, read_image
from .index import describe_index

MAX_NAME_SIZE = 500
STABLE_RECORD_SIZE = 7
FIXED_RECORD_SIZE = 52
MAX_TAGS = 64
MAX_TAGS_SIZE = 16384
MAX_SMALL_IMAGE_SIZE = 65536


@dataclass(frozen=True)
class Record:
    size: int
    kind: int
    length: int
    ones: int
    image_size: int
    location: int
    seal: int
    tags: dict[str, str]


@dataclass(frozen=True)
class Member:
    record: Record
    description: Description
    # Empty but for an array of width 8, which may be an ordered column.
    array_bytes: bytes


def decode_utf8(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        raise Damaged("a name or tag is not UTF-8") from error


def read_name(name: bytes) -> str:
    require(1 <= len(name) <= MAX_NAME_SIZE, "a name is empty, or longer than 500 bytes")
    require(0 not in name, "a name has a zero byte")
    return decode_utf8(name)


def read_record(name: bytes, data: bytes) -> Record:
    """The record at the start of `data`."""
    require(len(data) >= STABLE_RECORD_SIZE, "a record is cut off")
    stored_checksum, size, version = struct.unpack_from("<IHB", data)
    require(STABLE_RECORD_SIZE <= size <= len(data), "impossible record size")
    require(stored_checksum == checksum(data[4:size], checksum(name, 0)), "wrong record checksum")
    require(version != 0, "record version 0")
    if version > 1:
        raise Unsupported(f"record version {version}")
    require(size >= FIXED_RECORD_SIZE, "a record is too short for its fields")
    kind, length, ones, image_size, _, location, seal = struct.unpack_from("<BQQQqQI", data, 7)
    require(kind != Kind.ARCHIVE, "a record describes an archive")
    require(length <= 1 << 63, "a record's length is above 2^63")
    tags = read_tags(data[FIXED_RECORD_SIZE:size])
    return Record(size, kind, length, ones, image_size, location, seal, tags)


def read_tags(data: bytes) -> dict[str, str]:
    *strings, unterminated = data.split(b"\0")
    require(not unterminated and len(strings) % 2 == 0, "a tag is cut off")
    keys, values = strings[::2], strings[1::2]
    require(len(keys) <= MAX_TAGS and len(data) <= MAX_TAGS_SIZE, "too many or too long tags")
    require(all(keys), "a tag's key is empty")
    require(strictly_increasing(keys), "tag keys do not increase")
    return {decode_utf8(key): decode_utf8(value) for key, value in zip(keys, values)}


def read_member(record: Record, image_data: bytes) -> Member:
    require(len(image_data) == record.image_size, "an image's size is not its record's")
    try:
        image = read_image(image_data)
    except Foreign as error:
        # The container is ours, and its record promises an image here.
        raise Damaged("a member is not an image") from error
    require(
        (image.kind, image.ones, image.seal) == (record.kind, record.ones, record.seal),
        "an image's kind, ones or seal is not its record's",
    )
    description = describe_index(image)
    require(description["length"] == record.length, "an index's length is not its record's")
    holds_bytes = image.kind == Kind.ARRAY and image.parameters[0] == 8
    array_bytes = image.section(Section.VALUES)[: image.length] if holds_bytes else b""
    return Member(record, description | {"tags": record.tags}, array_bytes)
