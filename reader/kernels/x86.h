/* Helpers and primitives that the AVX2 and AVX-512 kernels share. */
#ifndef HYB_READER_KERNELS_X86_H
#define HYB_READER_KERNELS_X86_H

#include <immintrin.h>

#include "reader/kernels/primitives.h"

enum { DECODE_ALL_WAYS = true };

ALWAYS_INLINE __m256i load256(const void *at) { return _mm256_loadu_si256(at); }
ALWAYS_INLINE __m256i splat8(uint32_t value) { return _mm256_set1_epi8((char)value); }
ALWAYS_INLINE __m256i splat16(uint32_t value) { return _mm256_set1_epi16((int16_t)value); }
ALWAYS_INLINE __m256i splat32(uint32_t value) { return _mm256_set1_epi32((int32_t)value); }
ALWAYS_INLINE uint32_t byte_signs(__m256i v) { return (uint32_t)_mm256_movemask_epi8(v); }

static const uint8_t lane_numbers8[32] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                          11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                          22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
static const uint16_t lane_numbers16[32] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                            11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                            22, 23, 24, 25, 26, 27, 28, 29, 30, 31};

/* The sum of the low halves of four 64-bit lanes. */
ALWAYS_INLINE uint32_t sum_lanes64(__m256i v) {
    const __m128i half = _mm_add_epi32(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(half, _mm_unpackhi_epi64(half, half)));
}

ALWAYS_INLINE uint32_t sum_lanes32(__m256i v) {
    return sum_lanes64(_mm256_add_epi32(v, _mm256_srli_epi64(v, 32)));
}

ALWAYS_INLINE uint32_t sum_bytes(__m256i v) {
    return sum_lanes64(_mm256_sad_epu8(v, _mm256_setzero_si256()));
}

/* Each 128-bit half filled with its own last 16-bit lane. */
ALWAYS_INLINE __m256i last_of_halves16(__m256i v) {
    return _mm256_shuffle_epi8(v, splat16(0x0f0e));
}

/* Running sums over sixteen 16-bit lanes: within 64 bits, within 128, then across. */
ALWAYS_INLINE __m256i running_sums16(__m256i v) {
    const __m256i lane3_to_upper =
        _mm256_setr_epi64x(-1, 0x0706070607060706, -1, 0x0706070607060706);
    v = _mm256_add_epi16(v, _mm256_slli_epi64(v, 16));
    v = _mm256_add_epi16(v, _mm256_slli_epi64(v, 32));
    v = _mm256_add_epi16(v, _mm256_shuffle_epi8(v, lane3_to_upper));
    const __m256i last = last_of_halves16(v);
    return _mm256_add_epi16(v, _mm256_permute2x128_si256(last, last, 0x08));
}

/* A mask of a block's bits at and above `position`: shifts of 64 or more give zero. */
ALWAYS_INLINE __m256i bits_from(uint32_t position) {
    const __m256i shifts =
        _mm256_subs_epu16(_mm256_set1_epi64x(position), _mm256_setr_epi64x(0, 64, 128, 192));
    return _mm256_sllv_epi64(splat8(0xff), shifts);
}

ALWAYS_INLINE __m256i bits_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    const __m256i wanted =
        _mm256_xor_si256(bits_from(position), splat32((uint32_t)word_of(!upwards)));
    return _mm256_and_si256(load256(bits), wanted);
}

ALWAYS_INLINE uint32_t superblocks_reached(const uint8_t *headers, uint32_t start, uint32_t shift,
                                           uint32_t k, bool bit) {
    /* One shuffle gathers the eight ranks; their order does not matter to a count. */
    const __m256i ones = _mm256_castps_si256(_mm256_shuffle_ps(
        _mm256_castsi256_ps(load256(headers)), _mm256_castsi256_ps(load256(headers + 32)), 0x88));
    const __m256i starts = _mm256_sll_epi32(_mm256_setr_epi32(0, 1, 4, 5, 2, 3, 6, 7),
                                            _mm_cvtsi32_si128((int32_t)shift));
    const __m256i left = bit ? _mm256_sub_epi32(splat32(k), ones)
                             : _mm256_add_epi32(_mm256_sub_epi32(splat32(k - start), starts), ones);
    return SEARCH_WINDOW - count_ones((uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(left)));
}

/* Lane i holds boundaries 2i and 2i + 1, which open and close an odd run. Running sums of those
 * runs give the totals of the odd runs, and what is left of each boundary those of the even. */
ALWAYS_INLINE found_run find_run_in_pairs(__m256i opens, __m256i closes, uint32_t count, bool odd,
                                          uint32_t k) {
    const __m256i lengths = _mm256_sub_epi16(closes, opens);
    const __m256i odd_totals = running_sums16(lengths);
    const __m256i even_totals = _mm256_sub_epi16(closes, odd_totals);
    const __m256i is_odd = splat32((uint32_t)word_of(odd));
    const __m256i sought = _mm256_blendv_epi8(even_totals, odd_totals, is_odd);
    uint16_t others[16];
    _mm256_storeu_si256((void *)others, _mm256_blendv_epi8(_mm256_sub_epi16(odd_totals, lengths),
                                                           even_totals, is_odd));
    /* A lane has two bits in the mask, one for each of its runs. */
    const uint32_t past = byte_signs(_mm256_cmpgt_epi16(sought, splat16(k)));
    const uint32_t run = lanes_before(past & (0x55555555U << odd), count);
    return (found_run){run, others[run / 2 % 16]};
}

ALWAYS_INLINE found_run find_run8(const uint8_t *list, uint32_t count, bool odd, uint32_t k) {
    const __m256i pairs = load256(list);
    return find_run_in_pairs(_mm256_and_si256(pairs, splat16(0xff)), _mm256_srli_epi16(pairs, 8),
                             count, odd, k);
}

ALWAYS_INLINE found_run find_run16(const uint8_t *list, uint32_t count, bool odd, uint32_t k) {
    /* Even entries to the low 64 bits of each half, odd ones to the high, then halves in order. */
    const __m256i split = _mm256_setr_epi64x(0x0d0c090805040100, 0x0f0e0b0a07060302,
                                             0x0d0c090805040100, 0x0f0e0b0a07060302);
    const __m256i front = _mm256_shuffle_epi8(load256(list), split);
    const __m256i back = _mm256_shuffle_epi8(load256(list + 32), split);
    return find_run_in_pairs(_mm256_permute4x64_epi64(_mm256_unpacklo_epi64(front, back), 0xd8),
                             _mm256_permute4x64_epi64(_mm256_unpackhi_epi64(front, back), 0xd8),
                             count, odd, k);
}

/* One bit per byte: whether a's is at most b's. */
ALWAYS_INLINE uint32_t at_most8(__m256i a, __m256i b) {
    return byte_signs(_mm256_cmpeq_epi8(_mm256_min_epu8(a, b), a));
}

ALWAYS_INLINE uint32_t count_below8(const uint8_t *list, uint32_t count, uint32_t position) {
    return lanes_before(at_most8(splat8(position), load256(list)), count);
}

/* Entry i less i is the number of unlisted positions before it. */
ALWAYS_INLINE uint32_t count_skipped8(const uint8_t *list, uint32_t count, uint32_t k) {
    const __m256i unlisted = _mm256_sub_epi8(load256(list), load256(lane_numbers8));
    return lanes_before(~at_most8(unlisted, splat8(k)), count);
}

ALWAYS_INLINE bool is_increasing8(const uint8_t *list, uint32_t count) {
    return !_bzhi_u32(at_most8(load256(list + 1), load256(list)) << 1, count);
}

#endif
