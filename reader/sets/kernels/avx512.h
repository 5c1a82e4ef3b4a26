/* The primitives for AVX-512 with GFNI. */
#ifndef HYB_READER_SETS_KERNELS_AVX512_H
#define HYB_READER_SETS_KERNELS_AVX512_H

#include <immintrin.h>

enum { LANES = 8, FEW = 16, NARROW = 16 };

#include "reader/sets/kernels/narrow.h"
#include "reader/sets/kernels/x86.h"

#define BYTE_NUMBERS INT64_C(0x0706050403020100)

/* The bytes 0 to 63. */
ALWAYS_INLINE __m512i byte_numbers(void) {
    return (__m512i)(LANES_AT(counting) * (8 * EACH_BYTE) + BYTE_NUMBERS);
}

/* Keeps those of the numbers from base to base + 63 whose bit is set. */
ALWAYS_INLINE __m512i numbers_of_ones(uint64_t word, uint32_t base) {
    const __m512i numbers = (__m512i)((lanes)byte_numbers() + base * EACH_BYTE);
    return _mm512_mask_compress_epi8(numbers, word, numbers);
}

ALWAYS_INLINE uint8_t *list_ones(uint64_t word, uint32_t base, uint8_t *out) {
    _mm512_storeu_si512(out, numbers_of_ones(word, base));
    return out + count_ones(word);
}

ALWAYS_INLINE lanes widened(const uint8_t *bytes) {
    return (lanes)_mm512_cvtepu8_epi64(_mm_loadl_epi64((const void *)bytes));
}

ALWAYS_INLINE void widen_eight(const uint8_t *bytes, uint64_t base, uint64_t *out) {
    LANES_AT(out) = base + widened(bytes);
}

/* Eight values take `width` whole bytes. A permutation gives each lane the word that its lower bits
 * start in. The load is masked where it would pass the end of the list. */
ALWAYS_INLINE bool decode_list(list_entry entry, const uint8_t *list, uint32_t count,
                               uint64_t *values) {
    uint8_t marks[UPPER_BITS + 64];
    if (!list_marks(list, count, marks)) return false;
    const __m512i widths = _mm512_set1_epi64(entry.width);
    const lanes places = (lanes)_mm512_mul_epu32((__m512i)LANES_AT(counting), widths);
    const __m512i first_bytes = _mm512_permutexvar_epi8(
        (__m512i)(LANES_AT(counting) * (8 * EACH_BYTE)), (__m512i)(places >> 3));
    const __m512i words = (__m512i)((lanes)first_bytes + BYTE_NUMBERS);
    lanes base = entry.base - (LANES_AT(counting) << (lanes)widths);
    const uint32_t size = list_bytes(count, entry.width);
    for (uint32_t i = 0, at = UPPER_BYTES; i < count;
         i += 8, at += entry.width, base -= UINT64_C(8) << entry.width) {
        const __m512i bytes =
            _mm512_maskz_loadu_epi8(_bzhi_u64(UINT64_MAX, min32(size - at, 64)), list + at);
        const lanes lower = (lanes)_mm512_permutexvar_epi8(words, bytes) >> (places & 7);
        LANES_AT(values + i) = base +
                               (lanes)_mm512_sllv_epi64((__m512i)widened(marks + i), widths) +
                               (lower & low_mask(entry.width));
    }
    return is_increasing(values, count);
}

ALWAYS_INLINE size_t few_below(const uint64_t *values, size_t count, uint64_t limit) {
    const __m512i limits = _mm512_set1_epi64((int64_t)limit);
    const __mmask16 below =
        _mm512_kunpackb(_mm512_cmpgt_epi64_mask(limits, (__m512i)LANES_AT(values + 8)),
                        _mm512_cmpgt_epi64_mask(limits, (__m512i)LANES_AT(values)));
    return count_ones(_bzhi_u32(below, (uint32_t)count));
}

/* Each entry looks up its byte of the block, and tests its bit of that. */
ALWAYS_INLINE uint32_t listed_in_bits(const uint8_t *list, uint32_t size, const uint8_t *bits) {
    (void)size;
    const __m256i entries = _mm256_loadu_si256((const void *)list);
    const __m256i powers = _mm256_set1_epi64x((int64_t)UINT64_C(0x8040201008040201));
    return _mm256_test_epi8_mask(_mm256_permutexvar_epi8(_mm256_srli_epi16(entries, 3),
                                                         _mm256_loadu_si256((const void *)bits)),
                                 _mm256_permutexvar_epi8(entries, powers));
}

ALWAYS_INLINE void spell_chosen(const uint8_t *list, uint32_t chosen, uint64_t base,
                                uint64_t *out) {
    const __m256i entries = _mm256_loadu_si256((const void *)list);
    __m256i kept = _mm256_mask_compress_epi8(entries, chosen, entries);
    for (uint32_t done = 0; done < count_ones(chosen);
         done += LANES, kept = _mm256_alignr_epi64(kept, kept, 1))
        LANES_AT(out + done) = base + (lanes)_mm512_cvtepu8_epi64(_mm256_castsi256_si128(kept));
}

ALWAYS_INLINE uint32_t narrow_bits(narrow_lanes compared) {
    return _mm512_movepi32_mask((__m512i)compared);
}

ALWAYS_INLINE lanes ones_per_lane(lanes a, lanes b) {
    return (lanes)_mm512_popcnt_epi64((__m512i)a) + (lanes)_mm512_popcnt_epi64((__m512i)b);
}

ALWAYS_INLINE __m512i each_short(uint32_t value) { return _mm512_set1_epi16((int16_t)value); }

/* A multiplication makes running sums of four sizes, and three shifts carry those totals along. */
ALWAYS_INLINE uint32_t survey_blocks(const uint8_t *headers, uint32_t count, uint32_t first,
                                     uint32_t offset, block_masks *masks, uint16_t *offsets) {
    const __mmask32 present = _bzhi_u32(UINT32_MAX, count);
    const __m512i all = _mm512_loadu_si512(headers), zero = _mm512_setzero_si512();
    const __m512i ones = all & each_short(BLOCK_ONES_MASK),
                  sizes = _mm512_srli_epi16(all, BLOCK_SIZE_AT);
    const __mmask32 based =
        _mm512_mask_test_epi16_mask(present, all, each_short(1 << BLOCK_BASE_AT));
    const __m512i flipped = _mm512_mask_sub_epi16(ones, based, each_short(BLOCK_BITS), ones);
    masks->based |= (uint64_t)based << first;
    masks->with_ones |= (uint64_t)_mm512_mask_test_epi16_mask(present, ones, ones) << first;
    masks->with_zeros |=
        (uint64_t)_mm512_mask_cmpneq_epi16_mask(present, ones, each_short(BLOCK_BITS)) << first;
    masks->plain |= (uint64_t)_mm512_mask_cmpge_epi16_mask(present, sizes, each_short(BLOCK_BYTES))
                    << first;
    masks->minority |= (uint64_t)_mm512_mask_cmpeq_epi16_mask(present, sizes, flipped) << first;
    masks->lengthy |= (uint64_t)_mm512_mask_cmpge_epi16_mask(present, sizes, each_short(SHORT_LIST))
                      << first;

    const __m512i within = _mm512_mullo_epi64(sizes, each_short(1));
    const __m512i own = _mm512_shufflehi_epi16(_mm512_shufflelo_epi16(within, 0xff), 0xff);
    __m512i before = _mm512_alignr_epi64(own, each_short(offset), 7);
    before += _mm512_alignr_epi64(before, zero, 7);
    before += _mm512_alignr_epi64(before, zero, 6);
    before += _mm512_alignr_epi64(before, zero, 4);
    _mm512_storeu_si512(offsets, before + within - sizes);
    return offsets[count - 1] + block_size(entry16(headers, count - 1));
}

/* Marks 16 entries of a list, from `first` on. A word of the block is a matrix of 8 by 8 bits, and
 * is the product of two others: which byte each of eight entries names, and which bit. Lanes 0 to 3
 * make the four words from eight entries, and lanes 4 to 7 from the next eight. */
ALWAYS_INLINE __m512i mark_sixteen(__m256i list, __m512i counts, uint32_t first) {
    const lanes group = (LANES_AT(counting) >> 2) + first / 8,
                word = (LANES_AT(counting) & 3) * (8 * EACH_BYTE);
    const __m512i powers = _mm512_set1_epi64((int64_t)UINT64_C(0x8040201008040201));
    const __m512i entries = _mm512_permutexvar_epi64((__m512i)group, _mm512_castsi256_si512(list));
    const __mmask64 listed =
        _mm512_cmplt_epi8_mask((__m512i)(group * (8 * EACH_BYTE) + BYTE_NUMBERS), counts);
    const lanes byte = (((lanes)entries >> 3) & (31 * EACH_BYTE)) ^ word;
    const __m512i bytes = _mm512_permutexvar_epi8((__m512i)byte, _mm512_maskz_mov_epi64(1, powers));
    const __m512i bits = _mm512_maskz_permutexvar_epi8(listed, entries, powers);
    /* With a constant on the left, the instruction transposes. */
    const __m512i by_byte = _mm512_gf2p8affine_epi64_epi8(powers, bytes, 0);
    const __m512i by_bit =
        _mm512_gf2p8affine_epi64_epi8(_mm512_set1_epi64(0x0102040810204080), bits, 0);
    return _mm512_gf2p8affine_epi64_epi8(by_byte, by_bit, 0);
}

/* Each bit becomes the parity of the marks so far: within a word by a carry-less multiplication,
 * whose upper half tells the later words. */
ALWAYS_INLINE __m256i fill_runs(__m256i marks) {
    const __m256i ones = _mm256_set1_epi8(-1), zero = _mm256_setzero_si256();
    const __m256i filled = _mm256_unpacklo_epi64(_mm256_clmulepi64_epi128(marks, ones, 0),
                                                 _mm256_clmulepi64_epi128(marks, ones, 1));
    const __m256i odd = _mm256_srai_epi64(filled, 63);
    return filled ^ _mm256_alignr_epi64(odd, zero, 3) ^ _mm256_alignr_epi64(odd, zero, 2) ^
           _mm256_alignr_epi64(odd, zero, 1);
}

ALWAYS_INLINE void expand_list(uint32_t header, const uint8_t *encoding, bool runs, bool lengthy,
                               bool negated, uint64_t *words) {
    const uint32_t size = block_size(header);
    __m256i list = _mm256_loadu_si256((const void *)encoding);
    if (runs) { /* a run ends at its total plus the one before */
        list = _mm256_mask_set1_epi8(list, UINT32_C(1) << size % 32,
                                     (char)block_omitted_total(header));
        list = _mm256_mask_add_epi8(list, ~UINT32_C(1), list,
                                    _mm256_loadu_si256((const void *)(encoding - 1)));
    }
    const __m512i counts = _mm512_set1_epi8((char)(size + runs));
    __m512i halves = mark_sixteen(list, counts, 0);
    if (lengthy) halves ^= mark_sixteen(list, counts, SHORT_LIST);
    const __m256i marks = _mm512_castsi512_si256(halves) ^ _mm512_extracti64x4_epi64(halves, 1);
    _mm256_storeu_si256((void *)words,
                        (runs ? fill_runs(marks) : marks) ^
                            _mm256_set1_epi64x((int64_t)word_of(block_base(header) != negated)));
}

#endif
