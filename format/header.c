#include "format/header.h"

#include "format/error.h"
#include "format/sections.h"

static const uint8_t magic[8] = {0x89, 'H', 'Y', 'B', '\r', '\n', 0x1a, '\n'};

enum {
    AT_CHECKSUM = 8,
    AT_VERSION = 12,
    AT_HEADER_SIZE = 14,
    AT_REQUIRED = 16, /* everything before this keeps its meaning in every version */
    AT_OPTIONAL = 20,
    AT_SIZE = 24,
    AT_LENGTH = 32,
    AT_ONES = 40,
    AT_SEAL = 48,
    AT_KIND = 52,
    AT_FORM = 53,
    AT_ALIGNMENT = 54,
    AT_RESERVED = 55,
    AT_PARAMETERS = 56,
    HYBRID_PARAMETER_BYTES = 3
};

static uint32_t header_checksum(const uint8_t *image, uint32_t size) {
    return hyb_checksum(image + AT_VERSION, size - AT_VERSION, 0);
}

/* The checksum comes before the version, so that damage is never taken for a newer file. */
static hyb_status check_envelope(const uint8_t *image, uint64_t size, const char *name,
                                 hyb_error *error) {
    if (size == 0) return FAIL(error, HYB_ERROR_FOREIGN, name, "not a hybmap file: it is empty");
    if (memcmp(image, magic, (size_t)min64(size, sizeof magic)) != 0)
        return FAIL(error, HYB_ERROR_FOREIGN, name, "not a hybmap file: wrong magic at offset 0");
    const uint32_t declared = size < AT_REQUIRED ? AT_REQUIRED : load16(image + AT_HEADER_SIZE);
    if (declared < AT_REQUIRED || declared > PAGE_BYTES)
        return FAIL_DAMAGED(error, name, "header, offset %d: impossible size", AT_HEADER_SIZE);
    if (declared > size)
        return FAIL_DAMAGED(error, name, "header: cut off at offset %" PRIu64, size);
    if (load32(image + AT_CHECKSUM) != header_checksum(image, declared))
        return FAIL_DAMAGED(error, name, "header, offset 0: checksum mismatch");

    const uint32_t version = load16(image + AT_VERSION);
    if (version == 0) return FAIL_DAMAGED(error, name, "header, offset %d: version 0", AT_VERSION);
    if (version > FORMAT_VERSION)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, name,
                    "format version %" PRIu32 " needs a newer hybmap; this one reads version %d",
                    version, FORMAT_VERSION);
    if (declared < header_bytes(1) || declared > MAX_HEADER_BYTES || declared % SECTION_ENTRY_BYTES)
        return FAIL_DAMAGED(error, name, "header, offset %d: impossible size", AT_HEADER_SIZE);
    if (load32(image + AT_REQUIRED))
        return FAIL(error, HYB_ERROR_UNSUPPORTED, name,
                    "required features 0x%" PRIx32 " need a newer hybmap",
                    load32(image + AT_REQUIRED));
    return HYB_OK;
}

static hyb_status parse_fields(const uint8_t *image, const char *name, hyb_header *header,
                               hyb_error *error) {
    header->optional_features = load32(image + AT_OPTIONAL);
    header->size = load64(image + AT_SIZE);
    header->length = load64(image + AT_LENGTH);
    header->ones = load64(image + AT_ONES);
    header->seal = load32(image + AT_SEAL);
    header->kind = image[AT_KIND];
    header->form = image[AT_FORM];
    header->alignment_shift = image[AT_ALIGNMENT];
    if (!hyb_kind_name(header->kind) || header->form > FORM_ONE_POSITIONS)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, name, "kind %d in form %d needs a newer hybmap",
                    header->kind, header->form);
    if (header->alignment_shift != PAGE_SHIFT && header->alignment_shift != COMPACT_ALIGNMENT_SHIFT)
        return FAIL_DAMAGED(error, name, "header, offset %d: impossible alignment", AT_ALIGNMENT);

    const uint8_t *const parameters = image + AT_PARAMETERS;
    const bool hybrid = header->form == FORM_HYBRID;
    header->values = hybrid ? 0 : load64(parameters);
    header->superblock_shift = hybrid ? parameters[0] : 0;
    header->sample_shift[0] = hybrid ? parameters[1] : 0;
    header->sample_shift[1] = hybrid ? parameters[2] : 0;
    if (image[AT_RESERVED] ||
        (hybrid && !all_zero(parameters + HYBRID_PARAMETER_BYTES, 8 - HYBRID_PARAMETER_BYTES)))
        return FAIL_DAMAGED(error, name, "header: a reserved byte is not zero");
    return HYB_OK;
}

/* Offsets are implied by the order and the alignment, so sections cannot overlap. */
static hyb_status parse_sections(const uint8_t *image, const char *name, hyb_header *header,
                                 hyb_error *error) {
    uint64_t end = load16(image + AT_HEADER_SIZE);
    header->section_count = (uint32_t)(end - HEADER_FIXED_BYTES) / SECTION_ENTRY_BYTES;
    for (uint32_t i = 0; i < header->section_count; i++) {
        const uint64_t entry = load64(image + header_bytes(i));
        hyb_section *const section = &header->sections[i];
        *section =
            (hyb_section){align_up(end, header->alignment_shift), entry >> 8, (uint8_t)entry};
        end = section->offset + section->size; /* 24 sizes of 56 bits cannot overflow */
    }
    if (end != header->size)
        return FAIL_DAMAGED(error, name,
                            "header: the sections end at offset %" PRIu64 ", the file at %" PRIu64,
                            end, header->size);
    return HYB_OK;
}

hyb_status hyb_header_parse(const uint8_t *image, uint64_t size, const char *name,
                            hyb_header *header, hyb_error *error) {
    TRY(check_envelope(image, size, name, error));
    TRY(parse_fields(image, name, header, error));
    if (header->size != size)
        return FAIL_DAMAGED(error, name, "%s: it has %" PRIu64 " bytes, its header says %" PRIu64,
                            size < header->size ? "cut off" : "too long", size, header->size);
    TRY(parse_sections(image, name, header, error));
    return hyb_sections_check(header, name, error);
}

uint64_t hyb_header_claimed_size(const uint8_t *image) {
    return memcmp(image, magic, sizeof magic) == 0 ? load64(image + AT_SIZE) : 0;
}

void hyb_header_encode(const hyb_header *header, uint8_t *out) {
    const uint32_t size = header_bytes(header->section_count);
    memset(out, 0, size);
    memcpy(out, magic, sizeof magic);
    store16(out + AT_VERSION, FORMAT_VERSION);
    store16(out + AT_HEADER_SIZE, (uint16_t)size);
    store32(out + AT_OPTIONAL, header->optional_features);
    store64(out + AT_SIZE, header->size);
    store64(out + AT_LENGTH, header->length);
    store64(out + AT_ONES, header->ones);
    store32(out + AT_SEAL, header->seal);
    out[AT_KIND] = header->kind;
    out[AT_FORM] = header->form;
    out[AT_ALIGNMENT] = header->alignment_shift;
    if (header->form == FORM_HYBRID) {
        out[AT_PARAMETERS] = header->superblock_shift;
        memcpy(out + AT_PARAMETERS + 1, header->sample_shift, 2);
    } else {
        store64(out + AT_PARAMETERS, header->values);
    }
    for (uint32_t i = 0; i < header->section_count; i++)
        store64(out + header_bytes(i), header->sections[i].size << 8 | header->sections[i].id);
    store32(out + AT_CHECKSUM, header_checksum(out, size));
}

const hyb_section *hyb_header_section(const hyb_header *header, section_id id) {
    for (uint32_t i = 0; i < header->section_count; i++)
        if (header->sections[i].id == id) return &header->sections[i];
    return NULL;
}

hyb_section hyb_header_page(const hyb_header *header, uint64_t page) {
    const uint64_t start = max64(page << PAGE_SHIFT, header_bytes(header->section_count));
    const uint64_t end = min64((page + 1) << PAGE_SHIFT, checksum_section(header)->offset);
    return (hyb_section){.offset = start, .size = end - start};
}

static const char *const section_names[SECTION_TYPES] = {
    [SECTION_PAYLOAD] = "payload",
    [SECTION_SUPERBLOCKS] = "superblock headers",
    [SECTION_HYPERBLOCKS] = "hyperblock headers",
    [SECTION_SELECT0] = "select0 table",
    [SECTION_SELECT1] = "select1 table",
    [SECTION_LISTS] = "lists",
    [SECTION_DIRECTORY] = "directory",
    [SECTION_SYMBOLS] = "symbols",
    [SECTION_MEMBERS] = "members",
    [SECTION_RECORDS] = "records",
    [SECTION_NAME_TABLE] = "name table",
    [SECTION_CHECKSUMS] = "checksums",
    [SECTION_PARTS] = "parts",
    [SECTION_SHARDS] = "shards"};

bool hyb_section_is_known(uint8_t id) { return id < SECTION_TYPES && section_names[id]; }

const char *hyb_section_name(uint8_t id) {
    return hyb_section_is_known(id) ? section_names[id] : "unknown section";
}

const char *hyb_kind_name(uint8_t kind) {
    switch (kind) {
    case HYB_KIND_BITVECTOR: return "a bitvector";
    case HYB_KIND_PLCP: return "a PLCP index";
    case HYB_KIND_WAVELET: return "a wavelet tree";
    case HYB_KIND_BWT: return "a BWT index";
    case HYB_KIND_SEARCH: return "a search index";
    case KIND_ARCHIVE: return "an archive";
    default: return NULL;
    }
}
