/* The kernel for arm64, where 32 bytes take two registers and 32 lanes of 16 bits take four. */
#include <arm_neon.h>

#include "reader/kernels/bisect.h"
#include "reader/kernels/broadword.h"

typedef struct {
    uint16x8_t part[4];
} lanes32;

#define FOR_EACH_PART(i) _Pragma("GCC unroll 4") for (uint32_t i = 0; (i) < 4; (i)++)

ALWAYS_INLINE uint16x8_t splat16(uint32_t value) { return vdupq_n_u16((uint16_t)value); }

ALWAYS_INLINE uint16x8_t lane_numbers(uint32_t part) {
    return vaddq_u16((uint16x8_t){0, 1, 2, 3, 4, 5, 6, 7}, splat16(8 * part));
}

/* Bytes are widened, so that lists of both widths share their code. */
ALWAYS_INLINE lanes32 load_lanes(const uint8_t *at, bool wide) {
    lanes32 v;
    FOR_EACH_PART(i) {
        v.part[i] = wide ? vreinterpretq_u16_u8(vld1q_u8(at + (size_t)i * 16))
                         : vmovl_u8(vld1_u8(at + (size_t)i * 8));
    }
    return v;
}

ALWAYS_INLINE lanes32 keep_first(lanes32 v, uint32_t count) {
    FOR_EACH_PART(i) v.part[i] = vandq_u16(v.part[i], vcltq_u16(lane_numbers(i), splat16(count)));
    return v;
}

ALWAYS_INLINE uint32_t sum_lanes(lanes32 v) {
    return vaddvq_u16(vaddq_u16(vaddq_u16(v.part[0], v.part[1]), vaddq_u16(v.part[2], v.part[3])));
}

/* NEON has no movemask: weigh each true lane by its bit, and add across. */
ALWAYS_INLINE uint32_t lane_bits(uint16x8_t comparison) {
    return vaddvq_u16(vandq_u16(comparison, (uint16x8_t){1, 2, 4, 8, 16, 32, 64, 128}));
}

ALWAYS_INLINE uint32_t at_least(lanes32 v, uint32_t limit) {
    uint32_t mask = 0;
    FOR_EACH_PART(i) mask |= lane_bits(vcgeq_u16(v.part[i], splat16(limit))) << (8 * i);
    return mask;
}

/* Running sums over eight lanes, on top of the last lane of `before`. */
ALWAYS_INLINE uint16x8_t running_sums(uint16x8_t v, uint16x8_t before) {
    v = vaddq_u16(v, vextq_u16(splat16(0), v, 7));
    v = vaddq_u16(v, vextq_u16(splat16(0), v, 6));
    v = vaddq_u16(v, vextq_u16(splat16(0), v, 4));
    return vaddq_u16(v, vdupq_laneq_u16(before, 7));
}

/* A byte keeps its lowest `position - 8 * byte` bits: shifts of 8 or more give zero. */
ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    const uint8x16_t starts = {0, 8, 16, 24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120};
    uint8x16_t ones = vdupq_n_u8(0);
    for (size_t half = 0; half < 2; half++) {
        const uint8x16_t below = vqsubq_u8(vdupq_n_u8((uint8_t)position),
                                           vaddq_u8(starts, vdupq_n_u8((uint8_t)(128 * half))));
        const uint8x16_t from =
            vshlq_u8(vdupq_n_u8(0xff), vreinterpretq_s8_u8(vminq_u8(below, vdupq_n_u8(8))));
        const uint8x16_t wanted = veorq_u8(from, vdupq_n_u8((uint8_t)word_of(!upwards)));
        ones = vaddq_u8(ones, vcntq_u8(vandq_u8(vld1q_u8(bits + 16 * half), wanted)));
    }
    return vaddlvq_u8(ones);
}

ALWAYS_INLINE uint32_t superblocks_reached(const uint8_t *headers, uint32_t start, uint32_t shift,
                                           uint32_t k, bool bit) {
    uint32_t beyond = 0;
    for (uint32_t first = 0; first < SEARCH_WINDOW; first += 4) {
        const uint8_t *const four = headers + (size_t)first * SUPERBLOCK_BYTES;
        const uint32x4_t ones = vuzp1q_u32(vreinterpretq_u32_u8(vld1q_u8(four)),
                                           vreinterpretq_u32_u8(vld1q_u8(four + 16)));
        const uint32x4_t starts = vmlaq_n_u32(vdupq_n_u32(start + (first << shift)),
                                              (uint32x4_t){0, 1, 2, 3}, 1U << shift);
        const uint32x4_t left = vsubq_u32(vdupq_n_u32(k), bit ? ones : vsubq_u32(starts, ones));
        beyond += vaddvq_u32(vshrq_n_u32(left, 31));
    }
    return SEARCH_WINDOW - beyond;
}

ALWAYS_INLINE block_sums sum_first_blocks(const uint8_t *headers, uint32_t count) {
    lanes32 ones = keep_first(load_lanes(headers, true), count), sizes;
    FOR_EACH_PART(i) {
        sizes.part[i] = vshrq_n_u16(ones.part[i], BLOCK_SIZE_AT);
        ones.part[i] = vandq_u16(ones.part[i], splat16(BLOCK_ONES_MASK));
    }
    return (block_sums){count, sum_lanes(ones), sum_lanes(sizes)};
}

ALWAYS_INLINE block_sums sum_blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    lanes32 v = load_lanes(headers, true);
    uint16x8_t totals = splat16(0);
    FOR_EACH_PART(i) {
        const uint16x8_t ones = vandq_u16(v.part[i], splat16(BLOCK_ONES_MASK));
        v.part[i] = totals =
            running_sums(bit ? ones : vsubq_u16(splat16(BLOCK_BITS), ones), totals);
    }
    return sum_first_blocks(headers, lanes_before(at_least(v, k + 1), 32));
}

ALWAYS_INLINE uint32_t find_pair(const uint8_t *counts, uint32_t count, uint32_t k, bool bit) {
    lanes32 v = load_lanes(counts, true);
    FOR_EACH_PART(i) {
        if (!bit) v.part[i] = vsubq_u16(vmulq_n_u16(lane_numbers(i), 2 * BLOCK_BITS), v.part[i]);
    }
    return lanes_before(at_least(v, k + 1) >> 1, count - 1);
}

/* A run ends at its total plus the one before. */
ALWAYS_INLINE uint32_t marks_below(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                   uint32_t position) {
    lanes32 v = load_lanes(list, wide);
    uint16x8_t before = splat16(0);
    FOR_EACH_PART(i) {
        const uint16x8_t shifted = vextq_u16(before, v.part[i], 7);
        before = v.part[i];
        v.part[i] = vmlaq_n_u16(v.part[i], shifted, runs);
    }
    return lanes_before(at_least(v, position), count);
}

/* Position i less i is the number of unlisted ones before it. */
ALWAYS_INLINE uint32_t find_entry(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                  bool odd, uint32_t k) {
    lanes32 v = load_lanes(list, wide);
    FOR_EACH_PART(i) v.part[i] = vmlsq_n_u16(v.part[i], lane_numbers(i), !runs);
    return lanes_before(at_least(v, k + 1) & eligible_entries(runs, odd), count);
}

ALWAYS_INLINE uint32_t bit_of_each_byte(const uint8_t *bytes, uint32_t which) {
    lanes32 v = load_lanes(bytes, false);
    FOR_EACH_PART(i) v.part[i] = vandq_u16(v.part[i], splat16(1U << which));
    return at_least(v, 1);
}

ALWAYS_INLINE uint32_t entries_out_of_order(const uint8_t *list, uint32_t count, uint32_t stride) {
    lanes32 out_of_order = load_lanes(list, false);
    const lanes32 next = load_lanes(list + stride, false);
    FOR_EACH_PART(i) out_of_order.part[i] = vcgeq_u16(out_of_order.part[i], next.part[i]);
    return sum_lanes(keep_first(out_of_order, count - min32(count, stride)));
}

#define KERNEL hyb_reader_neon
#include "reader/logic/instantiate.h"
