/* The writer's primitives on lists, in plain C. */
#ifndef HYB_WRITER_KERNELS_SCALAR_LISTS_H
#define HYB_WRITER_KERNELS_SCALAR_LISTS_H

#include "writer/kernels/primitives.h"

ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, uint8_t *out) {
    return list_ones(word, base, out);
}

/* The word that is being filled stays in a register, since reading it back would stall. */
ALWAYS_INLINE void mark_upper(list_entry entry, const uint64_t *values, uint32_t count,
                              uint64_t *upper) {
    uint64_t word = 0, filling = 0;
    memset(upper, 0, UPPER_BYTES);
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t mark = ((values[i] - entry.base) >> entry.width) + i;
        word = (word & word_of(mark / 64 == filling)) | UINT64_C(1) << mark % 64;
        filling = mark / 64;
        upper[filling] = word;
    }
}

ALWAYS_INLINE size_t keep_apart(const uint64_t *firsts, const uint64_t *lasts, size_t count,
                                uint64_t *kept_firsts, uint64_t *kept_lasts) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t first = firsts[i], last = lasts[i];
        kept_firsts[kept] = first;
        kept_lasts[kept] = last;
        kept += first != last + 1;
    }
    return kept;
}

#endif
