/* The writer's kernel for AVX-512. */
#include <immintrin.h>

#include "format/bytes.h"

ALWAYS_INLINE __m256i ones_per_word(__m256i v) { return _mm256_popcnt_epi64(v); }

#include "writer/kernels/x86.h"

/* Keeps those of the numbers from base to base + 63 whose bit is set. */
ALWAYS_INLINE uint8_t *list_ones(uint64_t word, uint32_t base, uint8_t *out) {
    const __m512i numbers = _mm512_setr_epi64(
        0x0706050403020100, 0x0f0e0d0c0b0a0908, 0x1716151413121110, 0x1f1e1d1c1b1a1918,
        0x2726252423222120, 0x2f2e2d2c2b2a2928, 0x3736353433323130, 0x3f3e3d3c3b3a3938);
    const __m512i kept =
        _mm512_maskz_compress_epi8(word, _mm512_add_epi8(numbers, _mm512_set1_epi8((char)base)));
    _mm256_storeu_si256((void *)out, _mm512_castsi512_si256(kept));
    return out + count_ones(word);
}

#define KERNEL hyb_writer_avx512
#include "writer/kernels/encode.h"
