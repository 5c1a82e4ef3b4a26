/* The writer's kernel for arm64. */
#include "reader/sets/kernels/neon.h"
#include "writer/kernels/primitives.h"

ALWAYS_INLINE uint32_t ones_in(uint64x2_t low, uint64x2_t high) {
    return vaddlvq_u8(
        vaddq_u8(vcntq_u8(vreinterpretq_u8_u64(low)), vcntq_u8(vreinterpretq_u8_u64(high))));
}

/* Compares two words with themselves shifted by a bit; `before` holds the word before each. */
ALWAYS_INLINE uint64x2_t changes_in(uint64x2_t words, uint64x2_t before) {
    return veorq_u64(words, vsriq_n_u64(vshlq_n_u64(words, 1), before, 63));
}

ALWAYS_INLINE uint32_t count_with_neon(const uint64_t *words) {
    const uint64x2_t low = vld1q_u64(words), high = vld1q_u64(words + 2);
    const uint64x2_t first_bit_again = vdupq_n_u64(words[0] << 63);
    return ones_in(low, high) | ones_in(changes_in(low, vextq_u64(first_bit_again, low, 1)),
                                        changes_in(high, vextq_u64(low, high, 1)))
                                    << BOUNDARIES_AT;
}

#define COUNT_BLOCK count_with_neon
#include "writer/kernels/scalar.h"

#define KERNEL hyb_writer_neon
#include "writer/kernels/instantiate.h"
