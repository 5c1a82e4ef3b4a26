/* Counting, finding and copying bits in 64-bit words. */
#ifndef HYB_FORMAT_BITS_H
#define HYB_FORMAT_BITS_H

#include "format/bytes.h"

#define EACH_BYTE UINT64_C(0x0101010101010101)
#define EACH_LANE16 UINT64_C(0x0001000100010001)

ALWAYS_INLINE uint64_t word_of(bool bit) { return (uint64_t)0 - bit; }

/* A mask of the lowest `count` bits, for count < 64. */
ALWAYS_INLINE uint64_t low_mask(uint32_t count) { return (UINT64_C(1) << count) - 1; }

/* Like ?:, for conditions that no branch predictor could learn. The empty asm makes the compiler
 * compute both values first, which leaves it no reason to branch. */
#define DEFINE_PICK(bits)                                                                          \
    ALWAYS_INLINE uint##bits##_t pick##bits(bool condition, uint##bits##_t yes,                    \
                                            uint##bits##_t no) {                                   \
        if (!__builtin_constant_p(condition)) __asm__("" : "+r"(yes), "+r"(no));                   \
        return __builtin_expect_with_probability(condition, 1, 0.5) ? yes : no;                    \
    }

DEFINE_PICK(32)
DEFINE_PICK(64)

/* Hides where a value came from, so that the compiler neither branches on it nor packs it into a
 * vector. */
ALWAYS_INLINE uint64_t in_register(uint64_t value) {
    __asm__("" : "+r"(value));
    return value;
}

/* Each byte of the result is the number of ones in that byte of the word. */
ALWAYS_INLINE uint64_t ones_per_byte(uint64_t word) {
    word -= (word >> 1) & (0x55 * EACH_BYTE);
    word = (word & (0x33 * EACH_BYTE)) + ((word >> 2) & (0x33 * EACH_BYTE));
    return (word + (word >> 4)) & (0x0f * EACH_BYTE);
}

ALWAYS_INLINE uint32_t count_ones(uint64_t word) {
#if defined(__POPCNT__) || defined(__aarch64__)
    return (uint32_t)__builtin_popcountll(word);
#else
    /* Without the instruction, the builtin is a slow library call. */
    return (uint32_t)((ones_per_byte(word) * EACH_BYTE) >> 56);
#endif
}

ALWAYS_INLINE uint32_t ones_in_words(const uint8_t *bits, uint32_t words) {
    uint32_t ones = 0;
    for (size_t i = 0; i < words; i++) ones += count_ones(load64(bits + i * 8));
    return ones;
}

/* The word must not be zero. */
ALWAYS_INLINE uint32_t lowest_one(uint64_t word) { return (uint32_t)__builtin_ctzll(word); }

ALWAYS_INLINE uint32_t bit_width(uint64_t value) {
    return value ? 64 - (uint32_t)__builtin_clzll(value) : 0;
}

ALWAYS_INLINE bool bit_in_bytes(const uint8_t *bytes, uint32_t position) {
    return (bytes[position / 8] >> (position % 8)) & 1;
}

ALWAYS_INLINE void set_bit(uint64_t *words, uint64_t position) {
    words[position / 64] |= UINT64_C(1) << (position % 64);
}

/* Marks each bit that differs from the one before it; `before` precedes bit 0. */
ALWAYS_INLINE uint64_t boundaries_of(uint64_t word, bool before) {
    return word ^ (word << 1 | before);
}

/* A mask of a word's bits from `first` on, and one of those up to and with `last`. */
ALWAYS_INLINE uint64_t mask_from(uint64_t first) { return UINT64_MAX << first % 64; }
ALWAYS_INLINE uint64_t mask_through(uint64_t last) { return UINT64_MAX >> (63 - last % 64); }

/* Sets the bits from `first` through `last`, or flips them. */
ALWAYS_INLINE void paint_run(uint64_t *words, uint64_t first, uint64_t last, bool flip) {
    uint64_t mask = mask_from(first);
    for (uint64_t i = first / 64; i < last / 64; i++, mask = UINT64_MAX)
        words[i] = flip ? words[i] ^ mask : words[i] | mask;
    mask &= mask_through(last);
    words[last / 64] = flip ? words[last / 64] ^ mask : words[last / 64] | mask;
}

/* The next two extend a vector of `length` bits by `count`. They need the rest of its last word to
 * be zero, leave it so, and need nothing of the words beyond. */
void hyb_bits_append_run(uint64_t *words, uint64_t length, bool bit, uint64_t count);
void hyb_bits_append(uint64_t *words, uint64_t length, const uint64_t *from, uint64_t start,
                     uint64_t count);

#endif
