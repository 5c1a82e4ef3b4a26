/* The writer's primitives in plain C. */
#ifndef HYB_WRITER_KERNELS_SCALAR_H
#define HYB_WRITER_KERNELS_SCALAR_H

#include "reader/sets/kernels/scalar.h"
#include "writer/kernels/scalar_lists.h"

ALWAYS_INLINE block_counts count_block(const uint64_t *words) {
    block_counts counts = {0, 0};
    for (uint32_t i = 0; i < BLOCK_WORDS; i++) {
        counts.ones += count_ones(words[i]);
        counts.boundaries += count_ones(boundaries_in(words, i));
    }
    return counts;
}

#endif
