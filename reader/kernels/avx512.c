/* The kernel for AVX-512 as of Ice Lake and Zen 4: 32 lanes of 16 bits in one register, and loads
 * under a mask. */
#include "reader/kernels/pdep.h"
#include "reader/kernels/x86.h"

ALWAYS_INLINE __m512i load512(const void *at) { return _mm512_loadu_si512(at); }
ALWAYS_INLINE __m512i wide_splat16(uint32_t value) { return _mm512_set1_epi16((int16_t)value); }
ALWAYS_INLINE uint32_t first_lanes(uint32_t count) { return _bzhi_u32(UINT32_MAX, count); }

ALWAYS_INLINE uint32_t wide_sum_lanes32(__m512i v) {
    return sum_lanes32(
        _mm256_add_epi32(_mm512_castsi512_si256(v), _mm512_extracti64x4_epi64(v, 1)));
}

ALWAYS_INLINE uint32_t above16(__m512i v, uint32_t limit) {
    return _mm512_cmpgt_epi16_mask(v, wide_splat16(limit));
}

ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    return sum_lanes64(_mm256_popcnt_epi64(bits_beside(bits, position, upwards)));
}

/* Ones and sizes share each 32-bit lane, so one sum across gives both. */
ALWAYS_INLINE block_sums sum_block_headers(const uint8_t *headers, uint32_t count) {
    const __m512i kept = _mm512_maskz_loadu_epi16(first_lanes(count), headers);
    const __m512i ones = _mm512_and_si512(kept, wide_splat16(BLOCK_ONES_MASK));
    const __m512i sizes = _mm512_srli_epi16(kept, BLOCK_SIZE_AT);
    const uint32_t both = wide_sum_lanes32(
        _mm512_add_epi32(_mm512_unpacklo_epi16(ones, sizes), _mm512_unpackhi_epi16(ones, sizes)));
    return (block_sums){both & UINT16_MAX, both >> 16};
}

/* A multiplication sums within each 64 bits; three shifts then carry those totals along. */
ALWAYS_INLINE uint32_t blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    const __m512i zero = _mm512_setzero_si512();
    const __m512i ones = _mm512_and_si512(load512(headers), wide_splat16(BLOCK_ONES_MASK));
    const __m512i sought = bit ? ones : _mm512_sub_epi16(wide_splat16(BLOCK_BITS), ones);
    const __m512i within = _mm512_mullo_epi64(sought, wide_splat16(1));
    const __m512i own = _mm512_shuffle_epi8(
        within, _mm512_broadcast_i32x4(_mm_set_epi64x(0x0f0e0f0e0f0e0f0e, 0x0706070607060706)));
    __m512i totals = _mm512_add_epi16(own, _mm512_alignr_epi64(own, zero, 7));
    totals = _mm512_add_epi16(totals, _mm512_alignr_epi64(totals, zero, 6));
    totals = _mm512_add_epi16(totals, _mm512_alignr_epi64(totals, zero, 4));
    return lanes_before(above16(_mm512_add_epi16(totals, _mm512_sub_epi16(within, own)), k), 32);
}

ALWAYS_INLINE uint32_t midpoints_passed(const uint8_t *counts, uint32_t count, uint32_t k,
                                        bool bit) {
    /* Loading no more than is needed can spare a cache line. */
    const __m512i ones = count > 16 ? load512(counts) : _mm512_zextsi256_si512(load256(counts));
    const __m512i midpoints = _mm512_add_epi16(
        _mm512_slli_epi16(load512(lane_numbers16), BLOCK_SHIFT + 1), wide_splat16(BLOCK_BITS));
    return lanes_before(above16(bit ? ones : _mm512_sub_epi16(midpoints, ones), k), count);
}

ALWAYS_INLINE uint32_t count_below16(const uint8_t *list, uint32_t count, uint32_t position) {
    return lanes_before(above16(load512(list), position - 1), count);
}

/* Entry i less i is the number of unlisted positions before it. */
ALWAYS_INLINE uint32_t count_skipped16(const uint8_t *list, uint32_t count, uint32_t k) {
    return lanes_before(above16(_mm512_sub_epi16(load512(list), load512(lane_numbers16)), k),
                        count);
}

/* Each boundary's distance to the position, added and subtracted by turns. */
ALWAYS_INLINE uint32_t flipped_in_runs8(const uint8_t *list, uint32_t count, uint32_t position) {
    const __m256i rest =
        _mm256_maskz_subs_epu8(first_lanes(count), splat8(position), load256(list));
    return sum_bytes(_mm256_maddubs_epi16(rest, splat16(0xff01)));
}

ALWAYS_INLINE uint32_t flipped_in_runs16(const uint8_t *list, uint32_t count, uint32_t position) {
    const __m512i rest =
        _mm512_maskz_subs_epu16(first_lanes(count), wide_splat16(position), load512(list));
    return wide_sum_lanes32(_mm512_madd_epi16(rest, _mm512_set1_epi32((int32_t)0xffff0001)));
}

#define KERNEL hyb_reader_avx512
#include "reader/logic/instantiate.h"
