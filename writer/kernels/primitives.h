/* What each instruction set supplies to the writer, beside the primitives of the set operations. */
#ifndef HYB_WRITER_KERNELS_PRIMITIVES_H
#define HYB_WRITER_KERNELS_PRIMITIVES_H

#include "writer/kernel.h"

enum { CROSSING_AT = 30, FIRST_BIT_AT = 31 };

/* For each block: its ones; from BOUNDARIES_AT on the boundaries between its runs; whether its
 * first bit differs from the one before it; and that first bit. `before` precedes the first block.
 */
ALWAYS_INLINE void count_eight_blocks(const uint64_t *words, uint64_t before, uint32_t *counts);

/* As list_ones, but given at most 32 ones, and touching at most 32 bytes. */
ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, uint8_t *out);

/* Encodes a list of the sparse form, if this kernel has a faster way for its width. */
ALWAYS_INLINE bool encode_narrow_list(list_entry entry, const uint64_t *values, uint32_t count,
                                      uint8_t *out);

/* Adds the ones of all entries but the last to *ones. For each that the next does not touch, stores
 * that total and where the next starts, moved up by `offset`, and returns how many. May touch seven
 * more. */
ALWAYS_INLINE size_t find_breaks(hyb_list list, bool runs, uint64_t offset, uint64_t *ones,
                                 uint64_t *firsts, uint64_t *totals);

/* The run boundaries in word i of a stretch that starts at word 0. */
ALWAYS_INLINE uint64_t boundaries_in(const uint64_t *words, uint32_t i) {
    return boundaries_of(words[i], i ? words[i - 1] >> 63 : words[0] & 1);
}

#endif
