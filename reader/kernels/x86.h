/* Helpers and primitives that the AVX2 and AVX-512 kernels share. */
#ifndef HYB_READER_KERNELS_X86_H
#define HYB_READER_KERNELS_X86_H

#include <immintrin.h>

#include "reader/kernels/primitives.h"

ALWAYS_INLINE __m256i load256(const void *at) { return _mm256_loadu_si256(at); }
ALWAYS_INLINE __m256i splat8(uint32_t value) { return _mm256_set1_epi8((char)value); }
ALWAYS_INLINE __m256i splat16(uint32_t value) { return _mm256_set1_epi16((int16_t)value); }
ALWAYS_INLINE __m256i splat32(uint32_t value) { return _mm256_set1_epi32((int32_t)value); }
ALWAYS_INLINE uint32_t byte_signs(__m256i v) { return (uint32_t)_mm256_movemask_epi8(v); }

#define LANE_NUMBERS                                                                               \
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25,  \
        26, 27, 28, 29, 30, 31

/* The second row is zeros, so that an index can choose to subtract nothing. */
static const uint8_t lane_numbers8[2][32] = {{LANE_NUMBERS}};
static const uint16_t lane_numbers16[2][32] = {{LANE_NUMBERS}};

/* The sum of the low halves of four 64-bit lanes. */
ALWAYS_INLINE uint32_t sum_lanes64(__m256i v) {
    const __m128i half = _mm_add_epi32(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(half, _mm_unpackhi_epi64(half, half)));
}

ALWAYS_INLINE uint32_t sum_lanes32(__m256i v) {
    return sum_lanes64(_mm256_add_epi32(v, _mm256_srli_epi64(v, 32)));
}

/* A mask of a block's bits at and above `position`: shifts of 64 or more give zero. */
ALWAYS_INLINE __m256i bits_from(uint32_t position) {
    const __m256i shifts =
        _mm256_subs_epu16(_mm256_set1_epi64x(position), _mm256_setr_epi64x(0, 64, 128, 192));
    return _mm256_sllv_epi64(splat8(0xff), shifts);
}

ALWAYS_INLINE __m256i bits_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    const __m256i unwanted =
        _mm256_xor_si256(bits_from(position), splat32((uint32_t)word_of(upwards)));
    return _mm256_andnot_si256(unwanted, load256(bits));
}

/* Lane i of `before` has the sought bits before the i-th word from the end. The least of what those
 * leave of k names the word, and of equal ones the first lane wins, which skips the words that have
 * none. */
ALWAYS_INLINE uint32_t select_by_totals(const uint8_t *bits, uint32_t words, __m128i before,
                                        uint32_t k, bool bit) {
    const uint32_t least = (uint32_t)_mm_cvtsi128_si32(
        _mm_minpos_epu16(_mm_sub_epi16(_mm_set1_epi16((int16_t)k), before)));
    const size_t word = ~(least >> 16) % words;
    return (uint32_t)word * 64 +
           select_in_word(load64(bits + word * 8) ^ word_of(!bit), least % 64);
}

ALWAYS_INLINE uint32_t bit_of_each_byte(const uint8_t *bytes, uint32_t which) {
    return byte_signs(_mm256_slli_epi16(load256(bytes), (int)(7 - which)));
}

/* One bit per byte: whether a's is at most b's. */
ALWAYS_INLINE uint32_t at_most8(__m256i a, __m256i b) {
    return byte_signs(_mm256_cmpeq_epi8(_mm256_min_epu8(a, b), a));
}

ALWAYS_INLINE uint32_t entries_out_of_order(const uint8_t *list, uint32_t count, uint32_t stride) {
    return _bzhi_u32(at_most8(load256(list + stride), load256(list)) << stride, count);
}

/* One bit per 16-bit entry: whether it is above `limit`, after adding the entry before it... */
ALWAYS_INLINE uint32_t marks_above16(const uint8_t *list, bool runs, uint32_t limit);
/* ...or after taking its number away. */
ALWAYS_INLINE uint32_t entries_above16(const uint8_t *list, bool runs, uint32_t limit);

/* A run ends at its total plus the one before. */
ALWAYS_INLINE uint32_t marks_below(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                   uint32_t position) {
    static const int64_t if_runs[2][4] = {{0}, {-256, -1, -1, -1}};
    if (wide) return lanes_before(marks_above16(list, runs, position - 1), count);
    const __m256i before = _mm256_and_si256(load256(list - 1), load256(if_runs[runs]));
    return lanes_before(at_most8(splat8(position), _mm256_add_epi8(load256(list), before)), count);
}

/* What a block's list flips in the 64 bits from a position on: each mark shifts a one, or for runs
 * all ones, by its distance. A shift of 64 or more gives zero. A listed position that lies behind
 * wraps round, and can only land past the end of the block. */
#define OWN_FLIPS
ALWAYS_INLINE uint64_t flips_from(const uint8_t *list, uint32_t count, bool runs,
                                  uint32_t position) {
    static const int64_t if_runs[2][4] = {{0}, {-256, -1, -1, -1}};
    const __m256i of_runs = _mm256_set1_epi64x((int64_t)word_of(runs)), at = splat8(position);
    const __m256i marks =
        _mm256_add_epi8(load256(list), _mm256_and_si256(load256(list - 1), load256(if_runs[runs])));
    const __m256i past = _mm256_cmpgt_epi8(load256(lane_numbers8[0]), splat8(count - 1));
    const __m256i shifts = _mm256_or_si256(
        _mm256_sub_epi8(_mm256_max_epu8(marks, _mm256_and_si256(at, of_runs)), at), past);
    const __m256i seed = _mm256_or_si256(of_runs, _mm256_set1_epi64x(1));
    __m256i flips = _mm256_setzero_si256();
#pragma GCC unroll 8
    for (int32_t byte = 0; byte < 8; byte++) {
        const __m256i each =
            _mm256_and_si256(_mm256_srli_epi64(shifts, 8 * byte), _mm256_set1_epi64x(0xff));
        flips = _mm256_xor_si256(flips, _mm256_sllv_epi64(seed, each));
    }
    const __m128i half =
        _mm_xor_si128(_mm256_castsi256_si128(flips), _mm256_extracti128_si256(flips, 1));
    return (uint64_t)_mm_cvtsi128_si64(_mm_xor_si128(half, _mm_unpackhi_epi64(half, half)));
}

/* Position i less i is the number of unlisted ones before it. */
ALWAYS_INLINE uint32_t find_entry(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                  bool odd, uint32_t k) {
    const uint32_t above =
        wide ? entries_above16(list, runs, k)
             : ~at_most8(_mm256_sub_epi8(load256(list), load256(lane_numbers8[runs])), splat8(k));
    return lanes_before(above & eligible_entries(runs, odd), count);
}

#endif
