/* The primitives for AVX2, where 32 lanes of 16 bits take two registers. */
#ifndef HYB_READER_KERNELS_AVX2_H
#define HYB_READER_KERNELS_AVX2_H

#include "format/bits_avx2.h"
#include "reader/kernels/x86.h"

/* One bit per 16-bit lane of two comparisons; packing interleaves their halves. */
ALWAYS_INLINE uint32_t above16(__m256i front, __m256i back, uint32_t limit) {
    const __m256i both = _mm256_packs_epi16(_mm256_cmpgt_epi16(front, splat16(limit)),
                                            _mm256_cmpgt_epi16(back, splat16(limit)));
    return byte_signs(_mm256_permute4x64_epi64(both, 0xd8));
}

ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    return sum_lanes64(ones_per_word(bits_beside(bits, position, upwards)));
}

/* Packing leaves the counts of words 0, 1, 4, 5, 2, 3, 6, 7. A shuffle gives each lane the count of
 * the word before its own, and running sums go from the last lane to the first. */
ALWAYS_INLINE uint32_t select_in_words(const uint8_t *bits, uint32_t words, uint32_t k, bool bit) {
    const __m256i flip = splat32((uint32_t)word_of(!bit));
    const __m256i front = ones_per_word(_mm256_xor_si256(load256(bits), flip));
    const __m256i back =
        words == 8 ? ones_per_word(_mm256_xor_si256(load256(bits + 32), flip)) : front;
    const __m256i both = _mm256_packus_epi32(front, back);
    const __m128i counts =
        _mm_packus_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
    __m128i before = _mm_shuffle_epi8(
        counts, words == 8
                    ? _mm_setr_epi16(0x0d0c, 0x0706, 0x0504, 0x0b0a, 0x0908, 0x0302, 0x0100, -1)
                    : _mm_setr_epi16(0x0908, 0x0302, 0x0100, -1, -1, -1, -1, -1));
    before = _mm_add_epi16(before, _mm_srli_si128(before, 2));
    before = _mm_add_epi16(before, _mm_srli_si128(before, 4));
    if (words == 8) before = _mm_add_epi16(before, _mm_srli_si128(before, 8));
    return select_by_totals(bits, words, before, k, bit);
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

ALWAYS_INLINE __m256i ones_of_headers(__m256i headers) {
    return _mm256_and_si256(headers, splat16(BLOCK_ONES_MASK));
}

/* Ones and sizes share each 32-bit lane, so one sum across gives both. */
ALWAYS_INLINE block_sums sum_headers(__m256i front, __m256i back, uint32_t count) {
    const __m256i ones = _mm256_add_epi16(ones_of_headers(front), ones_of_headers(back));
    const __m256i sizes = _mm256_add_epi16(_mm256_srli_epi16(front, BLOCK_SIZE_AT),
                                           _mm256_srli_epi16(back, BLOCK_SIZE_AT));
    const uint32_t both = sum_lanes32(
        _mm256_add_epi32(_mm256_unpacklo_epi16(ones, sizes), _mm256_unpackhi_epi16(ones, sizes)));
    return (block_sums){count, both & UINT16_MAX, both >> 16};
}

/* Loading from `count` lanes before the middle of the table gives a mask of that many. */
ALWAYS_INLINE block_sums sum_first_blocks(const uint8_t *headers, uint32_t count) {
    static const int64_t sliding[16] = {-1, -1, -1, -1, -1, -1, -1, -1};
    const uint8_t *const mask = (const uint8_t *)sliding + 64 - (size_t)count * BLOCK_HEADER_BYTES;
    return sum_headers(_mm256_and_si256(load256(headers), load256(mask)),
                       _mm256_and_si256(load256(headers + 32), load256(mask + 32)), count);
}

/* Each 128-bit half filled with its own last 16-bit lane. */
ALWAYS_INLINE __m256i last_of_halves(__m256i v) { return _mm256_shuffle_epi8(v, splat16(0x0f0e)); }

/* Running sums of the sought bits in 16 blocks: within 64 bits, within 128, then across. */
ALWAYS_INLINE __m256i running_totals(__m256i headers, bool bit) {
    const __m256i lane3_to_upper =
        _mm256_setr_epi64x(-1, 0x0706070607060706, -1, 0x0706070607060706);
    __m256i v = ones_of_headers(headers);
    if (!bit) v = _mm256_subs_epu16(splat16(BLOCK_BITS), v);
    v = _mm256_add_epi16(v, _mm256_slli_epi64(v, 16));
    v = _mm256_add_epi16(v, _mm256_slli_epi64(v, 32));
    v = _mm256_add_epi16(v, _mm256_shuffle_epi8(v, lane3_to_upper));
    const __m256i last = last_of_halves(v);
    return _mm256_add_epi16(v, _mm256_permute2x128_si256(last, last, 0x08));
}

ALWAYS_INLINE block_sums sum_blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    const __m256i front = load256(headers), back = load256(headers + 32);
    const __m256i totals = running_totals(front, bit);
    const __m256i carry = _mm256_permute4x64_epi64(last_of_halves(totals), 0xff);
    const __m256i front_past = _mm256_cmpgt_epi16(totals, splat16(k));
    const __m256i back_past =
        _mm256_cmpgt_epi16(_mm256_add_epi16(running_totals(back, bit), carry), splat16(k));
    return sum_headers(_mm256_andnot_si256(front_past, front), _mm256_andnot_si256(back_past, back),
                       32 - count_ones(byte_signs(_mm256_packs_epi16(front_past, back_past))));
}

ALWAYS_INLINE __m256i sought_before_pairs(const uint8_t *counts, size_t first, bool bit) {
    const __m256i ones = load256(counts + 2 * first);
    const __m256i starts = _mm256_slli_epi16(load256(lane_numbers16[0] + first), BLOCK_SHIFT + 1);
    return bit ? ones : _mm256_sub_epi16(starts, ones);
}

ALWAYS_INLINE uint32_t find_pair(const uint8_t *counts, uint32_t count, uint32_t k, bool bit) {
    const __m256i front = sought_before_pairs(counts, 0, bit);
    if (count <= 16) /* two bits of the mask to a lane */
        return lanes_before(byte_signs(_mm256_cmpgt_epi16(front, splat16(k))) >> 2, 2 * count - 2) /
               2;
    return lanes_before(above16(front, sought_before_pairs(counts, 16, bit), k) >> 1, count - 1);
}

ALWAYS_INLINE uint32_t marks_above16(const uint8_t *list, bool runs, uint32_t limit) {
    static const int64_t if_runs[2][8] = {{0}, {-65536, -1, -1, -1, -1, -1, -1, -1}};
    const __m256i front = _mm256_and_si256(load256(list - 2), load256(if_runs[runs]));
    const __m256i back = _mm256_and_si256(load256(list + 30), load256(if_runs[runs] + 4));
    return above16(_mm256_add_epi16(load256(list), front),
                   _mm256_add_epi16(load256(list + 32), back), limit);
}

ALWAYS_INLINE uint32_t entries_above16(const uint8_t *list, bool runs, uint32_t limit) {
    return above16(_mm256_sub_epi16(load256(list), load256(lane_numbers16[runs])),
                   _mm256_sub_epi16(load256(list + 32), load256(lane_numbers16[runs] + 16)), limit);
}

#endif
