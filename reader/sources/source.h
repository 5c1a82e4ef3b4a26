/* Where an image's bytes come from. Every source shows them as one flat range of addresses. Memory
 * and a mapped file have them all there. A caller's reader, and zstd frames over any other source,
 * put them there as they are fetched. */
#ifndef HYB_READER_SOURCES_SOURCE_H
#define HYB_READER_SOURCES_SOURCE_H

#include <stdatomic.h>

#include "system/system.h"

typedef struct hyb_source hyb_source;

typedef hyb_status hyb_range_call(hyb_source *source, uint64_t offset, uint64_t size,
                                  const char *name, hyb_error *error);

/* The functions below say what these do. All but `close` may be NULL, and are for many threads. */
typedef struct {
    hyb_range_call *fetch, *preload;
    void (*advise)(hyb_source *source, uint64_t offset, uint64_t size);
    void (*close)(hyb_source *source);
} hyb_layer;

/* The first member of each layer's own struct, and freed with it. */
struct hyb_source {
    const hyb_layer *layer;
    const uint8_t *bytes;
    uint64_t size;
    bool remote;      /* each fetch is a round trip, and its bytes may be of another file */
    bool single_pass; /* of a mapped file: a pass in order drops the pages behind it */
    _Atomic(uint32_t) cold_tick; /* of a mapped file: when a pass last had to wait for the disk */
    atomic_size_t references;
};

/* ---- Making one ---- */

hyb_status hyb_source_borrow(const void *bytes, size_t size, const char *name, hyb_source **out,
                             hyb_error *error);
hyb_status hyb_source_copy(const void *bytes, size_t size, const char *name, hyb_source **out,
                           hyb_error *error);

/* Maps `path`, relative to the directory descriptor, for random access. */
hyb_status hyb_source_open(int directory, const char *path, const char *name, hyb_source **out,
                           hyb_error *error);

/* The same for an open file, which stays the caller's. */
hyb_status hyb_source_map(int file, const char *name, hyb_source **out, hyb_error *error);

/* Takes over the reader, and closes it even on failure. Sets *name to what messages call it. */
hyb_status hyb_source_of_reader(const hyb_reader *reader, const char **name, hyb_source **out,
                                hyb_error *error);

/* If the source is packed, replaces it by one of what it holds. Either way, and after a failure
 * too, the caller has one reference to *source. */
hyb_status hyb_source_unpack(hyb_source **source, const char *name, hyb_error *error);

hyb_source *hyb_source_retain(hyb_source *source);
void hyb_source_release(hyb_source *source);

/* ---- Reading one. A range lies within the source, but advice may be for any. ---- */

/* Says that a range will soon be read. A mapped file starts on it at once, and a reader gets it
 * along with the next range that it has to. */
void hyb_source_advise(hyb_source *source, uint64_t offset, uint64_t size);

/* Must succeed before a range is read. An empty one stands for all that this thread has
 * advised. */
hyb_range_call hyb_source_fetch;

/* Fetches a range and faults it in. */
hyb_range_call hyb_source_preload;

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15) /* a product's upper bits are a hash */

/* Whether this thread has had a major fault since it last asked. It makes a system call. */
bool hyb_has_faulted(void);

/* Whether reading a page of a mapped range has to wait for the disk. It makes a system call only if
 * the read was slow. */
bool hyb_is_on_disk(const uint8_t *bytes, uint64_t size);

enum { READ_AHEAD_SHIFT = 17, READ_AHEAD_BYTES = 1 << 20 };

void hyb_source_read_on(hyb_source *source, uint64_t offset, uint64_t size);

/* Called with each piece of a pass in order, it keeps the disk ahead of the pass. Unlike
 * advice that it is sequential, this leaves the mapping tuned for other threads' random queries. */
static inline void source_read_ahead(hyb_source *source, const uint8_t *piece, uint64_t size) {
    const uint64_t offset = (uint64_t)(piece - source->bytes);
    if ((offset - 1) >> READ_AHEAD_SHIFT != (offset + size - 1) >> READ_AHEAD_SHIFT)
        hyb_source_read_on(source, offset, size);
}

#endif
