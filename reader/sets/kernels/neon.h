/* The primitives for two pieces on arm64. The others are plain C, whose vectors compile to NEON. */
#ifndef HYB_READER_SETS_KERNELS_NEON_H
#define HYB_READER_SETS_KERNELS_NEON_H

#include <arm_neon.h>

#include "reader/sets/kernels/scalar.h"

/* One bit for each byte of a comparison. */
ALWAYS_INLINE uint32_t byte_bits(uint8x16_t compared) {
    const uint8x16_t bits = compared & vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
    return vaddv_u8(vget_low_u8(bits)) | (uint32_t)vaddv_u8(vget_high_u8(bits)) << 8;
}

/* Each entry looks up its byte of the block, and tests its bit of that. */
ALWAYS_INLINE uint32_t sixteen_in_bits(const uint8_t *list, uint8x16x2_t block) {
    const uint8x16_t entries = vld1q_u8(list);
    return byte_bits(vtstq_u8(vqtbl2q_u8(block, entries >> 3), vdupq_n_u8(1) << (entries & 7)));
}

ALWAYS_INLINE uint32_t listed_in_bits(const uint8_t *list, uint32_t size, const uint8_t *bits) {
    const uint8x16x2_t block = {{vld1q_u8(bits), vld1q_u8(bits + 16)}};
    return sixteen_in_bits(list, block) | (size > 16 ? sixteen_in_bits(list + 16, block) << 16 : 0);
}

ALWAYS_INLINE bool list_has(const uint8_t *list, uint32_t size, uint8_t entry) {
    const uint8x16_t wanted = vdupq_n_u8(entry);
    return (byte_bits(vceqq_u8(vld1q_u8(list), wanted)) |
            byte_bits(vceqq_u8(vld1q_u8(list + 16), wanted)) << 16) &
           low_mask(size);
}

/* Entries past b's size repeat its last. */
ALWAYS_INLINE uint32_t listed_in_list(const uint8_t *a, uint32_t a_size, const uint8_t *b,
                                      uint32_t b_size) {
    const uint8x16_t entries = vld1q_u8(a);
    uint8x16_t found = vdupq_n_u8(0);
    for (uint32_t first = 0; first < b_size; first += 8)
        for (uint32_t i = 0; i < 8; i++)
            found |= vceqq_u8(entries, vld1q_dup_u8(b + min32(first + i, b_size - 1)));
    return byte_bits(found) & (uint32_t)low_mask(a_size);
}

ALWAYS_INLINE uint32_t narrow_bits(narrow_lanes compared) {
    return vaddvq_u32((uint32x4_t)compared & (uint32x4_t){1, 2, 4, 8});
}

ALWAYS_INLINE lanes ones_per_lane(lanes a, lanes b) {
    const uint8x16_t ones = vcntq_u8((uint8x16_t)a) + vcntq_u8((uint8x16_t)b);
    return (lanes)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(ones)));
}

#endif
