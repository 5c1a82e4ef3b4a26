/* The writer's kernel for AVX2. */
#include "reader/sets/kernels/avx2.h"
#include "writer/kernels/x86.h"

/* Compares a block with itself shifted by a bit. Each word gets its own counts, and the first the
 * two flags. */
ALWAYS_INLINE __m256i count_words(lanes bits, lanes earlier) {
    const lanes first = {1, 0, 0, 0}, changes = bits ^ (bits + bits) ^ earlier >> 63;
    return (__m256i)((lanes)ones_per_word((__m256i)bits) |
                     (lanes)ones_per_word((__m256i)(changes & ~first)) << BOUNDARIES_AT |
                     ((bits + bits + (changes & first)) & 3 * first) << CROSSING_AT);
}

/* Two blocks share a register's lanes, and the sums across are taken of four blocks at once. */
ALWAYS_INLINE void count_eight_blocks(const uint64_t *words, uint64_t before, uint32_t *counts) {
    _Static_assert(FIRST_BIT_AT == CROSSING_AT + 1, "one shift places both");
    __m256i fours[2];
#pragma GCC unroll 2
    for (size_t half = 0; half < 2; half++) {
        __m256i twos[2];
#pragma GCC unroll 2
        for (size_t i = 0; i < 2; i++, words += 2 * BLOCK_WORDS) {
            const lanes earlier = half || i ? LANES_AT(words - 1)
                                            : (lanes){before << 63, words[0], words[1], words[2]};
            twos[i] = count_words(LANES_AT(words), earlier) |
                      _mm256_slli_epi64(count_words(LANES_AT(words + 4), LANES_AT(words + 3)), 32);
        }
        fours[half] = _mm256_add_epi32(_mm256_unpacklo_epi64(twos[0], twos[1]),
                                       _mm256_unpackhi_epi64(twos[0], twos[1]));
    }
    _mm256_storeu_si256((void *)counts,
                        _mm256_add_epi32(_mm256_permute2x128_si256(fours[0], fours[1], 0x20),
                                         _mm256_permute2x128_si256(fours[0], fours[1], 0x31)));
}

/* Few ones are found sooner one by one, with no branch for the first four. The stores are
 * volatile, or a compiler would spend more on packing them into one. */
ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, bool brief, uint8_t *out) {
    if (!brief) return list_ones(word, base, out);
    uint8_t *const end = out + count_ones(word);
    do {
#pragma GCC unroll 4
        for (uint32_t i = 0; i < 4; i++, word &= word - 1)
            *(volatile uint8_t *)out++ = (uint8_t)(base + _tzcnt_u64(word));
    } while (UNLIKELY(word));
    return end;
}

ALWAYS_INLINE lanes shifted_up(lanes values, lanes by) { /* past 63, to nothing */
    return (lanes)_mm256_sllv_epi64((__m256i)values, (__m256i)by);
}

ALWAYS_INLINE uint64_t any_of(lanes values) {
    const __m128i half =
        _mm256_castsi256_si128((__m256i)values) | _mm256_extracti128_si256((__m256i)values, 1);
    return (uint64_t)_mm_cvtsi128_si64(half | _mm_unpackhi_epi64(half, half));
}

/* Four values at a time. Each offers its upper bit to all four words, and their lower bits make one
 * word. Lanes past the count offer nothing. */
ALWAYS_INLINE bool encode_narrow_list(list_entry entry, const uint64_t *values, uint32_t count,
                                      uint8_t *out) {
    const uint32_t width = entry.width;
    if (width > MAX_LOWER_WIDTH / LANES) return false;
    const lanes places = LANES_AT(counting) * width;
    lanes upper[BLOCK_WORDS] = {{0}}, numbers = LANES_AT(counting);
    uint64_t waiting = 0;
    for (uint32_t i = 0, at = 0; i < count; i += LANES, at += LANES * width, numbers += LANES) {
        const lanes present =
            (lanes)_mm256_cmpgt_epi64(_mm256_set1_epi64x(count), (__m256i)numbers);
        const lanes own =
            ((lanes)_mm256_maskload_epi64((const void *)(values + i), (__m256i)present) -
             entry.base) &
            present;
        const lanes marks = (own >> width) + numbers, one = present >> 63;
#pragma GCC unroll 4
        for (uint64_t word = 0; word < BLOCK_WORDS; word++)
            upper[word] |= shifted_up(one, marks - 64 * word);
        waiting |= any_of(shifted_up(own & low_mask(width), places)) << at % 8;
        store64(out + UPPER_BYTES + at / 8, waiting);
        waiting >>= (at % 8 + LANES * width) / 8 * 8;
    }
    for (size_t word = 0; word < BLOCK_WORDS; word++) store64(out + 8 * word, any_of(upper[word]));
    return true;
}

/* Four entries of which none touches the next are stored together. */
ALWAYS_INLINE size_t find_breaks(hyb_list list, bool runs, uint64_t offset, uint64_t *ones,
                                 uint64_t *firsts, uint64_t *totals) {
    size_t count = 0, i = 0;
    for (; i + LANES < list.count; i += LANES) {
        const lanes next = LANES_AT(list.firsts + i + 1), end = LANES_AT(list.lasts + i) + 1;
        if (UNLIKELY(_mm256_movemask_pd((__m256d)(next == end)))) {
            count +=
                breaks_between(list, i, i + LANES, offset, ones, firsts + count, totals + count);
            continue;
        }
        lanes sums = LANES_AT(counting) + 1;
        if (runs) {
            sums = end - LANES_AT(list.firsts + i);
            sums += (lanes)_mm256_slli_si256((__m256i)sums, 8);
            sums += (lanes)_mm256_permute4x64_epi64((__m256i)sums, 0x50) &
                    (lanes){0, 0, UINT64_MAX, UINT64_MAX};
        }
        LANES_AT(firsts + count) = next + offset;
        LANES_AT(totals + count) = *ones + sums;
        *ones += sums[LANES - 1];
        count += LANES;
    }
    return count +
           breaks_between(list, i, list.count - 1, offset, ones, firsts + count, totals + count);
}

#define KERNEL hyb_writer_avx2
#include "writer/kernels/instantiate.h"
