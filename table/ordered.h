/* Ordered columns. Rows are cut into row groups, each of which maps its values to the narrowest
 * codes that keep their order. The codes are sliced into planes of one bit, so that a comparison is
 * a few logical operations for 64 rows, in plain C and for any width. A bitvector for each bit of
 * the whole column would need one scale and one base for all rows, and so could not be appended to.
 */
#ifndef HYB_TABLE_ORDERED_H
#define HYB_TABLE_ORDERED_H

#include "format/ordered.h"
#include "reader/index.h"
#include "util/number.h"
#include "writer/spool.h"

/* ---- keys.c ---- */

typedef struct {
    uint64_t limbs[KEY_LIMBS]; /* of its key; only the first unless it is ENCODED_DIGITS38 */
    int16_t exponent;          /* of one that is scaled */
    uint8_t encoding;
} hyb_value;

static inline hyb_value scaled_value(int64_t integer, int16_t exponent) {
    return (hyb_value){{(uint64_t)integer ^ KEY_SIGN}, exponent, ENCODED_SCALED};
}

static inline int64_t integer_of_key(uint64_t key) { return (int64_t)(key ^ KEY_SIGN); }

/* NaN is missing, and the two zeros are one. */
static inline hyb_value float_value(double value, bool single) {
    const float narrow = single ? (float)value : 0;
    const uint64_t sign = single ? UINT64_C(1) << 31 : KEY_SIGN;
    uint32_t half = 0;
    uint64_t bits = 0;
    memcpy(&half, &narrow, sizeof half);
    memcpy(&bits, &value, sizeof bits);
    const uint64_t size = (single ? half : bits) & (sign - 1);
    return (hyb_value){{value < 0 ? sign - size : sign + size},
                       .encoding = value != value ? ENCODED_MISSING
                                   : single       ? ENCODED_FLOAT32
                                                  : ENCODED_FLOAT64};
}

static inline double float_of_key(uint64_t key, bool single) {
    const uint64_t sign = single ? UINT64_C(1) << 31 : KEY_SIGN;
    const uint64_t bits = key < sign ? (sign - key) | sign : key - sign;
    const uint32_t half = (uint32_t)bits;
    float narrow = 0;
    double wide = 0;
    memcpy(&narrow, &half, sizeof narrow);
    memcpy(&wide, &bits, sizeof wide);
    return single ? narrow : wide;
}

/* As digits, which any number can be; or else scaled where that fits. */
hyb_value hyb_digits_value(const hyb_decimal *number);
hyb_value hyb_value_of(const hyb_decimal *number);

/* One end of a range. A value is past it if it is greater, or unless it is strict, equal. */
typedef struct {
    hyb_decimal number;
    bool strict;
} hyb_bound;

/* The least key of an encoding that is past a bound. False if there is none. */
bool hyb_first_key_past(const hyb_bound *bound, uint8_t encoding, int16_t exponent,
                        uint64_t limbs[KEY_LIMBS]);

/* A band as eight squares of 64 by 64 bits, side by side. */
typedef uint64_t squares[64][PLANE_WORDS];

/* Mirrors each square in its diagonal, by swapping ever smaller corners. Only the first `width`
 * bits of a line may be set, which spares the swaps that would move zeros. */
static inline void transpose(squares lines, uint32_t width) {
    uint64_t mask = UINT32_MAX;
    for (uint32_t half = 32, height = 64; half; half /= 2, mask ^= mask << half) {
        for (uint32_t i = 0; i < height; i = (i + half + 1) & ~half)
            for (size_t j = 0; j < PLANE_WORDS; j++) {
                const uint64_t swapped = (lines[i][j] >> half ^ lines[i + half][j]) & mask;
                lines[i][j] ^= swapped << half;
                lines[i + half][j] ^= swapped;
            }
        if (width <= half) height = half;
    }
}

/* ---- ordered.c: reading ---- */

typedef struct {
    const hyb_index *index;
    const uint8_t *planes, *directory;
    uint64_t rows, row_groups;
    hyb_value_type type;
} hyb_ordered;

/* Any index is safe. One that is no ordered column is HYB_ERROR_KIND. */
hyb_status hyb_ordered_open(const hyb_index *index, hyb_ordered *out, hyb_error *error);

static inline uint32_t rows_in_row_group(uint64_t rows, uint64_t number) {
    return (uint32_t)min64(rows - (number << ROW_GROUP_SHIFT), GROUP_ROWS);
}

/* Its planes are then known to lie within the column, but are yet to be made ready. */
hyb_status hyb_ordered_row_group(const hyb_ordered *column, uint64_t number, hyb_row_group *out,
                                 hyb_error *error);

/* Decodes the first `count` rows of a band that is ready. False if one is no value, as NaN is. */
bool hyb_decode_band(const hyb_row_group *group, const uint8_t *band, uint32_t count,
                     hyb_value values[BAND_ROWS]);

static inline hyb_status fail_no_value(const hyb_ordered *column, const uint8_t *band,
                                       hyb_error *error) {
    return fail_at(&column->index->image, band, "a row's code stands for no number", error);
}

/* The rules that an array's own do not cover. */
hyb_status hyb_ordered_verify(const hyb_index *index, hyb_error *error);

/* ---- slicer.c: writing ---- */

/* Values on their way into row groups. */
typedef struct {
    hyb_spool *planes;   /* may be shared */
    hyb_spool directory; /* whose offsets are in `planes` */
    hyb_value_type type;
    uint64_t rows;  /* in whole row groups */
    uint32_t count; /* of those that wait */
    uint8_t encodings[GROUP_ROWS];
    int16_t exponents[GROUP_ROWS];
    uint64_t limbs[KEY_LIMBS][GROUP_ROWS];
} hyb_slicer;

/* NULL if there is no memory. */
hyb_slicer *hyb_slicer_create(hyb_spool *planes);
void hyb_slicer_free(hyb_slicer *slicer);

/* Ends a row group. Unless it is full, it must be the last. */
hyb_status hyb_slicer_flush(hyb_slicer *slicer, hyb_error *error);

ALWAYS_INLINE hyb_status slicer_add(hyb_slicer *slicer, hyb_value value, hyb_error *error) {
    const uint32_t row = slicer->count++;
    slicer->encodings[row] = value.encoding;
    slicer->exponents[row] = value.exponent;
    slicer->limbs[0][row] = value.limbs[0];
    if (value.encoding >= ENCODED_DIGITS19) {
        slicer->limbs[1][row] = value.limbs[1];
        slicer->limbs[2][row] = value.limbs[2];
    }
    return LIKELY(row + 1 < GROUP_ROWS) ? HYB_OK : hyb_slicer_flush(slicer, error);
}

/* Makes an empty writer the column of the slicer's rows, after those of `old`, which may be NULL.
 * The slicer's type must be that of both. */
hyb_status hyb_slicer_write(hyb_slicer *slicer, const hyb_ordered *old, hyb_writer *writer,
                            hyb_error *error);

#endif
