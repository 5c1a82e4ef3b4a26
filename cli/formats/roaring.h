/* One portable 32-bit Roaring bitmap, as the 64-bit format holds several. */
#ifndef HYB_CLI_FORMATS_ROARING_H
#define HYB_CLI_FORMATS_ROARING_H

#include "cli/formats/formats.h"

enum { ROARING_COOKIE = 12346, ROARING_COOKIE_WITH_RUNS = 12347 };

static inline bool is_roaring_cookie(uint64_t cookie) {
    return cookie == ROARING_COOKIE || (cookie & 0xffff) == ROARING_COOKIE_WITH_RUNS;
}

/* For 16 bytes: a count of buckets, the first one's key, and a cookie. */
static inline bool starts_roaring64(const uint8_t *bytes) {
    return little_endian(bytes, 8) - 1 < UINT32_MAX &&
           is_roaring_cookie(little_endian(bytes + 12, 4));
}

/* For input that does not start as its `stated` format does: fails if it is Roaring in some other
 * width or wrapping, and says which. */
bool is_unwrapped(input *in, const char *stated);

/* Each value stands for `base` plus itself. */
bool import_roaring_bitmap(const importing *job, uint64_t base);
bool export_roaring_bitmap(const exporting *job, uint64_t base);

/* The first one at or after a position, or HYB_NONE. Reports damage, and then sets *failed. */
uint64_t next_one_from(const exporting *job, uint64_t position, bool *failed);

#endif
