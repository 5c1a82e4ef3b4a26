/* The seek table of zstd's seekable format. See spec/pack.md. */
#ifndef HYB_FORMAT_PACK_H
#define HYB_FORMAT_PACK_H

#include "format/header.h"

enum {
    FRAME_BYTES = 1 << 17,     /* of the image, in each frame that we write but the first */
    MAX_FRAME_BYTES = 1 << 24, /* in any frame that is to be unpacked on demand */
    MAX_FRAMES = 1 << 27,
    /* A first frame of this size marks a file that must end in a seek table. Without the mark, a
     * pack cut off just before its table would pass for the output of plain zstd. */
    FIRST_FRAME_BYTES = HEADER_FIXED_BYTES,
    SEEK_HEADER_BYTES = 8,
    SEEK_ENTRY_BYTES = 12,
    SEEK_FOOTER_BYTES = 9
};

typedef struct {
    uint32_t packed, unpacked, checksum;
} seek_entry;

typedef struct {
    const uint8_t *entries;
    uint32_t count;
    bool has_checksums;
    uint32_t largest;  /* content of a frame */
    uint64_t unpacked; /* in all */
} hyb_seek_table;

/* Whether the bytes start with a zstd frame, ordinary or skippable. */
bool hyb_is_zstd(const uint8_t *bytes, uint64_t size);

bool hyb_ends_in_seek_table(const uint8_t *bytes, uint64_t size);

/* For bytes that end in one: its size, from the footer alone, or 0 if that is impossible. */
uint64_t hyb_seek_table_size(const uint8_t *bytes, uint64_t size);

/* For the same bytes. Proves that the frames fill the file, and that each could hold what
 * it claims to. HYB_ERROR_LIMIT means only that a frame is above MAX_FRAME_BYTES. */
hyb_status hyb_seek_table_parse(const uint8_t *bytes, uint64_t size, const char *name,
                                hyb_seek_table *table, hyb_error *error);

seek_entry hyb_seek_entry_load(const hyb_seek_table *table, uint32_t frame);

/* The parts of a table with checksums. */
void hyb_seek_header_store(uint8_t *out, uint32_t frames);
void hyb_seek_entry_store(uint8_t *out, seek_entry entry);
void hyb_seek_footer_store(uint8_t *out, uint32_t frames);

#endif
