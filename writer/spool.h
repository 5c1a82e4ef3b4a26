/* Bytes that are appended and read back. They stay in memory while they are few, and then go to a
 * temporary file, so that a writer's memory is bounded and a small index touches no disk. */
#ifndef HYB_WRITER_SPOOL_H
#define HYB_WRITER_SPOOL_H

#include <string.h>

#include "format/bytes.h"
#include "format/error.h"
#include "system/system.h"

enum { NO_DIRECTORY = -1 };

typedef struct {
    uint8_t *buffer; /* the bytes from `flushed` on */
    size_t used, capacity;
    uint64_t flushed;
    hyb_temporary temporary;
    bool will_sync; /* if so, the disk is set to work early */
    bool borrowed;  /* the buffer is its owner's */
} hyb_spool;

/* With NO_DIRECTORY it never leaves memory. The directory and the label are borrowed. Its file
 * is private, so one that will be published must be given its access. */
static inline void spool_start(hyb_spool *spool, int directory, const char *label) {
    spool->buffer = NULL;
    spool->flushed = spool->used = spool->capacity = 0;
    spool->will_sync = spool->borrowed = false;
    spool->temporary.directory = directory;
    spool->temporary.file = -1;
    spool->temporary.name[0] = '\0';
    spool->temporary.label = label;
    spool->temporary.access = PRIVATE_ACCESS;
}

/* The same as a value, which is slower. */
static inline hyb_spool spool_in(int directory, const char *label) {
    return (hyb_spool){
        .temporary = {.directory = directory, .file = -1, .label = label, PRIVATE_ACCESS}};
}

enum { SPOOL_FIRST_BYTES = 1 << 9 };

/* Lends an empty spool its first buffer, so that a few bytes cost no allocation. */
static inline void spool_lend(hyb_spool *spool, uint8_t room[SPOOL_FIRST_BYTES]) {
    spool->buffer = room;
    spool->capacity = SPOOL_FIRST_BYTES;
    spool->borrowed = true;
}

static inline uint64_t spool_size(const hyb_spool *spool) { return spool->flushed + spool->used; }

/* A full buffer is a whole number of pages, and is flushed only when more bytes arrive. */
hyb_status hyb_spool_append_growing(hyb_spool *spool, const void *bytes, size_t size,
                                    hyb_error *error);

static inline hyb_status hyb_spool_append(hyb_spool *spool, const void *bytes, size_t size,
                                          hyb_error *error) {
    if (size - 1 >= spool->capacity - spool->used)
        return hyb_spool_append_growing(spool, bytes, size, error);
    memcpy(spool->buffer + spool->used, bytes, size);
    spool->used += size;
    return HYB_OK;
}

/* Fetches the memory that an append of this size will write a little later. */
static inline void spool_prefetch(const hyb_spool *spool, size_t size) {
    enum { AHEAD = 1 << 12, LINE = 64 };
    const size_t end = (size_t)min64(spool->used + AHEAD + min64(size, AHEAD), spool->capacity);
    for (size_t at = spool->used + AHEAD; at < end; at += LINE)
        __builtin_prefetch(spool->buffer + at, 1);
}

/* A hint of the size that a spool in memory will reach. */
hyb_status hyb_spool_expect(hyb_spool *spool, uint64_t size, hyb_error *error);

hyb_status hyb_spool_read(const hyb_spool *spool, uint64_t offset, void *bytes, size_t size,
                          hyb_error *error);

/* Replaces the first bytes, at most a page. */
hyb_status hyb_spool_patch(hyb_spool *spool, const void *bytes, size_t size, hyb_error *error);

/* Moves everything to the temporary file. */
hyb_status hyb_spool_flush(hyb_spool *spool, hyb_error *error);

/* Leaves the spool empty and usable. */
void hyb_spool_clear(hyb_spool *spool);

enum { SPOOL_READER_BYTES = 1 << 13, SPOOL_READER_SLACK = 128 };

/* Reads a spool in order. */
typedef struct {
    const hyb_spool *spool;
    uint64_t offset;
    size_t next, filled;
    uint8_t window[SPOOL_READER_BYTES + SPOOL_READER_SLACK];
} hyb_spool_reader;

void hyb_spool_reader_start(hyb_spool_reader *reader, const hyb_spool *spool, uint64_t offset);

hyb_status hyb_spool_refill(hyb_spool_reader *reader, hyb_error *error);

/* Points at the next `size` bytes, at most SPOOL_READER_BYTES, until the next call. Another
 * SPOOL_READER_SLACK bytes after them can be read, but mean nothing. */
static inline hyb_status hyb_spool_take(hyb_spool_reader *reader, size_t size,
                                        const uint8_t **bytes, hyb_error *error) {
    if (reader->next + size > reader->filled) TRY(hyb_spool_refill(reader, error));
    *bytes = reader->window + reader->next;
    reader->next += size;
    return HYB_OK;
}

static inline hyb_status fail_read_back(const hyb_spool *spool, hyb_error *error) {
    return FAIL(error, HYB_ERROR_IO, spool->temporary.label,
                "a temporary file read back differently");
}

#endif
