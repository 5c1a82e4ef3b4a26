/* The writer's primitives in plain C. */
#ifndef HYB_WRITER_KERNELS_SCALAR_H
#define HYB_WRITER_KERNELS_SCALAR_H

#include "reader/sets/kernels/scalar.h"
#include "writer/kernels/common.h"

ALWAYS_INLINE uint32_t count_block(const uint64_t *words) {
    uint32_t counts = 0;
    for (uint32_t i = 0; i < BLOCK_WORDS; i++)
        counts += count_ones(words[i]) | count_ones(boundaries_in(words, i)) << BOUNDARIES_AT;
    return counts;
}

#endif
