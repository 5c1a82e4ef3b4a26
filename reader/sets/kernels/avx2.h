/* The primitives for AVX2. None uses pdep, so they suit every CPU that has it. */
#ifndef HYB_READER_SETS_KERNELS_AVX2_H
#define HYB_READER_SETS_KERNELS_AVX2_H

#include <immintrin.h>

enum { LANES = 4, FEW = 8, NARROW = 8 };

#include "format/bits_avx2.h"
#include "reader/sets/kernels/avx2_lists.h"
#include "reader/sets/kernels/x86.h"

ALWAYS_INLINE size_t few_below(const uint64_t *values, size_t count, uint64_t limit) {
    const uint32_t front = (uint32_t)_mm256_movemask_pd((__m256d)(LANES_AT(values) - limit));
    const uint32_t back = (uint32_t)_mm256_movemask_pd((__m256d)(LANES_AT(values + 4) - limit));
    return count_ones(_bzhi_u32(front | back << 4, (uint32_t)count));
}

typedef int16_t shorts __attribute__((vector_size(32), aligned(1), may_alias));

/* One bit per lane of two comparisons; packing interleaves their halves. */
ALWAYS_INLINE uint64_t lane_bits(shorts front, shorts back, uint32_t count) {
    const __m256i both = _mm256_packs_epi16((__m256i)front, (__m256i)back);
    return _bzhi_u32((uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(both, 0xd8)), count);
}

/* Running sums of 16 lanes: within each half, and then the first half's total into the second. */
ALWAYS_INLINE shorts running_sums(shorts sizes) {
    __m256i v = (__m256i)sizes;
    v = _mm256_add_epi16(v, _mm256_slli_si256(v, 2));
    v = _mm256_add_epi16(v, _mm256_slli_si256(v, 4));
    v = _mm256_add_epi16(v, _mm256_slli_si256(v, 8));
    const __m256i totals = _mm256_shuffle_epi8(v, _mm256_set1_epi16(0x0f0e));
    return (shorts)_mm256_add_epi16(v, _mm256_permute2x128_si256(totals, totals, 0x08));
}

ALWAYS_INLINE uint32_t survey_blocks(const uint8_t *headers, uint32_t count, uint32_t first,
                                     uint32_t offset, block_masks *masks, uint16_t *offsets) {
    shorts ones[2], sizes[2], based[2], minority[2], before = (shorts){0} + (int16_t)offset;
    for (size_t half = 0; half < 2; half++) {
        const shorts all = *(const shorts *)(headers + 32 * half);
        based[half] = (all & (1 << BLOCK_BASE_AT)) != 0;
        ones[half] = all & BLOCK_ONES_MASK;
        sizes[half] = (shorts)_mm256_srli_epi16((__m256i)all, BLOCK_SIZE_AT);
        minority[half] =
            sizes[half] == (ones[half] ^ based[half]) + (based[half] & (BLOCK_BITS + 1));
        const shorts ends = before + running_sums(sizes[half]);
        *(shorts *)(offsets + 16 * half) = ends - sizes[half];
        before = (shorts)_mm256_permute4x64_epi64(
            _mm256_shuffle_epi8((__m256i)ends, _mm256_set1_epi16(0x0f0e)), 0xff);
    }
    masks->with_ones |= lane_bits(ones[0] != 0, ones[1] != 0, count) << first;
    masks->with_zeros |= lane_bits(ones[0] != BLOCK_BITS, ones[1] != BLOCK_BITS, count) << first;
    masks->plain |= lane_bits(sizes[0] >= BLOCK_BYTES, sizes[1] >= BLOCK_BYTES, count) << first;
    masks->minority |= lane_bits(minority[0], minority[1], count) << first;
    masks->based |= lane_bits(based[0], based[1], count) << first;
    masks->lengthy |= lane_bits(sizes[0] >= SHORT_LIST, sizes[1] >= SHORT_LIST, count) << first;
    return offsets[count - 1] + block_size(entry16(headers, count - 1));
}

/* Each entry looks up its byte in both halves of the block, and its top bit picks one of those. */
ALWAYS_INLINE uint32_t listed_in_bits(const uint8_t *list, uint32_t size, const uint8_t *bits) {
    (void)size;
    const __m256i entries = _mm256_loadu_si256((const void *)list);
    const __m256i places = _mm256_srli_epi16(entries, 3) & _mm256_set1_epi8(15);
    const __m256i low = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)bits)),
                  high = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)(bits + 16)));
    const __m256i bytes = _mm256_blendv_epi8(_mm256_shuffle_epi8(low, places),
                                             _mm256_shuffle_epi8(high, places), entries);
    const __m256i bit = _mm256_shuffle_epi8(
        _mm256_set1_epi64x((int64_t)UINT64_C(0x8040201008040201)), entries & _mm256_set1_epi8(7));
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes & bit, bit));
}

/* The table of a byte's ones is the shuffle that closes up eight entries. */
ALWAYS_INLINE void spell_chosen(const uint8_t *list, uint32_t chosen, uint64_t base,
                                uint64_t *out) {
    do {
#pragma GCC unroll 2
        for (uint32_t i = 0; i < 2; i++, list += 8, chosen >>= 8) {
            const __m128i kept =
                _mm_shuffle_epi8(_mm_loadl_epi64((const void *)list),
                                 _mm_loadl_epi64((const void *)&ones_of_byte[chosen & 0xff]));
            LANES_AT(out) = base + (lanes)_mm256_cvtepu8_epi64(kept);
            LANES_AT(out + 4) = base + (lanes)_mm256_cvtepu8_epi64(_mm_srli_epi64(kept, 32));
            out += count_ones(chosen & 0xff);
        }
    } while (chosen);
}

ALWAYS_INLINE uint32_t narrow_bits(narrow_lanes compared) {
    return (uint32_t)_mm256_movemask_ps((__m256)compared);
}

ALWAYS_INLINE lanes ones_per_lane(lanes a, lanes b) {
    return (lanes)sum_per_word(
        _mm256_add_epi8(ones_in_bytes((__m256i)a), ones_in_bytes((__m256i)b)));
}

ALWAYS_INLINE void widen_eight(const uint8_t *bytes, uint64_t base, uint64_t *out) {
    LANES_AT(out) = base + widen_four(bytes);
    LANES_AT(out + 4) = base + widen_four(bytes + 4);
}

#endif
