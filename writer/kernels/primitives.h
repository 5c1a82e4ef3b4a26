/* What each instruction set supplies to encode.h. */
#ifndef HYB_WRITER_KERNELS_PRIMITIVES_H
#define HYB_WRITER_KERNELS_PRIMITIVES_H

#include "writer/kernel.h"

typedef struct {
    uint32_t ones;
    uint32_t boundaries; /* between runs, within the block */
} block_counts;

ALWAYS_INLINE block_counts count_block(const uint64_t *words);

/* And list_ones, as in format/byte_table.h. It is given at most 32 ones, and may touch 32 bytes
 * past their end. */

/* The run boundaries in word i of a stretch that starts at word 0. */
ALWAYS_INLINE uint64_t boundaries_in(const uint64_t *words, uint32_t i) {
    return boundaries_of(words[i], i ? words[i - 1] >> 63 : words[0] & 1);
}

#endif
