/* The kernel for AVX-512 as of Ice Lake and Zen 4: 32 lanes of 16 bits in one register, and loads
 * under a mask. */
#include "reader/kernels/pdep.h"
#include "reader/kernels/x86.h"

ALWAYS_INLINE __m512i load512(const void *at) { return _mm512_loadu_si512(at); }
ALWAYS_INLINE __m512i wide_splat16(uint32_t value) { return _mm512_set1_epi16((int16_t)value); }

ALWAYS_INLINE uint32_t above16(__m512i v, uint32_t limit) {
    return _mm512_cmpgt_epi16_mask(v, wide_splat16(limit));
}

ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    return sum_lanes64(_mm256_popcnt_epi64(bits_beside(bits, position, upwards)));
}

/* One permutation gives each lane the counts of all the words before its own, a byte each, and a
 * sum of bytes adds them. Index 1 reads a zero. */
ALWAYS_INLINE uint32_t select_in_words(const uint8_t *bits, uint32_t words, uint32_t k, bool bit) {
    const __m512i earlier = _mm512_setr_epi64(
        0x0130282018100800, 0x0101282018100800, 0x0101012018100800, 0x0101010118100800,
        0x0101010101100800, 0x0101010101010800, 0x0101010101010100, 0x0101010101010101);
    if (words == 4) {
        const __m256i counts =
            _mm256_popcnt_epi64(_mm256_xor_si256(load256(bits), splat32((uint32_t)word_of(!bit))));
        const __m256i spread =
            _mm256_permutexvar_epi8(_mm512_extracti64x4_epi64(earlier, 1), counts);
        const __m128i before =
            _mm256_cvtepi64_epi16(_mm256_sad_epu8(spread, _mm256_setzero_si256()));
        return select_by_totals(bits, words, before, k, bit);
    }
    const __m512i counts =
        _mm512_popcnt_epi64(_mm512_xor_si512(load512(bits), wide_splat16((uint32_t)word_of(!bit))));
    const __m512i before =
        _mm512_sad_epu8(_mm512_permutexvar_epi8(earlier, counts), _mm512_setzero_si512());
    return select_by_totals(bits, words, _mm512_cvtepi64_epi16(before), k, bit);
}

ALWAYS_INLINE __m512i ones_of_headers(__m512i headers) {
    return _mm512_and_si512(headers, wide_splat16(BLOCK_ONES_MASK));
}

/* Ones and sizes share each 32-bit lane, so one sum across gives both. */
ALWAYS_INLINE block_sums sum_headers(__m512i headers, __mmask32 wanted, uint32_t count) {
    const __m512i kept = _mm512_maskz_mov_epi16(wanted, headers);
    const __m512i ones = ones_of_headers(kept), sizes = _mm512_srli_epi16(kept, BLOCK_SIZE_AT);
    const __m512i pairs =
        _mm512_add_epi32(_mm512_unpacklo_epi16(ones, sizes), _mm512_unpackhi_epi16(ones, sizes));
    const uint32_t both = sum_lanes32(
        _mm256_add_epi32(_mm512_castsi512_si256(pairs), _mm512_extracti64x4_epi64(pairs, 1)));
    return (block_sums){count, both & UINT16_MAX, both >> 16};
}

ALWAYS_INLINE block_sums sum_first_blocks(const uint8_t *headers, uint32_t count) {
    return sum_headers(load512(headers), _bzhi_u32(UINT32_MAX, count), count);
}

/* Running sums within each 64 bits; three shifts then carry those totals along. */
ALWAYS_INLINE block_sums sum_blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    const __m512i zero = _mm512_setzero_si512(), all = load512(headers),
                  ones = ones_of_headers(all);
    const __m512i sought = bit ? ones : _mm512_subs_epu16(wide_splat16(BLOCK_BITS), ones);
    const __m512i within = _mm512_mullo_epi64(sought, wide_splat16(1));
    const __m512i own = _mm512_shuffle_epi8(
        within, _mm512_broadcast_i32x4(_mm_set_epi64x(0x0f0e0f0e0f0e0f0e, 0x0706070607060706)));
    __m512i totals = _mm512_add_epi16(own, _mm512_alignr_epi64(own, zero, 7));
    totals = _mm512_add_epi16(totals, _mm512_alignr_epi64(totals, zero, 6));
    totals = _mm512_add_epi16(totals, _mm512_alignr_epi64(totals, zero, 4));
    const __mmask32 passed = _mm512_cmple_epi16_mask(
        _mm512_add_epi16(totals, _mm512_sub_epi16(within, own)), wide_splat16(k));
    return sum_headers(all, passed, count_ones(passed));
}

ALWAYS_INLINE uint32_t find_pair(const uint8_t *counts, uint32_t count, uint32_t k, bool bit) {
    /* Loading no more than is needed can spare a cache line. */
    const __m512i ones = count > 16 ? load512(counts) : _mm512_zextsi256_si512(load256(counts));
    const __m512i starts = _mm512_slli_epi16(load512(lane_numbers16[0]), BLOCK_SHIFT + 1);
    return lanes_before(above16(bit ? ones : _mm512_sub_epi16(starts, ones), k) >> 1, count - 1);
}

ALWAYS_INLINE uint32_t marks_above16(const uint8_t *list, bool runs, uint32_t limit) {
    const __m512i entries = load512(list);
    return above16(
        _mm512_mask_add_epi16(entries, (uint32_t)word_of(runs) << 1, entries, load512(list - 2)),
        limit);
}

ALWAYS_INLINE uint32_t entries_above16(const uint8_t *list, bool runs, uint32_t limit) {
    return above16(_mm512_sub_epi16(load512(list), load512(lane_numbers16[runs])), limit);
}

#define KERNEL hyb_reader_avx512
#include "reader/logic/instantiate.h"
