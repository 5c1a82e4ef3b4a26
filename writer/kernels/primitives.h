/* What each instruction set supplies to the writer, beside the primitives of the set operations. */
#ifndef HYB_WRITER_KERNELS_PRIMITIVES_H
#define HYB_WRITER_KERNELS_PRIMITIVES_H

#include "writer/kernel.h"

typedef struct {
    uint32_t ones;
    uint32_t boundaries; /* between runs, within the block */
} block_counts;

ALWAYS_INLINE block_counts count_block(const uint64_t *words);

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
