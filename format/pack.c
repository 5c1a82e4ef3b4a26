#include "format/pack.h"

#include "format/error.h"

#define FRAME_MAGIC UINT32_C(0xfd2fb528)
#define SKIPPABLE_MAGIC UINT32_C(0x184d2a50) /* with any low four bits */
#define TABLE_MAGIC UINT32_C(0x184d2a5e)
#define FOOTER_MAGIC UINT32_C(0x8f92eab1)

enum {
    HAS_CHECKSUMS = 0x80,
    RESERVED_FLAGS = 0x7c,
    AT_FLAGS = 4,
    AT_FOOTER_MAGIC = 5,
    GREATEST_RATIO = 1 << 15 /* a block of 128 KiB takes at least 4 bytes */
};

bool hyb_is_zstd(const uint8_t *bytes, uint64_t size) {
    return size >= 4 &&
           (load32(bytes) == FRAME_MAGIC || load32(bytes) >> 4 == SKIPPABLE_MAGIC >> 4);
}

bool hyb_ends_in_seek_table(const uint8_t *bytes, uint64_t size) {
    return size >= SEEK_HEADER_BYTES + SEEK_FOOTER_BYTES &&
           load32(bytes + size - 4) == FOOTER_MAGIC;
}

static uint32_t entry_bytes(const hyb_seek_table *table) {
    return table->has_checksums ? SEEK_ENTRY_BYTES : SEEK_ENTRY_BYTES - 4;
}

seek_entry hyb_seek_entry_load(const hyb_seek_table *table, uint32_t frame) {
    const uint8_t *const at = table->entries + (size_t)frame * entry_bytes(table);
    return (seek_entry){load32(at), load32(at + 4), table->has_checksums ? load32(at + 8) : 0};
}

static hyb_seek_table table_of_footer(const uint8_t *footer) {
    return (hyb_seek_table){.count = load32(footer),
                            .has_checksums = footer[AT_FLAGS] & HAS_CHECKSUMS};
}

uint64_t hyb_seek_table_size(const uint8_t *bytes, uint64_t size) {
    const uint8_t *const footer = bytes + size - SEEK_FOOTER_BYTES;
    const hyb_seek_table table = table_of_footer(footer);
    const uint64_t whole =
        SEEK_HEADER_BYTES + (uint64_t)table.count * entry_bytes(&table) + SEEK_FOOTER_BYTES;
    return (footer[AT_FLAGS] & RESERVED_FLAGS) || table.count > MAX_FRAMES || whole > size ? 0
                                                                                           : whole;
}

hyb_status hyb_seek_table_parse(const uint8_t *bytes, uint64_t size, const char *name,
                                hyb_seek_table *table, hyb_error *error) {
    const uint64_t whole = hyb_seek_table_size(bytes, size);
    *table = table_of_footer(bytes + size - SEEK_FOOTER_BYTES);
    if (!whole)
        return FAIL_DAMAGED(error, name, "seek table, offset %" PRIu64 ": impossible footer",
                            size - SEEK_FOOTER_BYTES);
    const uint64_t start = size - whole, body = whole - SEEK_HEADER_BYTES;
    table->entries = bytes + start + SEEK_HEADER_BYTES;

    bool sound = load32(bytes + start) == TABLE_MAGIC && load32(bytes + start + 4) == body;
    uint64_t packed = 0;
    for (uint32_t i = 0; sound && i < table->count; i++) {
        const seek_entry entry = hyb_seek_entry_load(table, i);
        sound = entry.unpacked / GREATEST_RATIO < entry.packed;
        table->largest = (uint32_t)max64(table->largest, entry.unpacked);
        packed += entry.packed;
        table->unpacked += entry.unpacked;
    }
    if (!sound || packed != start)
        return FAIL_DAMAGED(error, name,
                            "seek table, offset %" PRIu64 ": it does not fit the frames", start);
    if (table->largest > MAX_FRAME_BYTES)
        return FAIL(error, HYB_ERROR_LIMIT, name,
                    "a frame holds more than 16 MiB; unpack the file first");
    return HYB_OK;
}

void hyb_seek_header_store(uint8_t *out, uint32_t frames) {
    store32(out, TABLE_MAGIC);
    store32(out + 4, frames * SEEK_ENTRY_BYTES + SEEK_FOOTER_BYTES);
}

void hyb_seek_entry_store(uint8_t *out, seek_entry entry) {
    store32(out, entry.packed);
    store32(out + 4, entry.unpacked);
    store32(out + 8, entry.checksum);
}

void hyb_seek_footer_store(uint8_t *out, uint32_t frames) {
    store32(out, frames);
    out[AT_FLAGS] = HAS_CHECKSUMS;
    store32(out + AT_FOOTER_MAGIC, FOOTER_MAGIC);
}
