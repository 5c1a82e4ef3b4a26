/* expand_list by table: each entry of a block's list picks a row of 256 bits, and the rows are
 * added without carry. A position's row is that one bit, and a run's end's is every bit from there
 * on. */
#ifndef HYB_READER_SETS_KERNELS_ROWS_H
#define HYB_READER_SETS_KERNELS_ROWS_H

#include "reader/sets/kernels/primitives.h"

typedef uint64_t block_row __attribute__((vector_size(BLOCK_BYTES), aligned(8), may_alias));

#define ROW_WORD(bits, i, word)                                                                    \
    ((i) / 64 == (word) ? (bits) << (i) % 64 : (i) / 64 < (word) && (bits) != 1 ? (bits) : 0)
#define ROW(bits, i)                                                                               \
    { ROW_WORD(bits, i, 0), ROW_WORD(bits, i, 1), ROW_WORD(bits, i, 2), ROW_WORD(bits, i, 3) }
#define ROWS4(bits, i) ROW(bits, i), ROW(bits, (i) + 1), ROW(bits, (i) + 2), ROW(bits, (i) + 3)
#define ROWS16(bits, i)                                                                            \
    ROWS4(bits, i), ROWS4(bits, (i) + 4), ROWS4(bits, (i) + 8), ROWS4(bits, (i) + 12)
#define ROWS64(bits, i)                                                                            \
    ROWS16(bits, i), ROWS16(bits, (i) + 16), ROWS16(bits, (i) + 32), ROWS16(bits, (i) + 48)
#define ROWS(bits)                                                                                 \
    { ROWS64(bits, 0), ROWS64(bits, 64), ROWS64(bits, 128), ROWS64(bits, 192) }

static _Alignas(64) const uint64_t rows[2][BLOCK_BITS][BLOCK_WORDS] = {ROWS(UINT64_C(1)),
                                                                       ROWS(UINT64_MAX)};

#define ROW_OF(runs, entry) (*(const block_row *)rows[runs][(uint8_t)(entry)])

/* Entries past the size count as 0. A run ends at its total plus the one before. */
ALWAYS_INLINE void add_eight_rows(const uint8_t *encoding, uint32_t size, uint32_t first, bool runs,
                                  block_row *sum) {
    uint64_t entries = load64(encoding + first);
    if (runs) entries += first ? load64(encoding + first - 1) : entries << 8;
    entries &= pick64(size >= first + 8, UINT64_MAX, low_mask(8 * (size - first) % 64));
    *sum ^= ((ROW_OF(runs, entries) ^ ROW_OF(runs, entries >> 8)) ^
             (ROW_OF(runs, entries >> 16) ^ ROW_OF(runs, entries >> 24))) ^
            ((ROW_OF(runs, entries >> 32) ^ ROW_OF(runs, entries >> 40)) ^
             (ROW_OF(runs, entries >> 48) ^ ROW_OF(runs, entries >> 56)));
}

ALWAYS_INLINE void expand_list(uint32_t header, const uint8_t *encoding, bool runs, bool lengthy,
                               bool negated, uint64_t *words) {
    const uint32_t size = block_size(header);
    /* An odd size leaves an odd number of spare entries, whose rows do not cancel. */
    block_row sum = (ROW_OF(runs, 0) & word_of(size % 2)) ^ word_of(block_base(header) != negated);
    if (runs)
        sum ^= ROW_OF(runs, entry_before(encoding, false, size) + block_omitted_total(header));
    add_eight_rows(encoding, size, 0, runs, &sum);
    if (lengthy || size > 8) add_eight_rows(encoding, size, 8, runs, &sum);
    if (lengthy) add_eight_rows(encoding, size, 16, runs, &sum);
    if (lengthy && size > 24) add_eight_rows(encoding, size, 24, runs, &sum);
    *(block_row *)words = sum;
}

/* `marks` has the position of each value's upper bit. */
ALWAYS_INLINE uint64_t value_at(list_entry entry, const uint8_t *list, const uint8_t *marks,
                                uint32_t i) {
    const uint64_t lower = lower_bits(load64(list + lower_offset(i, entry.width)), i, entry.width);
    return entry.base + (((uint64_t)marks[i] - i) << entry.width) + lower;
}

#endif
