/* What each instruction set supplies to reader/logic/. scalar.h is the plain reference.
 *
 * A primitive may load a whole vector whatever the count: 32 entries of a list, 32 block headers,
 * SEARCH_WINDOW superblock headers. On malformed bytes its result is arbitrary, but a result that
 * counts entries never exceeds the count. Names end in the width of a list's entries. */
#ifndef HYB_READER_KERNELS_PRIMITIVES_H
#define HYB_READER_KERNELS_PRIMITIVES_H

#include "format/hybrid.h"

enum { SEARCH_WINDOW = 8 };

typedef struct {
    uint32_t ones, bytes;
} block_sums;

typedef struct {
    uint32_t run;    /* from 0; the count of boundaries if no run that they close holds the bit */
    uint32_t others; /* bits of the other value before that run, if it is of the sought value */
} found_run;

/* The position of the one that has k ones below it, for k < 64. */
ALWAYS_INLINE uint32_t select_in_word(uint64_t word, uint32_t k);

/* The ones of a 256-bit block below `position`, or if `upwards` at and above it. */
ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards);

/* How many leading superblocks have at most k of `bit` before them, comparing low 32 bits. The
 * first starts at position `start`, and each has 2^shift bits. */
ALWAYS_INLINE uint32_t superblocks_reached(const uint8_t *headers, uint32_t start, uint32_t shift,
                                           uint32_t k, bool bit);

/* The totals of the first `count` block headers, at most 32. */
ALWAYS_INLINE block_sums sum_block_headers(const uint8_t *headers, uint32_t count);

/* How many leading blocks, of 32, together hold at most k of `bit`. */
ALWAYS_INLINE uint32_t blocks_passed(const uint8_t *headers, uint32_t k, bool bit);

/* How many leading counts of a plain superblock stand where at most k of `bit` have gone by. */
ALWAYS_INLINE uint32_t midpoints_passed(const uint8_t *counts, uint32_t count, uint32_t k,
                                        bool bit);

/* How many entries are below `position`. */
ALWAYS_INLINE uint32_t count_below8(const uint8_t *list, uint32_t count, uint32_t position);
ALWAYS_INLINE uint32_t count_below16(const uint8_t *list, uint32_t count, uint32_t position);

/* How many entries come before the k-th position that is not in the list. */
ALWAYS_INLINE uint32_t count_skipped8(const uint8_t *list, uint32_t count, uint32_t k);
ALWAYS_INLINE uint32_t count_skipped16(const uint8_t *list, uint32_t count, uint32_t k);

/* Taking entries as run boundaries: how many positions below `position` lie in odd runs. */
ALWAYS_INLINE uint32_t flipped_in_runs8(const uint8_t *list, uint32_t count, uint32_t position);
ALWAYS_INLINE uint32_t flipped_in_runs16(const uint8_t *list, uint32_t count, uint32_t position);

/* The run that holds the k-th bit of the odd runs, or of the even ones. */
ALWAYS_INLINE found_run find_run8(const uint8_t *list, uint32_t count, bool odd, uint32_t k);
ALWAYS_INLINE found_run find_run16(const uint8_t *list, uint32_t count, bool odd, uint32_t k);

/* Whether fewer than 32 entries strictly increase. May load one byte more than the others. */
ALWAYS_INLINE bool is_increasing8(const uint8_t *list, uint32_t count);

/* The lanes before the first whose bit is set in `mask`, at most `count`, which is at most 32. */
ALWAYS_INLINE uint32_t lanes_before(uint32_t mask, uint32_t count) {
    return lowest_one(mask | UINT64_C(1) << count);
}

#endif
