/* The writer's primitives that AVX2 and AVX-512 share. */
#ifndef HYB_WRITER_KERNELS_X86_H
#define HYB_WRITER_KERNELS_X86_H

#include "writer/kernels/primitives.h"

ALWAYS_INLINE list_steps steps_of(const uint8_t *list, uint32_t size) {
    (void)size;
    const __m256i steps = _mm256_subs_epu8(_mm256_loadu_si256((const void *)(list + 1)),
                                           _mm256_loadu_si256((const void *)list));
    return (list_steps){
        (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(steps, _mm256_setzero_si256())),
        (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(steps, _mm256_set1_epi8(1)))};
}

ALWAYS_INLINE uint32_t equal_headers(const uint16_t *headers, const uint8_t *stored) {
    const __m128i equal = _mm_cmpeq_epi16(_mm_loadu_si128((const void *)headers),
                                          _mm_loadu_si128((const void *)stored));
    return (uint32_t)_mm_movemask_epi8(_mm_packs_epi16(equal, _mm_setzero_si128()));
}

#endif
