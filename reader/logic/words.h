/* Select within a few words of plain bits. */
#ifndef HYB_READER_LOGIC_WORDS_H
#define HYB_READER_LOGIC_WORDS_H

#include "format/bits.h"

ALWAYS_INLINE uint32_t ones_in_words(const uint8_t *bits, uint32_t words) {
    uint32_t ones = 0;
    for (size_t i = 0; i < words; i++) ones += count_ones(load64(bits + i * 8));
    return ones;
}

/* Steps over the next `words` words if the k-th `bit` lies beyond them. */
ALWAYS_INLINE void skip_words(const uint8_t *bits, uint32_t words, bool bit, uint32_t *at,
                              uint32_t *k) {
    const uint32_t ones = ones_in_words(bits + *at, words);
    const uint32_t found = bit ? ones : words * 64 - ones;
    const bool beyond = *k >= found;
    *at += pick32(beyond, words * 8, 0);
    *k -= pick32(beyond, found, 0);
}

/* The position of the k-th `bit` in 4 or 8 words, by bisection. */
ALWAYS_INLINE uint32_t select_in_words(const uint8_t *bits, uint32_t words, uint32_t k, bool bit) {
    uint32_t at = 0;
    if (words == 8) skip_words(bits, 4, bit, &at, &k);
    skip_words(bits, 2, bit, &at, &k);
    skip_words(bits, 1, bit, &at, &k);
    return at * 8 + select_in_word(load64(bits + at) ^ word_of(!bit), k % 64);
}

#endif
