/* The primitives of avx2.h that decode and merge the lists of the sparse form. */
#ifndef HYB_READER_SETS_KERNELS_AVX2_LISTS_H
#define HYB_READER_SETS_KERNELS_AVX2_LISTS_H

#include <immintrin.h>

#include "format/byte_table.h"
#include "reader/sets/kernels/rows.h"

ALWAYS_INLINE lanes widen_four(const uint8_t *bytes) {
    return (lanes)_mm256_cvtepu8_epi64(_mm_cvtsi32_si128((int32_t)load32(bytes)));
}

typedef uint16_t eight_shorts __attribute__((vector_size(16)));

/* A key is the low bits of its value. Its top bit is set, since a zero would end a string. */
ALWAYS_INLINE void store_eight(__m128i front, __m128i back, __m128i low, narrow_list *list,
                               size_t i) {
    _mm_storeu_si128((void *)(list->values + i), front);
    _mm_storeu_si128((void *)(list->values + i + 4), back);
    _mm_storeu_si128((void *)(list->keys + i), low | _mm_set1_epi16(INT16_MIN));
}

enum { SLIM = 15 }; /* the greatest width that decode_slim takes */

/* Decodes eight values at a time in 16-bit lanes, where a multiplication is a shift that differs
 * from lane to lane. Eight values take `width` whole bytes, and a value's lower bits lie in three
 * of those. Loads `reach` bytes for each eight. It fills `narrow` if there is one, and
 * otherwise fills `values` and returns whether they increase. */
ALWAYS_INLINE bool decode_slim(list_entry entry, const uint8_t *lower, const uint8_t *marks,
                               uint32_t count, uint32_t reach, uint64_t *values,
                               narrow_list *narrow) {
    eight_shorts numbers = {0, 1, 2, 3, 4, 5, 6, 7};
    const eight_shorts places = numbers * (uint16_t)entry.width, bytes = places >> 3;
    const __m128i first_byte = (__m128i)(bytes << 8 | 0x80),
                  next_two = (__m128i)(bytes * 0x101 + 0x201);
    const __m128i shift =
        (__m128i)(2 * (eight_shorts)_mm_shuffle_epi8(_mm_set1_epi64x(0x0102040810204080),
                                                     (__m128i)((places & 7) | 0x8000)));
    const eight_shorts scale = (eight_shorts){0} + (uint16_t)(1U << entry.width);
    __m128i before = _mm_set1_epi32(-1);
    uint32_t rising = 0xffff, latest = 0xffff;
    for (uint32_t i = 0; i < count; i += 8, lower += entry.width, numbers += 8) {
        const __m128i stored = reach == 8 ? _mm_loadl_epi64((const void *)lower)
                                          : _mm_loadu_si128((const void *)lower);
        const __m128i bits = _mm_mulhi_epu16(_mm_shuffle_epi8(stored, first_byte), shift) |
                             _mm_mullo_epi16(_mm_shuffle_epi8(stored, next_two), shift);
        const eight_shorts upper =
            (eight_shorts)_mm_cvtepu8_epi16(_mm_loadl_epi64((const void *)(marks + i))) - numbers;
        const __m128i low = (__m128i)(((eight_shorts)bits & (scale - 1)) | upper * scale),
                      high = _mm_mulhi_epu16((__m128i)upper, (__m128i)scale);
        const __m128i front = _mm_unpacklo_epi16(low, high), back = _mm_unpackhi_epi16(low, high);
        if (narrow) {
            const __m128i base = _mm_set1_epi32((int32_t)entry.base);
            store_eight(_mm_add_epi32(front, base), _mm_add_epi32(back, base),
                        _mm_add_epi16(low, _mm_set1_epi16((int16_t)entry.base)), narrow, i);
            continue;
        }
        rising &= latest;
        latest = (uint32_t)_mm_movemask_epi8(
            _mm_packs_epi32(_mm_cmpgt_epi32(front, _mm_alignr_epi8(front, before, 12)),
                            _mm_cmpgt_epi32(back, _mm_alignr_epi8(back, front, 12))));
        before = back;
        LANES_AT(values + i) = entry.base + (lanes)_mm256_cvtepu32_epi64(front);
        LANES_AT(values + i + 4) = entry.base + (lanes)_mm256_cvtepu32_epi64(back);
    }
    return rising == 0xffff && !_bzhi_u32(~latest, 2 * ((count - 1) % 8 + 1));
}

/* One word holds the lower bits of two values. Every lane gets its word, and shifts its own bits
 * down. Returns how many values that has decoded. */
ALWAYS_INLINE uint32_t decode_wide(list_entry entry, const uint8_t *lower, const uint8_t *marks,
                                   uint32_t count, uint64_t *values) {
    const uint64_t width = entry.width, third = 2 * width / 8, fifth = width / 2,
                   seventh = 6 * width / 8;
    const lanes places = {0, width, 2 * width, 3 * width};
    const lanes shifts[2] = {places - 8 * (lanes){0, 0, third, third},
                             places + 4 * width - 8 * (lanes){fifth, fifth, seventh, seventh}};
    const uint64_t words[2][2] = {{0, third}, {fifth, seventh}};
    lanes base = entry.base - (LANES_AT(counting) << width);
    for (uint32_t i = 0; i + 8 <= count; i += 8, lower += width) {
#pragma GCC unroll 2
        for (uint32_t half = 0; half < 2; half++, base -= UINT64_C(4) << width) {
            const __m256i word = _mm256_blend_epi32(
                _mm256_set1_epi64x((int64_t)load64(lower + words[half][0])),
                _mm256_set1_epi64x((int64_t)load64(lower + words[half][1])), 0xf0);
            LANES_AT(values + i + 4 * half) =
                base + (widen_four(marks + i + 4 * half) << width) +
                (((lanes)word >> shifts[half]) & low_mask(entry.width));
        }
    }
    return count - count % 8;
}

ALWAYS_INLINE bool decode_list(list_entry entry, const uint8_t *list, uint32_t count,
                               uint64_t *values) {
    enum { WIDE = (64 - 6) / 2 }; /* a word starts up to 6 bits early */
    uint8_t marks[UPPER_BITS + 8], padded[CHUNK_VALUES * SLIM / 8 + 16];
    const uint8_t *lower = list + UPPER_BYTES;
    if (!list_marks(list, count, marks)) return false;
    if (entry.width <= 8) return decode_slim(entry, lower, marks, count, 8, values, NULL);
    if (entry.width <= SLIM && count >= 8) {
        if (count % 8) lower = memcpy(padded, lower, list_bytes(count, entry.width) - UPPER_BYTES);
        return decode_slim(entry, lower, marks, count, 16, values, NULL);
    }
    uint32_t done =
        count < 8 || entry.width > WIDE ? 0 : decode_wide(entry, lower, marks, count, values);
    for (; done < count; done++) values[done] = value_at(entry, list, marks, done);
    return is_increasing(values, count);
}

ALWAYS_INLINE void store_narrow(const uint64_t *values, uint64_t base, narrow_list *list,
                                size_t i) {
    const __m128i bases = _mm_set1_epi32((int32_t)base);
    __m128i halves[2];
    for (size_t j = 0; j < 2; j++, values += 4)
        halves[j] =
            _mm_sub_epi32((__m128i)_mm_shuffle_ps(_mm_loadu_ps((const void *)values),
                                                  _mm_loadu_ps((const void *)(values + 2)), 0x88),
                          bases);
    const __m128i low = _mm_set1_epi32(UINT16_MAX);
    store_eight(halves[0], halves[1], _mm_packus_epi32(halves[0] & low, halves[1] & low), list, i);
}

ALWAYS_INLINE bool decode_narrow(list_entry entry, const uint8_t *list, uint32_t count,
                                 narrow_list *out) {
    if (entry.width > SLIM || count % 8) return decode_and_narrow(entry, list, count, out);
    uint8_t marks[UPPER_BITS + 8];
    if (!list_marks(list, count, marks)) return false;
    return entry.width <= 8 ? decode_slim(entry, list + UPPER_BYTES, marks, count, 8, NULL, out)
                            : decode_slim(entry, list + UPPER_BYTES, marks, count, 16, NULL, out);
}

/* The string instruction compares all keys with all. It rarely finds any, and then the values
 * decide. */
ALWAYS_INLINE uint32_t narrow_matches(const narrow_list *a, size_t i, const narrow_list *b,
                                      size_t j) {
    return UNLIKELY(_mm_cmpistrc(_mm_loadu_si128((const void *)(a->keys + i)),
                                 _mm_loadu_si128((const void *)(b->keys + j)),
                                 _SIDD_UWORD_OPS | _SIDD_CMP_EQUAL_ANY))
               ? equal_lanes(a->values + i, b->values + j)
               : 0;
}

#endif
