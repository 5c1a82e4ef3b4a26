/* The primitives for merging 32-bit values, where the compiler's own vectors do well. */
#ifndef HYB_READER_SETS_KERNELS_NARROW_H
#define HYB_READER_SETS_KERNELS_NARROW_H

#include "reader/sets/kernels/primitives.h"

ALWAYS_INLINE void store_narrow(const uint64_t *values, uint64_t base, narrow_list *list,
                                size_t i) {
    for (size_t j = 0; j < NARROW; j++) list->values[i + j] = (uint32_t)(values[j] - base);
}

ALWAYS_INLINE bool decode_narrow(list_entry entry, const uint8_t *list, uint32_t count,
                                 narrow_list *out) {
    return decode_and_narrow(entry, list, count, out);
}

ALWAYS_INLINE uint32_t narrow_matches(const narrow_list *a, size_t i, const narrow_list *b,
                                      size_t j) {
    return equal_lanes(a->values + i, b->values + j);
}

#endif
