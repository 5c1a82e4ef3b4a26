/* The writer's kernel for AVX2. */
#include "writer/kernels/byte_table.h"
#include "writer/kernels/x86.h"

/* Looks up the ones of each nibble. */
ALWAYS_INLINE __m256i ones_per_word(__m256i v) {
    const __m256i table =
        _mm256_broadcastsi128_si256(_mm_set_epi64x(0x0403030203020201, 0x0302020102010100));
    const __m256i nibble = _mm256_set1_epi8(0x0f);
    const __m256i low = _mm256_shuffle_epi8(table, _mm256_and_si256(v, nibble));
    const __m256i high =
        _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16(v, 4), nibble));
    return _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

#define KERNEL hyb_writer_avx2
#include "writer/kernels/encode.h"
