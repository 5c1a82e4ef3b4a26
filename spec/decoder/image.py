"""The header, sections and checksums of an image (image.md)."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from .common import Foreign, Unsupported, ceil_div, checksum, integer, integers, require, round_up

MAGIC = b"\x89HYB\r\n\x1a\n"
FIXED_HEADER_SIZE = 64
MAX_HEADER_SIZE = 4096
MAX_SECTIONS = 24
PAGE_SIZE = 4096
FIRST_IGNORABLE_SECTION = 128


class Kind(IntEnum):
    BITVECTOR = 0
    PLCP = 1
    WAVELET = 2
    BWT = 3
    SEARCH = 5
    ARRAY = 6
    ARCHIVE = 128


class Form(IntEnum):
    HYBRID = 0
    RUNS = 1
    ZEROS = 2
    ONES = 3


class Section(IntEnum):
    PAYLOAD = 1
    SUPERBLOCKS = 2
    HYPERBLOCKS = 3
    SELECT0 = 4
    SELECT1 = 5
    LISTS = 6
    DIRECTORY = 7
    SYMBOLS = 8
    MEMBERS = 9
    RECORDS = 10
    NAME_TABLE = 11
    CHECKSUMS = 12
    PARTS = 14
    SHARDS = 15
    VALUES = 16
    CHUNK_SAMPLES = 128


@dataclass(frozen=True)
class Extent:
    section_type: int
    start: int
    end: int


@dataclass(frozen=True)
class Image:
    data: bytes
    header_size: int
    length: int
    ones: int
    seal: int
    kind: Kind
    form: Form
    optional_features: int
    parameters: bytes
    extents: list[Extent]

    def extent(self, section: Section) -> Extent:
        return next(extent for extent in self.extents if extent.section_type == section)

    def section(self, section: Section) -> bytes:
        extent = self.extent(section)
        return self.data[extent.start : extent.end]


def read_image(data: bytes) -> Image:
    """Checks all but the sizes and contents of the sections, which depend on the kind and form."""
    image = read_header(data)
    check_ranges(image)
    check_section_types(image)
    check_padding(image)
    check_pages(image)
    return image


def read_header(data: bytes) -> Image:
    """Steps 1 to 7 of part 2, whose order decides the verdict."""
    if not data or not MAGIC.startswith(data[:8]):
        raise Foreign("no hybmap magic")

    require(len(data) >= 16, "the header is cut off")
    header_checksum, version, header_size = struct.unpack_from("<IHH", data, 8)
    require(16 <= header_size <= min(MAX_HEADER_SIZE, len(data)), "impossible header size")
    require(header_checksum == checksum(data[12:header_size], 0), "wrong header checksum")

    require(version != 0, "image version 0")
    if version > 1:
        raise Unsupported(f"image version {version}")

    section_count, spare_bytes = divmod(header_size - FIXED_HEADER_SIZE, 8)
    require(1 <= section_count <= MAX_SECTIONS and not spare_bytes, "wrong header size")

    required_features, optional, size, length, ones, seal = struct.unpack_from("<IIQQQI", data, 16)
    kind, form, alignment_shift, reserved = data[52:56]
    if required_features:
        raise Unsupported(f"required features {required_features:#x}")
    if kind not in list(Kind) or form not in list(Form):
        raise Unsupported(f"kind {kind} in form {form}")

    require(alignment_shift in (3, 12), "unknown alignment")
    require(reserved == 0, "the header's reserved byte is not zero")
    require(size == len(data), "the header's size is not the image's")
    extents = locate_sections(data[:header_size], 2**alignment_shift)
    require(extents[-1].end == size, "the last section does not end the image")

    for extent in extents:
        if extent.section_type < FIRST_IGNORABLE_SECTION and extent.section_type not in [
            0,
            *Section,
        ]:
            raise Unsupported(f"section of type {extent.section_type}")

    parameters = data[56:FIXED_HEADER_SIZE]
    return Image(
        data, header_size, length, ones, seal, Kind(kind), Form(form), optional, parameters, extents
    )


def locate_sections(header: bytes, alignment: int) -> list[Extent]:
    extents = []
    end = len(header)
    for entry in integers(header[FIXED_HEADER_SIZE:], 8):
        size, section_type = divmod(entry, 256)
        start = round_up(end, alignment)
        end = start + size
        extents.append(Extent(section_type, start, end))
    return extents


def check_ranges(image: Image) -> None:
    require(image.length <= 2**63, "the length is above 2^63")
    require(image.ones <= image.length, "more ones than bits")
    unused_fields = (image.ones, image.form, integer(image.parameters))
    if image.kind == Kind.SEARCH:
        require(not any(unused_fields), "a search index has ones, a form or parameters")
    if image.kind == Kind.ARCHIVE:
        require(not any(unused_fields), "an archive has ones, a form or parameters")


def required_sections(kind: Kind, form: Form) -> list[Section]:
    if kind == Kind.ARCHIVE:
        sections = [Section.MEMBERS, Section.RECORDS, Section.NAME_TABLE]
    elif kind == Kind.SEARCH:
        sections = [Section.PARTS, Section.SHARDS]
    elif kind == Kind.ARRAY:
        sections = [Section.VALUES]
    elif form == Form.HYBRID:
        sections = [Section.PAYLOAD, Section.SUPERBLOCKS, Section.HYPERBLOCKS]
        sections += [Section.SELECT0, Section.SELECT1]
    else:
        sections = [Section.LISTS, Section.DIRECTORY]
    if kind in (Kind.WAVELET, Kind.BWT):
        sections.append(Section.SYMBOLS)
    return sections + [Section.CHECKSUMS]


def check_section_types(image: Image) -> None:
    types = [extent.section_type for extent in image.extents]
    require(types[-1] == Section.CHECKSUMS, "the checksums are not the last section")
    known_types = [section_type for section_type in types if section_type < FIRST_IGNORABLE_SECTION]
    require(
        sorted(known_types) == sorted(required_sections(image.kind, image.form)),
        "the sections are not those of the kind and form",
    )


def check_padding(image: Image) -> None:
    end = image.header_size
    for extent in image.extents:
        require(not any(image.data[end : extent.start]), "padding is not zeros")
        end = extent.end


def check_pages(image: Image) -> None:
    covered_end = image.extent(Section.CHECKSUMS).start
    stored = integers(image.section(Section.CHECKSUMS), 4)
    require(len(stored) == ceil_div(covered_end, PAGE_SIZE), "wrong number of page checksums")
    total = 0
    for page, sealed_checksum in enumerate(stored):
        start = max(PAGE_SIZE * page, image.header_size)
        end = min(PAGE_SIZE * (page + 1), covered_end)
        page_checksum = checksum(image.data[start:end], page)
        require(page_checksum ^ image.seal == sealed_checksum, f"wrong checksum of page {page}")
        total += page_checksum
    require(total % 2**32 == image.seal, "the seal is not the sum of the page checksums")
