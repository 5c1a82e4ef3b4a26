/* select_in_words by bisection, with scalar instructions. */
#ifndef HYB_READER_KERNELS_BISECT_H
#define HYB_READER_KERNELS_BISECT_H

#include "reader/kernels/primitives.h"

/* Steps over the next `words` words if the k-th `bit` lies beyond them. */
ALWAYS_INLINE void skip_words(const uint8_t *bits, uint32_t words, bool bit, uint32_t *at,
                              uint32_t *k) {
    const uint32_t ones = ones_in_words(bits + *at, words);
    const uint32_t found = bit ? ones : words * 64 - ones;
    const bool beyond = *k >= found;
    *at += pick32(beyond, words * 8, 0);
    *k -= pick32(beyond, found, 0);
}

ALWAYS_INLINE uint32_t select_in_words(const uint8_t *bits, uint32_t words, uint32_t k, bool bit) {
    uint32_t at = 0;
    if (words == 8) skip_words(bits, 4, bit, &at, &k);
    skip_words(bits, 2, bit, &at, &k);
    skip_words(bits, 1, bit, &at, &k);
    return at * 8 + select_in_word(load64(bits + at) ^ word_of(!bit), k % 64);
}

#endif
