/* The kernel for AVX-512 as of Ice Lake and Zen 4: 32 lanes of 16 bits in one register, and loads
 * under a mask. */
#include "reader/kernels/pdep.h"
#include "reader/kernels/x86.h"

enum { BASE_IN_BYTE = 1 << (BLOCK_BASE_AT - 8) };

#define EIGHT_TIMES(word)                                                                          \
    { word, word, word, word, word, word, word, word }

/* Weak, so that an instruction reads one from memory. A compiler that knew the values would spend
 * two more instructions on making each, and every instruction is in the way of the next query. */
__attribute__((weak, aligned(64))) const struct {
    uint64_t ones_mask[8], block_bits[8], each_lane[8], last_of_quads[8], earlier_pairs[8],
        low_signs[8], ones8[8], bases[8], odd_bases[8], sizes[8], all_but_first[8],
        superblock_numbers[8];
} hyb_avx512_constants = {
    .ones_mask = EIGHT_TIMES(BLOCK_ONES_MASK * EACH_LANE16),
    .block_bits = EIGHT_TIMES(BLOCK_BITS * EACH_LANE16),
    .each_lane = EIGHT_TIMES(EACH_LANE16),
    .last_of_quads = {0x0706070607060706, 0x0f0e0f0e0f0e0f0e, 0x0706070607060706,
                      0x0f0e0f0e0f0e0f0e, 0x0706070607060706, 0x0f0e0f0e0f0e0f0e,
                      0x0706070607060706, 0x0f0e0f0e0f0e0f0e},
    /* Quad j gets the last lanes of quads j - 1, j - 3 and so on. Lane 32 is a zero. */
    .earlier_pairs = {0x0020002000200020, 0x0020002000200003, 0x0020002000200007,
                      0x002000200003000b, 0x002000200007000f, 0x00200003000b0013,
                      0x00200007000f0017, 0x0003000b0013001b},
    .ones8 = EIGHT_TIMES(EACH_BYTE),
    .bases = EIGHT_TIMES(BASE_IN_BYTE * EACH_BYTE),
    .odd_bases = EIGHT_TIMES((BASE_IN_BYTE << 8) * EACH_LANE16),
    .sizes = EIGHT_TIMES(0x3f * EACH_BYTE),
    .all_but_first = {~UINT64_C(0xff), UINT64_MAX, UINT64_MAX, UINT64_MAX},
    .low_signs = EIGHT_TIMES(UINT64_C(1) << 31),
    .superblock_numbers = {0, 1, 2, 3, 4, 5, 6, 7}};

#define CONSTANT(name) load512(hyb_avx512_constants.name)

ALWAYS_INLINE __m512i load512(const void *at) { return _mm512_loadu_si512(at); }
ALWAYS_INLINE __m512i wide_splat16(uint32_t value) { return _mm512_set1_epi16((int16_t)value); }

ALWAYS_INLINE uint32_t above16(__m512i v, uint32_t limit) {
    return _mm512_cmpgt_epi16_mask(v, wide_splat16(limit));
}

/* Of the lowest eight. */
ALWAYS_INLINE uint32_t sum_bytes(__m128i bytes) {
    return (uint32_t)_mm_cvtsi128_si32(_mm_sad_epu8(bytes, _mm_setzero_si128()));
}

ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    return sum_bytes(
        _mm256_cvtepi64_epi8(_mm256_popcnt_epi64(bits_beside(bits, position, upwards))));
}

ALWAYS_INLINE uint32_t superblocks_reached(const uint8_t *headers, uint32_t start, uint32_t shift,
                                           uint32_t k, bool bit) {
    const __m512i starts = _mm512_slli_epi32(CONSTANT(superblock_numbers), shift);
    const __m512i left =
        bit ? _mm512_sub_epi32(_mm512_set1_epi32((int32_t)k), load512(headers))
            : _mm512_add_epi32(_mm512_sub_epi32(_mm512_set1_epi32((int32_t)(k - start)), starts),
                               load512(headers));
    return count_ones(_cvtmask8_u32(_mm512_testn_epi64_mask(left, CONSTANT(low_signs))));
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
    return _mm512_and_si512(headers, CONSTANT(ones_mask));
}

/* Ones and sizes share each 32-bit lane, so one sum across gives both. */
ALWAYS_INLINE block_sums sum_first_blocks(const uint8_t *headers, uint32_t count) {
    const __m512i kept = _mm512_maskz_mov_epi16(
        _mm512_cmpgt_epi16_mask(wide_splat16(count), load512(lane_numbers16[0])), load512(headers));
    const __m512i ones = ones_of_headers(kept), sizes = _mm512_srli_epi16(kept, BLOCK_SIZE_AT);
    const __m512i pairs =
        _mm512_add_epi32(_mm512_unpacklo_epi16(ones, sizes), _mm512_unpackhi_epi16(ones, sizes));
    const uint32_t both = sum_lanes32(
        _mm256_add_epi32(_mm512_castsi512_si256(pairs), _mm512_extracti64x4_epi64(pairs, 1)));
    return (block_sums){count, both & UINT16_MAX, both >> 16};
}

/* Running sums within each 64 bits, or quad of lanes. */
ALWAYS_INLINE __m512i sums_in_quads(__m512i v) {
    return _mm512_mullo_epi64(v, CONSTANT(each_lane));
}

/* What precedes a quad is the sum of up to four pairs of quads. */
ALWAYS_INLINE __m512i running_sums(__m512i v) {
    const __m512i zero = _mm512_setzero_si512(), within = sums_in_quads(v);
    const __m512i pairs = _mm512_add_epi16(within, _mm512_alignr_epi64(within, zero, 7));
    const __m512i earlier =
        sums_in_quads(_mm512_permutex2var_epi16(pairs, CONSTANT(earlier_pairs), zero));
    return _mm512_add_epi16(within, _mm512_shuffle_epi8(earlier, CONSTANT(last_of_quads)));
}

/* Four sizes add up to less than a byte holds. */
ALWAYS_INLINE block_sums sum_blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    const __m512i zero = _mm512_setzero_si512(), all = load512(headers),
                  ones = ones_of_headers(all);
    const __m512i sought = bit ? ones : _mm512_subs_epu16(CONSTANT(block_bits), ones);
    const __m512i through = running_sums(sought);
    const __mmask32 beyond = _mm512_cmpgt_epi16_mask(through, wide_splat16(k));
    const uint32_t count = _tzcnt_u32(beyond);
    const uint32_t before =
        (uint32_t)_mm_extract_epi16(_mm512_castsi512_si128(_mm512_maskz_compress_epi16(
                                        beyond, _mm512_sub_epi16(through, sought))),
                                    0);
    const __m512i sizes =
        _mm512_srli_epi16(_mm512_mask_mov_epi16(all, beyond, zero), BLOCK_SIZE_AT);
    return (block_sums){count, bit ? before : count * BLOCK_BITS - before,
                        sum_bytes(_mm512_cvtepi64_epi8(_mm512_sad_epu8(sizes, zero)))};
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

/* ---- Listed blocks, with no integer instruction; see reader/logic/single.h ----
 *
 * Each byte lane works out the answer as if the search stopped at its entry, and a compress picks
 * the lane where it does. Counts are modulo 256, which only a uniform block reaches. */

#define HALF(name) load256(hyb_avx512_constants.name)

typedef struct {
    __m256i lanes, entries, earlier, high_byte, size, ones, zeros;
    __mmask32 base, runs, past;
} listed_block;

ALWAYS_INLINE listed_block load_listed_block(uint32_t header, const uint8_t *encoding) {
    listed_block b = {.lanes = load256(lane_numbers8[0]),
                      .entries = load256(encoding),
                      .earlier = _mm256_and_si256(load256(encoding - 1), HALF(all_but_first)),
                      .high_byte = splat8(header >> 8),
                      .ones = splat8(header)};
    b.size = _mm256_and_si256(_mm256_srli_epi16(b.high_byte, BLOCK_SIZE_AT - 8), HALF(sizes));
    b.zeros = _mm256_sub_epi8(_mm256_setzero_si256(), b.ones);
    b.base = _mm256_test_epi8_mask(b.high_byte, HALF(bases));
    b.runs = _mm256_cmpneq_epi8_mask(b.size, _mm256_mask_mov_epi8(b.ones, b.base, b.zeros));
    b.past = _mm256_cmple_epu8_mask(b.size, b.lanes);
    return b;
}

/* Whether the bits before each entry's mark are ones. In a run-length block they alternate. */
ALWAYS_INLINE __m256i stretch_bits(const listed_block *b) {
    return _mm256_mask_add_epi8(b->high_byte, b->runs, b->high_byte, HALF(odd_bases));
}

ALWAYS_INLINE uint32_t first_lane(__mmask32 wanted, __m256i values, __m256i otherwise) {
    return (uint32_t)_mm256_extract_epi8(_mm256_mask_compress_epi8(otherwise, wanted, values), 0);
}

ALWAYS_INLINE uint32_t ones_in_listed_block(uint32_t header, const uint8_t *encoding,
                                            uint32_t position) {
    const listed_block b = load_listed_block(header, encoding);
    const __m256i at = splat8(position),
                  marks = _mm256_mask_add_epi8(b.entries, b.runs, b.entries, b.earlier);
    const __m256i others = _mm256_mask_mov_epi8(b.lanes, b.runs, b.earlier);
    __m256i ranks = _mm256_mask_sub_epi8(
        others, _mm256_test_epi8_mask(stretch_bits(&b), HALF(bases)), at, others);
    ranks = _mm256_mask_max_epu8(ranks, b.runs, ranks, _mm256_subs_epu8(at, b.zeros));
    ranks = _mm256_mask_min_epu8(ranks, b.runs, ranks, b.ones);
    return first_lane(_kor_mask32(_mm256_cmpge_epu8_mask(marks, at), b.past), ranks, ranks);
}

/* The bit differs from the base if it is listed, or if an odd number of runs has ended. The lane
 * after the list gets the total that the block leaves out. */
ALWAYS_INLINE bool bit_in_listed_block(uint32_t header, const uint8_t *encoding,
                                       uint32_t position) {
    const listed_block b = load_listed_block(header, encoding);
    const __m256i at = splat8(position);
    const __m256i omitted =
        _mm256_mask_mov_epi8(b.zeros, _mm256_test_epi8_mask(stretch_bits(&b), HALF(bases)), b.ones);
    const __m256i ends =
        _mm256_add_epi8(_mm256_mask_mov_epi8(b.entries, b.past, omitted), b.earlier);
    const __mmask32 ended =
        _mm256_mask_cmple_epu8_mask(_mm256_mask_cmple_epu8_mask(b.runs, b.lanes, b.size), ends, at);
    const __mmask32 listed =
        _mm256_mask_cmpeq_epi8_mask(_knot_mask32(_kor_mask32(b.runs, b.past)), b.entries, at);
    return count_ones(_cvtmask32_u32(
               _kxor_mask32(_kor_mask32(ended, listed), _kshiftri_mask32(b.base, 31)))) &
           1;
}

/* A key is the sought bits through an entry, and a value the other bits before it. */
ALWAYS_INLINE uint32_t select_in_listed_block(uint32_t header, const uint8_t *encoding, uint32_t k,
                                              bool bit) {
    const listed_block b = load_listed_block(header, encoding);
    const __m256i unlisted = _mm256_sub_epi8(b.entries, b.lanes),
                  all_others = bit ? b.zeros : b.ones;
    const __m256i listed = _mm256_add_epi8(b.lanes, HALF(ones8));
    const __m256i keys = bit ? _mm256_mask_mov_epi8(listed, b.base, unlisted)
                             : _mm256_mask_mov_epi8(unlisted, b.base, listed);
    const __m256i values = bit ? _mm256_mask_mov_epi8(unlisted, b.base, b.lanes)
                               : _mm256_mask_mov_epi8(b.lanes, b.base, unlisted);
    const __m256i totals =
        _mm256_mask_mov_epi8(b.earlier, _mm256_cmplt_epu8_mask(b.size, b.lanes), all_others);
    const __mmask32 above =
        _mm256_cmpgt_epu8_mask(_mm256_mask_mov_epi8(keys, b.runs, b.entries), splat8(k));
    const __mmask32 of_others =
        bit ? _mm256_mask_testn_epi8_mask(b.runs, stretch_bits(&b), HALF(bases))
            : _mm256_mask_test_epi8_mask(b.runs, stretch_bits(&b), HALF(bases));
    return k + first_lane(_kandn_mask32(of_others, _kor_mask32(above, b.past)),
                          _mm256_mask_mov_epi8(values, b.runs, totals), all_others);
}

#define OWN_LISTED_BLOCKS
#define KERNEL hyb_reader_avx512
#include "reader/logic/instantiate.h"
