#include "format/sparse.h"

#include "format/byte_table.h"

uint32_t hyb_list_width(uint64_t span, uint32_t count) {
    return bit_width(span / (UPPER_BITS - count));
}

void hyb_list_encode(list_entry entry, const uint64_t *values, uint32_t count, uint8_t *out) {
    uint64_t upper[UPPER_BITS / 64] = {0}, waiting = 0;
    uint32_t waiting_bits = 0;
    uint8_t *lower = out + UPPER_BYTES;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t value = values[i] - entry.base;
        set_bit(upper, (value >> entry.width) + i);
        waiting |= (value & low_mask(entry.width)) << waiting_bits;
        waiting_bits += entry.width;
        store64(lower, waiting);
        lower += waiting_bits / 8;
        waiting >>= waiting_bits / 8 * 8;
        waiting_bits %= 8;
    }
    for (size_t i = 0; i < COUNT_OF(upper); i++) store64(out + i * 8, upper[i]);
}

/* `marks` has the position of each value's upper bit. */
ALWAYS_INLINE uint64_t value_at(const uint8_t *list, const uint8_t *marks, uint32_t i,
                                uint32_t width) {
    const uint64_t lower = lower_bits(load64(list + lower_offset(i, width)), i, width);
    return (((uint64_t)marks[i] - i) << width) + lower;
}

/* Eight values take `width` whole bytes, so with a constant width every shift is constant too. */
ALWAYS_INLINE uint32_t decode_in_eights(uint64_t base, const uint8_t *list, const uint8_t *marks,
                                        uint32_t count, uint32_t width, uint64_t *restrict values) {
    for (uint32_t left = count / 8; left; left--, list += width, marks += 8, values += 8) {
#pragma GCC unroll 8
        for (uint32_t i = 0; i < 8; i++) values[i] = base + value_at(list, marks, i, width);
        base -= UINT64_C(8) << width;
    }
    return count - count % 8;
}

#define WIDTH(width)                                                                               \
    case width:                                                                                    \
        done = decode_in_eights(entry.base, list, marks, count, width, values);                    \
        break;
#define FOUR_WIDTHS(first) WIDTH(first) WIDTH((first) + 1) WIDTH((first) + 2) WIDTH((first) + 3)

bool hyb_list_decode(list_entry entry, const uint8_t *list, uint32_t count, uint64_t *values) {
    uint8_t marks[UPPER_BITS + 8], *end = marks;
    for (uint32_t at = 0; at < UPPER_BITS; at += 64)
        end = list_ones(load64(list + at / 8), at, end);
    if (end != marks + count) return false;
    uint32_t done = 0;
    switch (entry.width) {
        FOUR_WIDTHS(0) FOUR_WIDTHS(4) FOUR_WIDTHS(8) FOUR_WIDTHS(12) default : break;
    }
    for (; done < count; done++)
        values[done] = entry.base + value_at(list, marks, done, entry.width);
    return true;
}
