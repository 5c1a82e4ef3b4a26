/* The layouts of a search index. See spec/search.md. */
#ifndef HYB_FORMAT_SEARCH_H
#define HYB_FORMAT_SEARCH_H

#include "format/bits.h"
#include "format/record.h"

/* Those before PART_SAMPLES are images. */
typedef enum {
    PART_TREE,
    PART_SPLITS,
    PART_MARKS,
    PART_ENDS,
    PART_SAMPLES,
    PART_INVERSES,
    PART_LABELS,
    PART_LABEL_TEXT,
    PARTS,
    IMAGE_PARTS = PART_SAMPLES
} part_id;

enum {
    SHARD_ROW_BYTES = 24 + 8 * PARTS,
    MAX_SAMPLE_DISTANCE = 1024,
    SHARD_UPPER_CASE = 1, /* the one flag */
    LABEL_BYTES = 8,
    MAX_COUNTER_DIGITS = 18
};

#define MAX_SHARD_LENGTH (UINT64_C(1) << 40)

/* An entry is a number of at most that, and starts anywhere in a byte of its array. */
_Static_assert(MAX_SHARD_LENGTH <= UINT64_MAX >> 7 && ARRAY_SLACK >= sizeof(uint64_t),
               "one word holds it, and lies in the array");

typedef struct {
    uint64_t documents; /* in this shard and all before it */
    uint64_t offset;    /* in their section, where the parts of the shard before end */
    uint32_t distance;
    uint8_t separator, flags;
    uint16_t reserved;
    uint64_t sizes[PARTS];
} shard_row;

static inline shard_row load_shard_row(const uint8_t *at) {
    shard_row row = {load64(at), load64(at + 8), load32(at + 16), at[20], at[21], load16(at + 22),
                     {0}};
    for (size_t i = 0; i < PARTS; i++) row.sizes[i] = load64(at + 24 + 8 * i);
    return row;
}

static inline void store_shard_row(uint8_t *at, const shard_row *row) {
    store64(at, row->documents);
    store64(at + 8, row->offset);
    store32(at + 16, row->distance);
    at[20] = row->separator;
    at[21] = row->flags;
    store16(at + 22, row->reserved);
    for (size_t i = 0; i < PARTS; i++) store64(at + 24 + 8 * i, row->sizes[i]);
}

static inline uint8_t upper_case(uint8_t byte) {
    return (uint8_t)(byte >= 'a' && byte <= 'z' ? byte - ('a' - 'A') : byte);
}

/* ---- Samples and their inverses: arrays of numbers of one width ---- */

static inline uint64_t sample_count(uint64_t length, uint32_t distance) {
    return length / distance + 1;
}

static inline uint64_t inverse_count(uint64_t samples) { return (samples + 1) / 2; }

/* At most 41 bits, so with the 7 that may precede it in its first byte, an entry fits a word. */
static inline uint32_t sample_width(uint64_t samples) { return bit_width(samples); }

ALWAYS_INLINE uint64_t entry_offset(uint64_t i, uint32_t width) { return i * width / 8; }

ALWAYS_INLINE uint64_t load_entry(const uint8_t *array, uint64_t i, uint32_t width) {
    return load64(array + entry_offset(i, width)) >> (i * width % 8) & low_mask(width);
}

/* The entry must be zero. */
ALWAYS_INLINE void store_entry(uint8_t *array, uint64_t i, uint32_t width, uint64_t value) {
    uint8_t *const at = array + entry_offset(i, width);
    store64(at, load64(at) | value << (i * width % 8));
}

/* ---- Labels: each is a name, which counts on through the documents up to the next label ---- */

typedef struct {
    uint32_t document, text; /* where its documents, and its name, start */
} label_row;

static inline label_row load_label(const uint8_t *at) {
    return (label_row){load32(at), load32(at + 4)};
}

static inline void store_label(uint8_t *at, label_row label) {
    store32(at, label.document);
    store32(at + 4, label.text);
}

/* A name as a stem and the number that ends it, with no leading zero. With no such number, 0. */
typedef struct {
    hyb_span stem;
    uint64_t number;
} counted_name;

static inline counted_name split_name(hyb_span name) {
    counted_name split = {name, 0};
    uint64_t scale = 1;
    for (size_t i = name.size; i && name.size - i < MAX_COUNTER_DIGITS; i--, scale *= 10) {
        const uint32_t digit = name.bytes[i - 1] - (uint32_t)'0';
        if (digit > 9) break;
        split.number += digit * scale;
        if (digit) split.stem.size = i - 1;
    }
    return split;
}

/* How many documents after the one that a label names would have this name; or HYB_NONE. */
static inline uint64_t names_between(hyb_span label, hyb_span name) {
    if (compare_spans(label, name) == 0) return 0;
    const counted_name first = split_name(label);
    uint64_t number = 0;
    if (!starts_with(name, first.stem) || name.size - first.stem.size - 1 > MAX_COUNTER_DIGITS ||
        name.bytes[first.stem.size] == '0')
        return HYB_NONE;
    for (size_t i = first.stem.size; i < name.size; i++) {
        const uint32_t digit = name.bytes[i] - (uint32_t)'0';
        if (digit > 9) return HYB_NONE;
        number = 10 * number + digit;
    }
    return number > first.number ? number - first.number : HYB_NONE;
}

#endif
