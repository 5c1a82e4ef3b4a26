/* Listing the ones of a word by table, eight bits at a time and with no branch. */
#ifndef HYB_FORMAT_BYTE_TABLE_H
#define HYB_FORMAT_BYTE_TABLE_H

#include "format/bits.h"

/* Entry b lists the ones of byte b: bit i, if set, goes in the slot after the ones below it. */
#define SLOT(b, i)                                                                                 \
    ((uint64_t)((b) >> (i)&1) * (i) << 8 * __builtin_popcount((b) & ((1 << (i)) - 1)))
#define ENTRY(b)                                                                                   \
    (SLOT(b, 1) | SLOT(b, 2) | SLOT(b, 3) | SLOT(b, 4) | SLOT(b, 5) | SLOT(b, 6) | SLOT(b, 7))
#define ENTRIES4(b) ENTRY(b), ENTRY((b) + 1), ENTRY((b) + 2), ENTRY((b) + 3)
#define ENTRIES16(b) ENTRIES4(b), ENTRIES4((b) + 4), ENTRIES4((b) + 8), ENTRIES4((b) + 12)
#define ENTRIES64(b) ENTRIES16(b), ENTRIES16((b) + 16), ENTRIES16((b) + 32), ENTRIES16((b) + 48)

static const uint64_t ones_of_byte[256] = {ENTRIES64(0), ENTRIES64(64), ENTRIES64(128),
                                           ENTRIES64(192)};

/* Appends `base` plus the position of each one, a byte each, and returns the new end. May touch 8
 * bytes past that. */
ALWAYS_INLINE uint8_t *list_ones(uint64_t word, uint32_t base, uint8_t *out) {
#ifdef __POPCNT__
    uint64_t bases = base * EACH_BYTE;
#pragma GCC unroll 8
    for (uint32_t at = 0; at < 64; at += 8, bases += 8 * EACH_BYTE) {
        const uint8_t byte = (uint8_t)(word >> at);
        store64(out, ones_of_byte[byte] + bases);
        out += count_ones(byte);
    }
    return out;
#else
    const uint64_t sums = ones_per_byte(word) * EACH_BYTE;
#pragma GCC unroll 8
    for (uint32_t at = 0; at < 64; at += 8)
        store64(out + (uint8_t)(sums << 8 >> at),
                ones_of_byte[(uint8_t)(word >> at)] + (base + at) * EACH_BYTE);
    return out + (sums >> 56);
#endif
}

#endif
