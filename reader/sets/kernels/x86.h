/* The primitives that AVX2 and AVX-512 share. */
#ifndef HYB_READER_SETS_KERNELS_X86_H
#define HYB_READER_SETS_KERNELS_X86_H

#include <immintrin.h>

#include "reader/sets/kernels/primitives.h"

ALWAYS_INLINE bool list_has(const uint8_t *list, uint32_t size, uint8_t entry) {
    const __m256i equal =
        _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)list), _mm256_set1_epi8((char)entry));
    return _bzhi_u32((uint32_t)_mm256_movemask_epi8(equal), size);
}

/* The string instruction that marks each byte of one string that the other has. */
ALWAYS_INLINE uint32_t listed_in_list(const uint8_t *a, uint32_t a_size, const uint8_t *b,
                                      uint32_t b_size) {
    return (uint32_t)_mm_cvtsi128_si32(_mm_cmpestrm(
        _mm_loadu_si128((const void *)b), (int)b_size, _mm_loadu_si128((const void *)a),
        (int)a_size, _SIDD_UBYTE_OPS | _SIDD_CMP_EQUAL_ANY | _SIDD_BIT_MASK));
}

#endif
