/* Little-endian loads and stores at any alignment, and integer helpers. */
#ifndef HYB_FORMAT_BYTES_H
#define HYB_FORMAT_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The kernels' many copies take minutes to compile, and pay only in a build that is for speed. */
#if defined(__OPTIMIZE__) && !defined(HYB_QUICK_BUILD)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE static inline
#endif
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define LITTLE_ENDIAN_OF(bits, value) __builtin_bswap##bits(value)
#else
#define LITTLE_ENDIAN_OF(bits, value) (value)
#endif

#define DEFINE_LOAD_AND_STORE(bits)                                                                \
    ALWAYS_INLINE uint##bits##_t load##bits(const uint8_t *at) {                                   \
        uint##bits##_t value;                                                                      \
        memcpy(&value, at, sizeof value);                                                          \
        return LITTLE_ENDIAN_OF(bits, value);                                                      \
    }                                                                                              \
    ALWAYS_INLINE void store##bits(uint8_t *at, uint##bits##_t value) {                            \
        value = LITTLE_ENDIAN_OF(bits, value);                                                     \
        memcpy(at, &value, sizeof value);                                                          \
    }

DEFINE_LOAD_AND_STORE(16)
DEFINE_LOAD_AND_STORE(32)
DEFINE_LOAD_AND_STORE(64)

ALWAYS_INLINE uint32_t min32(uint32_t a, uint32_t b) { return a < b ? a : b; }
ALWAYS_INLINE uint64_t min64(uint64_t a, uint64_t b) { return a < b ? a : b; }
ALWAYS_INLINE uint64_t max64(uint64_t a, uint64_t b) { return a > b ? a : b; }

/* value / 2^shift, rounded up, without overflow. */
ALWAYS_INLINE uint64_t shift_up(uint64_t value, uint32_t shift) {
    return value ? ((value - 1) >> shift) + 1 : 0;
}

ALWAYS_INLINE uint64_t align_up(uint64_t value, uint32_t shift) {
    return shift_up(value, shift) << shift;
}

static inline bool all_zero(const uint8_t *bytes, uint64_t size) {
    uint8_t seen = 0;
    for (uint64_t i = 0; i < size; i++) seen |= bytes[i];
    return !seen;
}

#endif
