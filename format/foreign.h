/* The layouts of Roaring's portable format and of SDSL's bit_vector. See docs/formats.md. */
#ifndef HYB_FORMAT_FOREIGN_H
#define HYB_FORMAT_FOREIGN_H

#include "format/bytes.h"

/* A 32-bit bitmap is a cookie, a description of each container, and the containers. A 64-bit one is
 * a count of buckets, and for each the high 32 bits and a 32-bit bitmap. */
enum {
    ROARING_COOKIE = 12346,
    ROARING_COOKIE_WITH_RUNS = 12347, /* in the low half, below the containers less one */
    CONTAINER_BITS = 1 << 16,
    CONTAINER_WORDS = CONTAINER_BITS / 64,
    MOST_CONTAINERS = 1 << 16,
    MOST_IN_ARRAY = 4096
};

typedef struct {
    uint32_t key, count, offset;
    uint32_t runs; /* when reading, 1 for "as runs"; when writing, how many, or 0 if not as runs */
} roaring_container;

static inline bool is_roaring_cookie(uint64_t cookie) {
    return cookie == ROARING_COOKIE || (cookie & 0xffff) == ROARING_COOKIE_WITH_RUNS;
}

static inline bool has_offsets(bool any_runs, uint64_t containers) {
    return !any_runs || containers >= 4;
}

/* A bit_vector is its length and its words. Version 3 adds the width of an element, 1, to the
 * length as its top byte. */
enum { SDSL_WIDTH_AT = 56 };

/* Between little-endian bytes and words, either way. */
static inline void swap_words(uint64_t *words, size_t count) {
    for (size_t i = 0; i < count; i++) words[i] = LITTLE_ENDIAN_OF(64, words[i]);
}

#endif
