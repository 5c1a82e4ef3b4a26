/* Arrays: indexes of unsigned numbers, packed at 1 to 64 bits each. Bytes are an array of width 8.
 * hyb_length gives the number of values, and hyb_describe their width. The conventions of hybmap.h
 * hold, and that header includes this one. */
#ifndef HYBMAP_ARRAY_H
#define HYBMAP_ARRAY_H

#include <string.h>

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes an empty writer one of an array, of at most 2^50 values. Of its options only `compact`
 * matters, and only for an array of less than 64 KiB. */
HYB_API hyb_status hyb_writer_start_array(hyb_writer *writer, uint32_t width, hyb_error *error);

/* A value that is too wide is misuse, and then none of them is appended. */
HYB_API hyb_status hyb_writer_append_values(hyb_writer *writer, const uint64_t *values,
                                            size_t count, hyb_error *error);

/* The width must be 8. */
HYB_API hyb_status hyb_writer_append_bytes(hyb_writer *writer, const void *bytes, size_t size,
                                           hyb_error *error);

/* Stores `count` values from `start` on, which must all exist. It checks, unpacks or fetches only
 * the pages that they lie in. */
HYB_API hyb_status hyb_array_read(const hyb_index *index, uint64_t start, size_t count,
                                  uint64_t *out, hyb_error *error);

/* Value i is bits [i * width, (i + 1) * width) of the bytes, lowest bit first. Eight more bytes can
 * be read after them. */
typedef struct {
    const void *bytes;
    uint64_t count;
    uint32_t width;
} hyb_view;

/* The values in place, until the index is closed. In a file of its own, a catalog or an archive, an
 * array of more than 64 KiB starts on a cache line.
 *
 * Reading a view cannot fail, so whatever could is done now, for the whole array and once: a
 * checked index tests every page, a packed one is unpacked, and a remote one is fetched. Otherwise
 * it is O(1), and reads nothing. */
HYB_API hyb_status hyb_array_view(const hyb_index *index, hyb_view *out, hyb_error *error);

/* `i` must be below the count. */
static inline uint64_t hyb_view_get(const hyb_view *view, uint64_t i) {
    const uint64_t bit = i * view->width;
    const uint8_t *const at = (const uint8_t *)view->bytes + bit / 8;
    uint64_t value;
    memcpy(&value, at, sizeof value);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    value = __builtin_bswap64(value);
#endif
    value >>= bit % 8;
    if (view->width > 57) value |= (uint64_t)at[8] << 1 << (63 - bit % 8);
    return value & UINT64_MAX >> (64 - view->width);
}

#ifdef __cplusplus
}
#endif

#endif
