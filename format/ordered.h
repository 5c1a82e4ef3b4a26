/* The bytes of an ordered column, which an array holds. See spec/table.md. */
#ifndef HYB_FORMAT_ORDERED_H
#define HYB_FORMAT_ORDERED_H

#include "format/bits.h"

#define ORDERED_MAGIC "hybmapOC"

/* A key orders values of one encoding as an unsigned number does. */
#define KEY_SIGN (UINT64_C(1) << 63)

#define LIMB_BASE UINT64_C(10000000000000000000)

enum {
    ORDERED_VERSION = 1,
    ROW_GROUP_SHIFT = 13,
    GROUP_ROWS = 1 << ROW_GROUP_SHIFT,
    BAND_SHIFT = 9,
    BAND_ROWS = 1 << BAND_SHIFT,
    PLANE_BYTES = BAND_ROWS / 8,
    PLANE_WORDS = BAND_ROWS / 64,
    ROW_GROUP_ENTRY_BYTES = 32,
    TRAILER_BYTES = 24,
    KEY_LIMBS = 3,
    LIMB_DIGITS = 19,
    ZERO_RANK_KEY = 2000,
    MOST_PLANES = 1 + 64 * KEY_LIMBS
};

typedef enum {
    ENCODED_MISSING,
    ENCODED_SCALED,
    ENCODED_FLOAT32,
    ENCODED_FLOAT64,
    ENCODED_DIGITS19,
    ENCODED_DIGITS38,
    ENCODINGS
} ordered_encoding;

/* A row's first limb is least + code * step. */
typedef struct {
    uint64_t offset, least, step;
    int16_t exponent;
    uint8_t encoding, width; /* of a code */
    uint32_t has_missing;
} hyb_row_group;

static inline hyb_row_group load_row_group(const uint8_t *at) {
    return (hyb_row_group){load64(at), load64(at + 8), load64(at + 16), (int16_t)load16(at + 24),
                           at[26],     at[27],         load32(at + 28)};
}

static inline void store_row_group(uint8_t *at, const hyb_row_group *s) {
    store64(at, s->offset);
    store64(at + 8, s->least);
    store64(at + 16, s->step);
    store16(at + 24, (uint16_t)s->exponent);
    at[26] = s->encoding;
    at[27] = s->width;
    store32(at + 28, s->has_missing);
}

static inline uint32_t limbs_of(uint8_t encoding) {
    return encoding == ENCODED_DIGITS38 ? 3 : encoding == ENCODED_DIGITS19 ? 2 : 1;
}

/* A band has a plane of the rows that are present, if some are not, and then one for each bit of
 * the keys, from the highest down. */
static inline uint32_t band_bytes(const hyb_row_group *s) {
    return (s->has_missing + s->width + 64 * (limbs_of(s->encoding) - 1)) * PLANE_BYTES;
}

static inline uint32_t row_group_bytes(const hyb_row_group *s, uint32_t rows) {
    return (uint32_t)shift_up(rows, BAND_SHIFT) * band_bytes(s);
}

typedef struct {
    uint64_t rows;
    uint32_t version, type;
} hyb_trailer;

static inline bool is_trailer(const uint8_t *at) { return memcmp(at + 16, ORDERED_MAGIC, 8) == 0; }

static inline hyb_trailer load_trailer(const uint8_t *at) {
    return (hyb_trailer){load64(at), load32(at + 12), load32(at + 8)};
}

static inline void store_trailer(uint8_t *at, hyb_trailer trailer) {
    store64(at, trailer.rows);
    store32(at + 8, trailer.type);
    store32(at + 12, trailer.version);
    store64(at + 16, load64((const uint8_t *)ORDERED_MAGIC));
}

#endif
