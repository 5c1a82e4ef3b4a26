/* The writer's kernel for AVX2. */
#include "reader/sets/kernels/avx2.h"
#include "format/bits_avx2.h"
#include "writer/kernels/common.h"

/* Compares the block with itself shifted by a bit, then sums both counts across at once. */
ALWAYS_INLINE uint32_t count_block(const uint64_t *words) {
    const __m256i bits = _mm256_loadu_si256((const void *)words);
    const __m256i carries = _mm256_srli_epi64(_mm256_permute4x64_epi64(bits, 0x90), 63);
    const __m256i changes =
        _mm256_xor_si256(bits, _mm256_or_si256(_mm256_slli_epi64(bits, 1), carries));
    const __m256i boundaries = _mm256_andnot_si256(_mm256_setr_epi64x(1, 0, 0, 0), changes);
    const __m256i both = _mm256_or_si256(
        ones_per_word(bits), _mm256_slli_epi64(ones_per_word(boundaries), BOUNDARIES_AT));
    const __m128i half =
        _mm_add_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(half, _mm_unpackhi_epi64(half, half)));
}

#define KERNEL hyb_writer_avx2
#include "writer/kernels/instantiate.h"
