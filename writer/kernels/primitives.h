/* What each instruction set supplies to the writer, beside the primitives of the set operations. */
#ifndef HYB_WRITER_KERNELS_PRIMITIVES_H
#define HYB_WRITER_KERNELS_PRIMITIVES_H

#include "writer/kernel.h"

/* A block's ones, and from BOUNDARIES_AT on the boundaries between its runs. */
ALWAYS_INLINE uint32_t count_block(const uint64_t *words);

/* As list_ones, but given at most 32 ones, and touching at most 32 bytes. */
ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, uint8_t *out);

/* The four words of a list's upper bits. */
ALWAYS_INLINE void mark_upper(list_entry entry, const uint64_t *values, uint32_t count,
                              uint64_t *upper);

/* Copies the pairs in which the first is not one more than the last, and returns how many. May
 * touch seven values past them. */
ALWAYS_INLINE size_t keep_apart(const uint64_t *firsts, const uint64_t *lasts, size_t count,
                                uint64_t *kept_firsts, uint64_t *kept_lasts);

/* The run boundaries in word i of a stretch that starts at word 0. */
ALWAYS_INLINE uint64_t boundaries_in(const uint64_t *words, uint32_t i) {
    return boundaries_of(words[i], i ? words[i - 1] >> 63 : words[0] & 1);
}

#endif
