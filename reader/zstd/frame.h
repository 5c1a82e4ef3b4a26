/* One frame of a pack. */
#ifndef HYB_READER_ZSTD_FRAME_H
#define HYB_READER_ZSTD_FRAME_H

#include <zstd.h>

#include "format/error.h"
#include "format/pack.h"

/* Unpacks exactly what the table says into `out`, or returns what is wrong. Allocates nothing. */
static inline const char *unpack_frame(ZSTD_DCtx *context, const hyb_seek_table *table,
                                       uint32_t frame, const uint8_t *packed, uint8_t *out) {
    const seek_entry entry = hyb_seek_entry_load(table, frame);
    const size_t size = ZSTD_decompressDCtx(context, out, entry.unpacked, packed, entry.packed);
    if (ZSTD_isError(size)) return ZSTD_getErrorName(size);
    if (size != entry.unpacked ||
        (table->has_checksums && hyb_frame_checksum(out, size) != entry.checksum))
        return "it does not match the seek table";
    return NULL;
}

static inline hyb_status fail_frame(const char *name, uint64_t offset, const char *fault,
                                    hyb_error *error) {
    return FAIL_DAMAGED(error, name, "zstd frame, offset %" PRIu64 ": %s", offset, fault);
}

/* For zstd data that has no seek table: fails if its first frame says that it should have one.
 * Reads at most the first page. */
static inline hyb_status check_not_cut_off(const uint8_t *bytes, uint64_t size, const char *name,
                                           hyb_error *error) {
    const size_t page = (size_t)min64(size, PAGE_BYTES);
    if (ZSTD_getFrameContentSize(bytes, page) != FIRST_FRAME_BYTES) return HYB_OK;
    uint8_t header[FIRST_FRAME_BYTES];
    const size_t first = ZSTD_findFrameCompressedSize(bytes, page);
    if (!ZSTD_isError(first) &&
        ZSTD_decompress(header, sizeof header, bytes, first) == sizeof header &&
        !hyb_header_claimed_size(header))
        return HYB_OK; /* some other data of just that size */
    return FAIL_DAMAGED(error, name, "cut off or altered: no seek table ends at offset %" PRIu64,
                        size);
}

#endif
