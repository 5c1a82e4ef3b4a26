/* The one checksum of the format, and how it covers an image page by page. */
#ifndef HYB_FORMAT_CHECKSUM_H
#define HYB_FORMAT_CHECKSUM_H

#include <stddef.h>

#include "format/bytes.h"

/* A page is a unit of the format, whatever the size of the system's pages. */
enum { PAGE_SHIFT = 12, PAGE_BYTES = 1 << PAGE_SHIFT, CHECKSUM_BYTES = 4 };

/* The low 32 bits of XXH3. Pages are seeded with their number, so a moved page is noticed. */
__attribute__((nonnull)) uint32_t hyb_checksum(const void *bytes, size_t size, uint64_t seed);

/* The low 32 bits of XXH64, as zstd's seek table has them. */
__attribute__((nonnull)) uint32_t hyb_frame_checksum(const void *bytes, size_t size);

/* The size of the table that covers the first `covered` bytes of an image. */
static inline uint64_t checksum_table_bytes(uint64_t covered) {
    return shift_up(covered, PAGE_SHIFT) * CHECKSUM_BYTES;
}

/* The seal, kept in the header, is the sum of all page checksums. Mixing it into each stored one
 * means that a page of another file fails even if it brings its own checksum along. */
static inline uint32_t sealed_checksum(uint32_t checksum, uint32_t seal) { return checksum ^ seal; }

#endif
