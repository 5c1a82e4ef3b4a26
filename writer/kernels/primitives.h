/* What each instruction set supplies to encode.h. */
#ifndef HYB_WRITER_KERNELS_PRIMITIVES_H
#define HYB_WRITER_KERNELS_PRIMITIVES_H

#include "writer/kernel.h"

typedef struct {
    uint32_t ones;
    uint32_t boundaries; /* between runs, within the block */
} block_counts;

ALWAYS_INLINE block_counts count_block(const uint64_t *words);

/* Appends `base` plus the position of each of at most 32 ones, a byte each, and returns the new
 * end. May touch 32 bytes past that. */
ALWAYS_INLINE uint8_t *list_ones(uint64_t word, uint32_t base, uint8_t *out);

/* The run boundaries in word i of a stretch that starts at word 0. */
ALWAYS_INLINE uint64_t boundaries_in(const uint64_t *words, uint32_t i) {
    return boundaries_of(words[i], i ? words[i - 1] >> 63 : words[0] & 1);
}

#endif
