/* The header and section table that start every image, index or archive. See spec/image.md. */
#ifndef HYB_FORMAT_HEADER_H
#define HYB_FORMAT_HEADER_H

#include "format/checksum.h"
#include "format/sparse.h"
#include "hybmap.h"

enum {
    FORMAT_VERSION = 1,
    HEADER_FIXED_BYTES = 64,
    SECTION_ENTRY_BYTES = 8,
    MAX_SECTIONS = 24,
    MAX_HEADER_BYTES = HEADER_FIXED_BYTES + MAX_SECTIONS * SECTION_ENTRY_BYTES,
    COMPACT_ALIGNMENT_SHIFT = 3,
    FEATURE_UNKNOWN_LENGTH = 1, /* these three are optional */
    FEATURE_COMPLETE_SCHEMA = 2,
    FEATURE_CHUNK_SAMPLES = 4,
    KIND_ARCHIVE = 128 /* beside the values of hyb_kind */
};

typedef enum {
    FORM_HYBRID = 0,
    FORM_RUNS = 1,
    FORM_ZERO_POSITIONS = 2,
    FORM_ONE_POSITIONS = 3,
    FORMS
} stored_form;

typedef enum {
    SECTION_PAYLOAD = 1,
    SECTION_SUPERBLOCKS = 2,
    SECTION_HYPERBLOCKS = 3,
    SECTION_SELECT0 = 4,
    SECTION_SELECT1 = 5,
    SECTION_LISTS = 6,
    SECTION_DIRECTORY = 7,
    SECTION_SYMBOLS = 8,
    SECTION_MEMBERS = 9,
    SECTION_RECORDS = 10,
    SECTION_NAME_TABLE = 11,
    SECTION_CHECKSUMS = 12,
    SECTION_PARTS = 14,
    SECTION_SHARDS = 15,
    SECTION_VALUES = 16,
    SECTION_TYPES,
    SECTION_FIRST_IGNORABLE = 128,
    SECTION_CHUNK_SAMPLES = 128 /* only with FEATURE_CHUNK_SAMPLES */
} section_id;

typedef struct {
    uint64_t offset, size;
    uint8_t id;
} hyb_section;

typedef struct {
    uint64_t size, length, ones;
    uint64_t values; /* sparse form: how many positions or runs */
    uint32_t optional_features, seal;
    uint8_t kind, form, alignment_shift;
    union {
        uint8_t superblock_shift; /* hybrid form */
        uint8_t width;            /* of an array, which has form 0 too */
    };
    uint8_t sample_shift[2]; /* hybrid form */
    uint32_t section_count;
    hyb_section sections[MAX_SECTIONS]; /* in file order; the last holds the checksums */
} hyb_header;

static inline uint32_t header_bytes(uint32_t section_count) {
    return HEADER_FIXED_BYTES + section_count * SECTION_ENTRY_BYTES;
}

static inline const hyb_section *checksum_section(const hyb_header *header) {
    return &header->sections[header->section_count - 1];
}

#define MAX_ARRAY_LENGTH (UINT64_C(1) << 50)
enum { ARRAY_SLACK = 8 }; /* zeros after the last value, so that any is read with whole words */

static inline uint64_t array_bytes(uint64_t count, uint32_t width) {
    return shift_up(count * width, 3) + ARRAY_SLACK;
}

/* How many bits of the vector equal `bit`. */
static inline uint64_t header_count(const hyb_header *header, bool bit) {
    return bit ? header->ones : header->length - header->ones;
}

/* For a sparse form that has chunk samples. */
static inline sample_table header_samples(const hyb_header *header, chunk_order order) {
    return sample_table_for(order, chunk_count(header->values), header->length,
                            header_count(header, header->form != FORM_ZERO_POSITIONS));
}

/* Parses the header of an image of `size` bytes, and proves that its sections lie inside the image
 * and have the sizes that its kind and form need. Reads at most the first page. */
hyb_status hyb_header_parse(const uint8_t *image, uint64_t size, const char *name,
                            hyb_header *header, hyb_error *error);

/* The size that the first HEADER_FIXED_BYTES of an image claim, or 0 if they lack the magic. */
uint64_t hyb_header_claimed_size(const uint8_t *image);

/* Writes header_bytes(header->section_count) bytes. */
void hyb_header_encode(const hyb_header *header, uint8_t *out);

/* NULL if there is no such section. */
const hyb_section *hyb_header_section(const hyb_header *header, section_id id);

/* The bytes that a page's checksum covers: all of it, but for the header and the checksums. */
static inline hyb_section covered_part(uint64_t page, uint32_t sections,
                                       uint64_t checksums_offset) {
    const uint64_t start = max64(page << PAGE_SHIFT, header_bytes(sections));
    return (hyb_section){.offset = start,
                         .size = min64((page + 1) << PAGE_SHIFT, checksums_offset) - start};
}

bool hyb_section_is_known(uint8_t id);
const char *hyb_section_name(uint8_t id);

/* With its article: "a bitvector", "an archive". */
const char *hyb_kind_name(uint8_t kind);

#endif
