"""Altering an image, as someone crafting a file would."""

import struct

import xxhash

PAYLOAD, SUPERBLOCKS, HYPERBLOCKS, SELECT0, SELECT1, LISTS, DIRECTORY, SYMBOLS = range(1, 9)
MEMBERS, RECORDS, NAME_TABLE, CHECKSUMS = range(9, 13)
PARTS, SHARDS, VALUES, CHUNK_SAMPLES = 14, 15, 16, 128


def checksum(data: bytes | bytearray, seed: int) -> int:
    return int(xxhash.xxh3_64_intdigest(bytes(data), seed)) & 0xFFFFFFFF


class Image:
    """An image taken apart, to be patched and put together again with sound checksums."""

    def __init__(self, data: bytes) -> None:
        self.header = bytearray(data[:64])
        self.sections: list[tuple[int, bytearray]] = []
        end = int.from_bytes(data[14:16], "little")
        for (entry,) in struct.iter_unpack("<Q", data[64 : end - 8]):
            end += -end % (1 << data[54])
            self.sections.append((entry & 255, bytearray(data[end : end + (entry >> 8)])))
            end += entry >> 8

    def part(self, section: int) -> bytearray:
        """Section 0 stands for the header."""
        return dict(self.sections)[section] if section else self.header

    def add(self, section: int, offset: int, amount: int, size: int = 1) -> "Image":
        """Adds to a little-endian number. A negative offset counts from the end."""
        part = self.part(section)
        offset %= len(part)
        value = int.from_bytes(part[offset : offset + size], "little") + amount
        part[offset : offset + size] = (value % 256**size).to_bytes(size, "little")
        return self

    def shard_part(self, number: int) -> slice:
        """Where one of the first shard's parts is in its section. They must all be small."""
        *before, size = struct.unpack_from(f"<{number + 1}Q", self.part(SHARDS), 24)
        start = sum(other + -other % 8 for other in before)
        return slice(start, start + size)

    def with_section(self, section: int, data: bytes) -> "Image":
        self.sections.append((section, bytearray(data)))
        return self

    def reseal_records(self) -> "Image":
        records = self.part(RECORDS)
        for (start,) in struct.iter_unpack("<Q", self.part(NAME_TABLE)[:-8]):
            at = start + 2 + struct.unpack_from("<H", records, start)[0]
            body = records[at + 4 : at + struct.unpack_from("<H", records, at + 4)[0]]
            struct.pack_into(
                "<I", records, at, checksum(body, checksum(records[start + 2 : at], 0))
            )
        return self

    def build(self, padding: int = 0, seal_error: int = 0) -> bytes:
        header_size = 72 + 8 * len(self.sections)
        data = self.header + bytes(header_size - 64)
        for i, (section, part) in enumerate(self.sections):
            struct.pack_into("<Q", data, 64 + 8 * i, len(part) << 8 | section)
            data += bytes([padding]) * (-len(data) % (1 << data[54])) + part
        data += bytes(-len(data) % (1 << data[54]))
        sums = [
            checksum(data[max(at, header_size) : at + 4096], at // 4096)
            for at in range(0, len(data), 4096)
        ]
        seal = (sum(sums) + seal_error) % 2**32
        data += b"".join(struct.pack("<I", value ^ seal) for value in sums)
        struct.pack_into("<Q", data, header_size - 8, 4 * len(sums) << 8 | CHECKSUMS)
        struct.pack_into("<H", data, 14, header_size)
        struct.pack_into("<Q", data, 24, len(data))
        struct.pack_into("<I", data, 48, seal)
        struct.pack_into("<I", data, 8, checksum(data[12:header_size], 0))
        return bytes(data)
