/* The primitives for AVX2, where 32 lanes of 16 bits take two registers. */
#ifndef HYB_READER_KERNELS_AVX2_H
#define HYB_READER_KERNELS_AVX2_H

#include "reader/kernels/x86.h"

/* Loading from `count` bytes before the middle gives a mask of the first `count` bytes. */
static const int64_t sliding_mask[16]
    __attribute__((aligned(64))) = {-1, -1, -1, -1, -1, -1, -1, -1};

/* The 32 bytes at `offset` of a list, with those past the list's first `size` cleared. */
ALWAYS_INLINE __m256i keep_first(__m256i v, uint32_t offset, uint32_t size) {
    return _mm256_and_si256(v, load256((const uint8_t *)sliding_mask + 64 + offset - size));
}

/* One bit per 16-bit lane of two comparisons; packing interleaves their halves. */
ALWAYS_INLINE uint32_t lane_signs16(__m256i front, __m256i back) {
    return byte_signs(_mm256_permute4x64_epi64(_mm256_packs_epi16(front, back), 0xd8));
}

ALWAYS_INLINE uint32_t above16(__m256i front, __m256i back, uint32_t limit) {
    return lane_signs16(_mm256_cmpgt_epi16(front, splat16(limit)),
                        _mm256_cmpgt_epi16(back, splat16(limit)));
}

/* Looks up the ones of each nibble. */
ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    const __m256i table = _mm256_setr_epi64x(0x0302020102010100, 0x0403030203020201,
                                             0x0302020102010100, 0x0403030203020201);
    const __m256i v = bits_beside(bits, position, upwards), nibble = splat8(0x0f);
    return sum_bytes(_mm256_add_epi8(
        _mm256_shuffle_epi8(table, _mm256_and_si256(v, nibble)),
        _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16(v, 4), nibble))));
}

ALWAYS_INLINE __m256i ones_of_headers(__m256i headers) {
    return _mm256_and_si256(headers, splat16(BLOCK_ONES_MASK));
}

/* Ones and sizes share each 32-bit lane, so one sum across gives both. */
ALWAYS_INLINE block_sums sum_block_headers(const uint8_t *headers, uint32_t count) {
    const __m256i front = keep_first(load256(headers), 0, 2 * count);
    const __m256i back = keep_first(load256(headers + 32), 32, 2 * count);
    const __m256i ones = _mm256_add_epi16(ones_of_headers(front), ones_of_headers(back));
    const __m256i sizes = _mm256_add_epi16(_mm256_srli_epi16(front, BLOCK_SIZE_AT),
                                           _mm256_srli_epi16(back, BLOCK_SIZE_AT));
    const uint32_t both = sum_lanes32(
        _mm256_add_epi32(_mm256_unpacklo_epi16(ones, sizes), _mm256_unpackhi_epi16(ones, sizes)));
    return (block_sums){both & UINT16_MAX, both >> 16};
}

ALWAYS_INLINE __m256i running_totals(const uint8_t *headers, bool bit) {
    const __m256i ones = ones_of_headers(load256(headers));
    return running_sums16(bit ? ones : _mm256_sub_epi16(splat16(BLOCK_BITS), ones));
}

ALWAYS_INLINE uint32_t blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    const __m256i front = running_totals(headers, bit);
    const __m256i carry = _mm256_permute4x64_epi64(last_of_halves16(front), 0xff);
    const __m256i back = _mm256_add_epi16(running_totals(headers + 32, bit), carry);
    return lanes_before(above16(front, back, k), 32);
}

ALWAYS_INLINE __m256i sought_at_midpoints(const uint8_t *counts, size_t first, bool bit) {
    const __m256i ones = load256(counts + 2 * first);
    const __m256i midpoints = _mm256_add_epi16(
        _mm256_slli_epi16(load256(lane_numbers16 + first), BLOCK_SHIFT + 1), splat16(BLOCK_BITS));
    return bit ? ones : _mm256_sub_epi16(midpoints, ones);
}

ALWAYS_INLINE uint32_t midpoints_passed(const uint8_t *counts, uint32_t count, uint32_t k,
                                        bool bit) {
    const __m256i front = sought_at_midpoints(counts, 0, bit);
    /* Loading no more than is needed can spare a cache line. */
    const __m256i back = count > 16 ? sought_at_midpoints(counts, 16, bit) : front;
    return lanes_before(above16(front, back, k), count);
}

ALWAYS_INLINE uint32_t count_below16(const uint8_t *list, uint32_t count, uint32_t position) {
    return lanes_before(above16(load256(list), load256(list + 32), position - 1), count);
}

/* Entry i less i is the number of unlisted positions before it. */
ALWAYS_INLINE uint32_t count_skipped16(const uint8_t *list, uint32_t count, uint32_t k) {
    return lanes_before(above16(_mm256_sub_epi16(load256(list), load256(lane_numbers16)),
                                _mm256_sub_epi16(load256(list + 32), load256(lane_numbers16 + 16)),
                                k),
                        count);
}

/* Each boundary's distance to the position, added and subtracted by turns. */
ALWAYS_INLINE uint32_t flipped_in_runs8(const uint8_t *list, uint32_t count, uint32_t position) {
    const __m256i rest = keep_first(_mm256_subs_epu8(splat8(position), load256(list)), 0, count);
    return sum_bytes(_mm256_maddubs_epi16(rest, splat16(0xff01)));
}

ALWAYS_INLINE uint32_t flipped_in_runs16(const uint8_t *list, uint32_t count, uint32_t position) {
    const __m256i at = splat16(position);
    const __m256i front = keep_first(_mm256_subs_epu16(at, load256(list)), 0, 2 * count);
    const __m256i back = keep_first(_mm256_subs_epu16(at, load256(list + 32)), 32, 2 * count);
    const __m256i signs = splat32(0xffff0001);
    return sum_lanes32(
        _mm256_add_epi32(_mm256_madd_epi16(front, signs), _mm256_madd_epi16(back, signs)));
}

#endif
