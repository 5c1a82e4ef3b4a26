/* Counting bits with AVX2, for the reader's and the writer's kernels. */
#ifndef HYB_FORMAT_BITS_AVX2_H
#define HYB_FORMAT_BITS_AVX2_H

#include <immintrin.h>

#include "format/bytes.h"

/* Looks up the ones of each nibble. */
ALWAYS_INLINE __m256i ones_in_bytes(__m256i v) {
    const __m256i table = _mm256_setr_epi64x(0x0302020102010100, 0x0403030203020201,
                                             0x0302020102010100, 0x0403030203020201);
    const __m256i nibble = _mm256_set1_epi8(0x0f);
    const __m256i low = _mm256_shuffle_epi8(table, _mm256_and_si256(v, nibble));
    const __m256i high =
        _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16(v, 4), nibble));
    return _mm256_add_epi8(low, high);
}

ALWAYS_INLINE __m256i sum_per_word(__m256i bytes) {
    return _mm256_sad_epu8(bytes, _mm256_setzero_si256());
}
ALWAYS_INLINE __m256i ones_per_word(__m256i v) { return sum_per_word(ones_in_bytes(v)); }

#endif
