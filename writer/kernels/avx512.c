/* The writer's kernel for AVX-512. */
#include "reader/sets/kernels/avx512.h"
#include "writer/kernels/x86.h"

/* Adds neighbouring lanes of two registers: the first's sums, then the second's. */
ALWAYS_INLINE __m512i sum_pairs(__m512i a, __m512i b) {
    const lanes evens = 2 * LANES_AT(counting);
    return _mm512_add_epi64(_mm512_permutex2var_epi64(a, (__m512i)evens, b),
                            _mm512_permutex2var_epi64(a, (__m512i)(evens + 1), b));
}

/* Compares each word with itself shifted by a bit. Only a block's first word gives the two flags.
 */
ALWAYS_INLINE void count_eight_blocks(const uint64_t *words, uint64_t before, uint32_t *counts) {
    const lanes first = {1, 0, 0, 0, 1, 0, 0, 0};
    __m512i earlier = _mm512_set1_epi64((int64_t)(before << 63)), twos[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < COUNT_OF(twos); i++) {
        const __m512i bits = _mm512_loadu_si512(words + i * LANES);
        const lanes changes =
            (lanes)(bits ^ _mm512_shldi_epi64(bits, _mm512_alignr_epi64(bits, earlier, 7), 1));
        twos[i] =
            (__m512i)((lanes)_mm512_popcnt_epi64(bits) |
                      (lanes)_mm512_popcnt_epi64((__m512i)(changes & ~first)) << BOUNDARIES_AT |
                      (changes & first) << CROSSING_AT | ((lanes)bits & first) << FIRST_BIT_AT);
        earlier = bits;
    }
    _mm256_storeu_si256(
        (void *)counts,
        _mm512_cvtepi64_epi32(sum_pairs(sum_pairs(twos[0], twos[1]), sum_pairs(twos[2], twos[3]))));
}

ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, bool brief, uint8_t *out) {
    (void)brief;
    _mm256_storeu_si256((void *)out, _mm512_castsi512_si256(numbers_of_ones(word, base)));
    return out + count_ones(word);
}

ALWAYS_INLINE __mmask8 first_lanes(size_t count) {
    return (__mmask8)_bzhi_u32(0xff, (uint32_t)min64(count, LANES));
}

/* Sixteen values less the base, in 32 bits each. Those past `count` are zero. */
ALWAYS_INLINE __m512i narrowed(const uint64_t *values, uint32_t from, uint32_t count,
                               uint64_t base) {
    const __mmask16 present = (__mmask16)_bzhi_u32(UINT16_MAX, count - min32(from, count));
    const __m512i evens = (__m512i)(LANES_AT(counting) * 0x400000004 + 0x200000000);
    const __m512i low_halves = _mm512_permutex2var_epi32(
        _mm512_maskz_loadu_epi64((__mmask8)present, values + min32(from, count)), evens,
        _mm512_maskz_loadu_epi64((__mmask8)(present >> 8), values + min32(from + 8, count)));
    return _mm512_maskz_sub_epi32(present, low_halves, _mm512_set1_epi32((int32_t)base));
}

/* Closes up 32 values of `width` bits in lanes of 16: pairs, then fours, then eights, which fill
 * whole bytes, so that a compression can close up the rest. */
ALWAYS_INLINE __m512i closed_up(__m512i values, uint32_t width) {
    const __m512i pairs = (values & _mm512_set1_epi32(UINT16_MAX)) |
                          _mm512_slli_epi32(_mm512_srli_epi32(values, 16), width);
    const __m512i fours = (pairs & _mm512_set1_epi64(UINT32_MAX)) |
                          _mm512_slli_epi64(_mm512_srli_epi64(pairs, 32), 2 * width);
    const __m512i eights =
        _mm512_mask_srli_epi64(fours | _mm512_slli_epi64(_mm512_bsrli_epi128(fours, 8), 4 * width),
                               0xaa, fours, 64 - 4 * width);
    return _mm512_mask_compress_epi8(eights, low_mask(width) * EACH_LANE16, eights);
}

/* The upper bits are marked as a block's list is expanded. */
ALWAYS_INLINE bool encode_narrow_list(list_entry entry, const uint64_t *values, uint32_t count,
                                      uint8_t *out) {
    if (entry.width > 16) return false;
    const __m512i fourths = _mm512_slli_epi16(byte_numbers(), 2),
                  evens = _mm512_cvtepu8_epi16(
                      _mm512_castsi512_si256((__m512i)((lanes)byte_numbers() << 1)));
    __m512i halves = _mm512_setzero_si512();
    for (uint32_t i = 0; i < count; i += 32) {
        const __m512i front = narrowed(values, i, count, entry.base),
                      back = narrowed(values, i + 16, count, entry.base);
        const __m512i upper = _mm512_permutex2var_epi8(
            _mm512_srli_epi32(front, entry.width), fourths, _mm512_srli_epi32(back, entry.width));
        const __m256i marks = _mm512_castsi512_si256(
            _mm512_add_epi8(upper, (__m512i)((lanes)byte_numbers() + i * EACH_BYTE)));
        const __m512i counts = _mm512_set1_epi8((char)min32(count - i, 32));
        halves ^= mark_sixteen(marks, counts, 0) ^ mark_sixteen(marks, counts, 16);
        const __m512i lower = _mm512_permutex2var_epi16(front, evens, back) &
                              each_short((uint32_t)low_mask(entry.width));
        _mm512_storeu_si512(out + lower_offset(i, entry.width), closed_up(lower, entry.width));
    }
    _mm256_storeu_si256((void *)out,
                        _mm512_castsi512_si256(halves) ^ _mm512_extracti64x4_epi64(halves, 1));
    return true;
}

ALWAYS_INLINE size_t find_breaks(hyb_list list, bool runs, uint64_t offset, uint64_t *ones,
                                 uint64_t *firsts, uint64_t *totals) {
    const __m512i zero = _mm512_setzero_si512();
    __m512i before = _mm512_set1_epi64((int64_t)*ones);
    size_t count = 0;
    for (size_t i = 0; i + 1 < list.count; i += LANES) {
        const __mmask8 present = first_lanes(list.count - 1 - i);
        const __m512i next = _mm512_maskz_loadu_epi64(present, list.firsts + i + 1);
        const __m512i end = (__m512i)((lanes)_mm512_maskz_loadu_epi64(present, list.lasts + i) + 1);
        __m512i sums = (__m512i)(LANES_AT(counting) + 1);
        if (runs) {
            sums = _mm512_maskz_sub_epi64(present, end,
                                          _mm512_maskz_loadu_epi64(present, list.firsts + i));
            sums = _mm512_add_epi64(sums, _mm512_alignr_epi64(sums, zero, 7));
            sums = _mm512_add_epi64(sums, _mm512_alignr_epi64(sums, zero, 6));
            sums = _mm512_add_epi64(sums, _mm512_alignr_epi64(sums, zero, 4));
        }
        const __m512i through = _mm512_add_epi64(before, sums);
        const __mmask8 apart = _mm512_mask_cmpneq_epi64_mask(present, next, end);
        _mm512_storeu_si512(
            firsts + count,
            (__m512i)((lanes)_mm512_mask_compress_epi64(next, apart, next) + offset));
        _mm512_storeu_si512(totals + count, _mm512_mask_compress_epi64(through, apart, through));
        count += count_ones(apart);
        before =
            _mm512_add_epi64(before, _mm512_permutexvar_epi64(_mm512_set1_epi64(LANES - 1), sums));
    }
    *ones = runs ? (uint64_t)before[0] : *ones + list.count - 1;
    return count;
}

#define KERNEL hyb_writer_avx512
#include "writer/kernels/instantiate.h"
