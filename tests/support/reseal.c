#include "tests/support/reseal.h"

#include "format/record.h"

enum { AT_CHECKSUM = 8, AT_VERSION = 12, AT_HEADER_SIZE = 14, AT_SEAL = 48 };

static void reseal_header(uint8_t *image, size_t size) {
    const size_t declared = size < HEADER_FIXED_BYTES ? 0 : load16(image + AT_HEADER_SIZE);
    if (declared >= AT_VERSION && declared <= size)
        store32(image + AT_CHECKSUM, hyb_checksum(image + AT_VERSION, declared - AT_VERSION, 0));
}

void reseal(uint8_t *image, size_t size) {
    hyb_header header;
    reseal_header(image, size);
    if (hyb_header_parse(image, size, "", &header, NULL) != HYB_OK) return;
    uint8_t *const table = image + checksum_section(&header)->offset;
    const uint64_t pages = checksum_section(&header)->size / CHECKSUM_BYTES;
    uint32_t seal = 0;
    for (uint64_t page = 0; page < pages; page++) {
        const hyb_section covered =
            covered_part(page, header.section_count, checksum_section(&header)->offset);
        store32(table + page * CHECKSUM_BYTES,
                hyb_checksum(image + covered.offset, covered.size, page));
        seal += load32(table + page * CHECKSUM_BYTES);
    }
    for (uint8_t *slot = table; slot < image + size; slot += CHECKSUM_BYTES)
        store32(slot, sealed_checksum(load32(slot), seal));
    store32(image + AT_SEAL, seal);
    reseal_header(image, size);
}

void reseal_record(const uint8_t *name, size_t name_size, uint8_t *record, size_t room) {
    const size_t size = room < CHECKSUM_BYTES + 2 ? 0 : load16(record + CHECKSUM_BYTES);
    if (size >= CHECKSUM_BYTES && size <= room)
        store32(record, hyb_checksum(record + CHECKSUM_BYTES, size - CHECKSUM_BYTES,
                                     hyb_checksum(name, name_size, 0)));
}

static void reseal_row(uint8_t *image, size_t size, uint8_t *row, size_t room) {
    const size_t name_size = load16(row);
    uint8_t *const bytes = row + NAME_SIZE_BYTES + min64(name_size, room);
    hyb_record record;
    hyb_header member;
    if (name_size > room) return;
    const hyb_span name = {row + NAME_SIZE_BYTES, name_size};
    reseal_record(name.bytes, name_size, bytes, room - name_size);
    if (hyb_record_parse(name, (hyb_span){bytes, room - name_size}, "", &record, NULL) != HYB_OK ||
        record.location > size || record.size > size - record.location)
        return;
    uint8_t *const start = image + record.location, encoded[MAX_RECORD_BYTES];
    reseal(start, (size_t)record.size);
    if (hyb_header_parse(start, record.size, "", &member, NULL) != HYB_OK) return;
    record.seal = member.seal;
    memcpy(bytes, encoded, hyb_record_encode(name, &record, encoded));
}

void reseal_archive(uint8_t *image, size_t size) {
    hyb_header header;
    reseal(image, size);
    if (hyb_header_parse(image, size, "", &header, NULL) != HYB_OK || header.kind != KIND_ARCHIVE)
        return;
    const hyb_section *const records = hyb_header_section(&header, SECTION_RECORDS);
    const uint8_t *table = image + hyb_header_section(&header, SECTION_NAME_TABLE)->offset;
    for (uint64_t i = 0; i < header.length; i++, table += NAME_TABLE_ENTRY_BYTES) {
        const uint64_t start = load64(table);
        if (start < records->size && records->size - start >= NAME_SIZE_BYTES)
            reseal_row(image, size, image + records->offset + start,
                       (size_t)(records->size - start) - NAME_SIZE_BYTES);
    }
    reseal(image, size);
}
