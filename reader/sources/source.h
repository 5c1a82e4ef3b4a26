/* Where an image's bytes come from: a mapped file or memory. */
#ifndef HYB_READER_SOURCES_SOURCE_H
#define HYB_READER_SOURCES_SOURCE_H

#include <stdatomic.h>

#include "hybmap.h"

typedef struct hyb_source {
    const uint8_t *bytes;
    uint64_t size;
    void *mapping, *heap; /* whichever is set goes with the last reference */
    size_t mapping_size;
    struct hyb_frames *frames; /* set if the bytes are packed, and appear only when fetched */
    bool single_pass;          /* if so, a pass in order drops the pages behind it */
    atomic_size_t references;
} hyb_source;

/* Maps `path`, relative to the directory descriptor, for random access. */
hyb_status hyb_source_open(int directory, const char *path, const char *name, hyb_source **out,
                           hyb_error *error);

/* The same for an open file, which stays the caller's. */
hyb_status hyb_source_map(int file, const char *name, hyb_source **out, hyb_error *error);

hyb_status hyb_source_borrow(const void *bytes, size_t size, const char *name, hyb_source **out,
                             hyb_error *error);
hyb_status hyb_source_copy(const void *bytes, size_t size, const char *name, hyb_source **out,
                           hyb_error *error);

hyb_source *hyb_source_retain(hyb_source *source);
void hyb_source_release(hyb_source *source);

/* Must succeed before a range is read. Safe from many threads. */
hyb_status hyb_source_fetch(const hyb_source *source, uint64_t offset, uint64_t size,
                            const char *name, hyb_error *error);

/* Fetches a range and faults it in. */
hyb_status hyb_source_preload(const hyb_source *source, uint64_t offset, uint64_t size,
                              const char *name, hyb_error *error);

/* Starts reading a range of the mapped file. */
void hyb_source_will_need(const hyb_source *source, uint64_t offset, uint64_t size);

enum { READ_AHEAD_SHIFT = 17 };

void hyb_source_read_on(const hyb_source *source, uint64_t offset, uint64_t size);

/* Called with each piece of a pass in order, it keeps the disk ahead of the pass. Unlike
 * MADV_SEQUENTIAL, this leaves the mapping tuned for other threads' random queries. */
static inline void source_read_ahead(const hyb_source *source, const uint8_t *piece,
                                     uint64_t size) {
    const uint64_t offset = (uint64_t)(piece - source->bytes);
    if (source->mapping &&
        (offset - 1) >> READ_AHEAD_SHIFT != (offset + size - 1) >> READ_AHEAD_SHIFT)
        hyb_source_read_on(source, offset, size);
}

#endif
