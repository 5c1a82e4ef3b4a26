/* The writer's kernel for AVX-512. */
#include "reader/sets/kernels/avx512.h"

ALWAYS_INLINE __m256i ones_per_word(__m256i v) { return _mm256_popcnt_epi64(v); }

#include "writer/kernels/x86.h"

ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, uint8_t *out) {
    _mm256_storeu_si256((void *)out, _mm512_castsi512_si256(numbers_of_ones(word, base)));
    return out + count_ones(word);
}

ALWAYS_INLINE __mmask8 first_lanes(size_t count) {
    return (__mmask8)_bzhi_u32(0xff, (uint32_t)min64(count, LANES));
}

/* A shift by 64 or more gives zero, so each word takes just its own marks. */
ALWAYS_INLINE void mark_upper(list_entry entry, const uint64_t *values, uint32_t count,
                              uint64_t *upper) {
    __m512i words[UPPER_BITS / 64] = {{0}};
    for (uint32_t i = 0; i < count; i += LANES) {
        const __mmask8 present = first_lanes(count - i);
        const lanes marks =
            (((lanes)_mm512_maskz_loadu_epi64(present, values + i) - entry.base) >> entry.width) +
            LANES_AT(counting) + i;
        for (uint32_t word = 0; word < COUNT_OF(words); word++)
            words[word] |= _mm512_maskz_sllv_epi64(present, _mm512_set1_epi64(1),
                                                   (__m512i)(marks - 64 * word));
    }
    for (uint32_t word = 0; word < COUNT_OF(words); word++)
        upper[word] = (uint64_t)_mm512_reduce_or_epi64(words[word]);
}

ALWAYS_INLINE size_t keep_apart(const uint64_t *firsts, const uint64_t *lasts, size_t count,
                                uint64_t *kept_firsts, uint64_t *kept_lasts) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i += LANES) {
        const __mmask8 present = first_lanes(count - i);
        const __m512i first = _mm512_maskz_loadu_epi64(present, firsts + i),
                      last = _mm512_maskz_loadu_epi64(present, lasts + i);
        const __mmask8 apart =
            _mm512_mask_cmpneq_epi64_mask(present, first, (__m512i)((lanes)last + 1));
        _mm512_storeu_si512(kept_firsts + kept, _mm512_mask_compress_epi64(first, apart, first));
        _mm512_storeu_si512(kept_lasts + kept, _mm512_mask_compress_epi64(last, apart, last));
        kept += count_ones(apart);
    }
    return kept;
}

#define KERNEL hyb_writer_avx512
#include "writer/kernels/instantiate.h"
