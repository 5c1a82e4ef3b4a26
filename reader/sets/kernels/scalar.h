/* The primitives in plain C. Those for two pieces come from matching.h, or from a kernel. */
#ifndef HYB_READER_SETS_KERNELS_SCALAR_H
#define HYB_READER_SETS_KERNELS_SCALAR_H

enum { LANES = 2, FEW = 1, NARROW = 4 };

#include "format/byte_table.h"
#include "reader/sets/kernels/narrow.h"
#include "reader/sets/kernels/rows.h"

ALWAYS_INLINE bool decode_list(list_entry entry, const uint8_t *list, uint32_t count,
                               uint64_t *values) {
    uint8_t marks[UPPER_BITS + 8];
    if (!list_marks(list, count, marks)) return false;
    for (uint32_t i = 0; i < count; i++) values[i] = value_at(entry, list, marks, i);
    return is_increasing(values, count);
}

ALWAYS_INLINE size_t few_below(const uint64_t *values, size_t count, uint64_t limit) {
    return count && values[0] < limit;
}

ALWAYS_INLINE uint32_t survey_blocks(const uint8_t *headers, uint32_t count, uint32_t first,
                                     uint32_t offset, block_masks *masks, uint16_t *offsets) {
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t header = entry16(headers, i);
        masks->with_ones |= (uint64_t)(block_ones(header) != 0) << (first + i);
        masks->with_zeros |= (uint64_t)(block_ones(header) != BLOCK_BITS) << (first + i);
        masks->plain |= (uint64_t)block_is_plain(header) << (first + i);
        masks->minority |= (uint64_t)block_is_minority(header) << (first + i);
        masks->based |= (uint64_t)block_base(header) << (first + i);
        masks->lengthy |= (uint64_t)(block_size(header) >= SHORT_LIST) << (first + i);
        offsets[i] = (uint16_t)offset;
        offset += block_size(header);
    }
    return offset;
}

ALWAYS_INLINE void spell_chosen(const uint8_t *list, uint32_t chosen, uint64_t base,
                                uint64_t *out) {
    for (; chosen; chosen &= chosen - 1) *out++ = base + list[lowest_one(chosen)];
}

ALWAYS_INLINE void widen_eight(const uint8_t *bytes, uint64_t base, uint64_t *out) {
    const uint64_t eight = load64(bytes);
    for (uint32_t i = 0; i < 8; i++) out[i] = base + (uint8_t)(eight >> 8 * i);
}

#endif
