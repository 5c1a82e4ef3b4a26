/* Defines the list primitives for 8-bit and 16-bit entries, for a kernel that has written each
 * once, over whatever LIST_OF(list, width) gives. */

#define DEFINE_LIST_PRIMITIVES(width)                                                              \
    ALWAYS_INLINE uint32_t count_below##width(const uint8_t *list, uint32_t count,                 \
                                              uint32_t position) {                                 \
        return count_below(LIST_OF(list, width), count, position);                                 \
    }                                                                                              \
    ALWAYS_INLINE uint32_t count_skipped##width(const uint8_t *list, uint32_t count, uint32_t k) { \
        return count_skipped(LIST_OF(list, width), count, k);                                      \
    }                                                                                              \
    ALWAYS_INLINE uint32_t flipped_in_runs##width(const uint8_t *list, uint32_t count,             \
                                                  uint32_t position) {                             \
        return flipped_in_runs(LIST_OF(list, width), count, position);                             \
    }                                                                                              \
    ALWAYS_INLINE found_run find_run##width(const uint8_t *list, uint32_t count, bool odd,         \
                                            uint32_t k) {                                          \
        return find_run(LIST_OF(list, width), count, odd, k);                                      \
    }

DEFINE_LIST_PRIMITIVES(8)
DEFINE_LIST_PRIMITIVES(16)
