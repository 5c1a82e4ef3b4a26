"""Archives (archive.md)."""

from .common import (
    Description,
    Unsupported,
    integer,
    integers,
    require,
    round_up,
    strictly_increasing,
)
from .image import Image, Section
from .record import MAX_SMALL_IMAGE_SIZE, Record, read_member, read_name, read_record
from .table import describe_entries


def describe_archive(archive: Image) -> Description:
    rows = read_rows(archive)
    require(strictly_increasing([name for name, _ in rows]), "names do not increase")
    records = {}
    for name, record_data in rows:
        record = read_record(name, record_data)
        require(record.size == len(record_data), "a record does not fill its row")
        records[read_name(name)] = record
    check_layout(archive, list(records.values()))

    members = {}
    unsupported = None
    for member_name, record in records.items():
        image_data = archive.data[record.location : record.location + record.image_size]
        try:
            members[member_name] = read_member(record, image_data)
        except Unsupported as refusal:
            # Damage to a later member outranks this.
            unsupported = refusal
    if unsupported:
        raise unsupported
    return {"kind": "archive", **describe_entries(members)}


def read_rows(archive: Image) -> list[tuple[bytes, bytes]]:
    """The name and the record's bytes of each row."""
    offsets = integers(archive.section(Section.NAME_TABLE), 8)
    section = archive.section(Section.RECORDS)
    require(len(offsets) == archive.length + 1, "the name table disagrees with the member count")
    require(
        offsets[0] == 0 and offsets[-1] == len(section) and strictly_increasing(offsets),
        "the name table does not divide the records section",
    )
    rows = []
    for start, end in zip(offsets, offsets[1:]):
        row = section[start:end]
        name_end = 2 + integer(row[:2])
        require(name_end <= len(row), "a name ends past its row")
        rows.append((row[2:name_end], row[name_end:]))
    return rows


def check_layout(archive: Image, records: list[Record]) -> None:
    section = archive.extent(Section.MEMBERS)
    end = section.start
    for record in records:
        start = round_up(end, 4096 if record.image_size > MAX_SMALL_IMAGE_SIZE else 8)
        require(record.location == start, "a member's location is wrong")
        require(not any(archive.data[end:start]), "a gap between members is not zeros")
        end = start + record.image_size
    require(end == section.end, "the members do not fill their section")
