#include "format/sparse.h"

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

bool hyb_list_decode(list_entry entry, const uint8_t *list, uint32_t count, uint64_t *values) {
    uint32_t present = 0;
    for (uint32_t at = 0; at < UPPER_BYTES; at += 8) present += count_ones(load64(list + at));
    if (present != count) return false;

    uint32_t i = 0;
    for (uint32_t at = 0; at < UPPER_BYTES; at += 8) {
        for (uint64_t word = load64(list + at); word && i < count; word &= word - 1, i++) {
            const uint64_t upper = at * 8 + lowest_one(word) - i;
            const uint64_t lower = load64(list + lower_offset(i, entry.width));
            values[i] = entry.base + (upper << entry.width | lower_bits(lower, i, entry.width));
        }
    }
    return i == count;
}
