#include "writer/spool.h"

#include <stdlib.h>

/* Aligned writes of this size let the page cache hold the file in huge pages. */
enum { FLUSH_BYTES = 1 << 21 };

static hyb_status write_out(const hyb_spool *spool, uint64_t offset, const void *bytes, size_t size,
                            hyb_error *error) {
    TRY(hyb_unless_cancelled(spool->temporary.label, error));
    return hyb_write_at(spool->temporary.file, offset, bytes, size)
               ? HYB_OK
               : fail_errno(error, spool->temporary.label, "write");
}

hyb_status hyb_spool_flush(hyb_spool *spool, hyb_error *error) {
    if (spool->temporary.file < 0) TRY(hyb_temporary_create(&spool->temporary, error));
    TRY(write_out(spool, spool->flushed, spool->buffer, spool->used, error));
    if (spool->will_sync && spool->used == FLUSH_BYTES)
        hyb_sync_soon(spool->temporary.file, spool->flushed, FLUSH_BYTES);
    spool->flushed += spool->used;
    spool->used = 0;
    return HYB_OK;
}

static hyb_status make_room(hyb_spool *spool, hyb_error *error) {
    if (spool->capacity == FLUSH_BYTES && spool->temporary.directory != NO_DIRECTORY)
        return hyb_spool_flush(spool, error);
    const size_t growth = spool->capacity < FLUSH_BYTES ? 8 : 2;
    const size_t capacity = spool->capacity ? spool->capacity * growth : SPOOL_FIRST_BYTES;
    uint8_t *const grown = capacity > spool->capacity
                               ? realloc(spool->borrowed ? NULL : spool->buffer, capacity)
                               : NULL;
    if (!grown) return FAIL_MEMORY(error, spool->temporary.label);
    if (spool->borrowed) memcpy(grown, spool->buffer, spool->used);
    spool->borrowed = false;
    spool->buffer = grown;
    spool->capacity = capacity;
    return HYB_OK;
}

hyb_status hyb_spool_expect(hyb_spool *spool, uint64_t size, hyb_error *error) {
    if (spool->temporary.directory != NO_DIRECTORY || spool->borrowed || size <= spool->capacity ||
        size > SIZE_MAX)
        return HYB_OK;
    uint8_t *const grown = realloc(spool->buffer, (size_t)size);
    if (!grown) return FAIL_MEMORY(error, spool->temporary.label);
    spool->buffer = grown;
    spool->capacity = (size_t)size;
    return HYB_OK;
}

hyb_status hyb_spool_append_growing(hyb_spool *spool, const void *bytes, size_t size,
                                    hyb_error *error) {
    for (const uint8_t *next = bytes; size;) {
        if (spool->used == spool->capacity) TRY(make_room(spool, error));
        const size_t piece = (size_t)min64(size, spool->capacity - spool->used);
        memcpy(spool->buffer + spool->used, next, piece);
        spool->used += piece;
        next += piece;
        size -= piece;
    }
    return HYB_OK;
}

hyb_status hyb_spool_read(const hyb_spool *spool, uint64_t offset, void *bytes, size_t size,
                          hyb_error *error) {
    const size_t on_disk =
        offset < spool->flushed ? (size_t)min64(size, spool->flushed - offset) : 0;
    if (on_disk && !hyb_read_at(spool->temporary.file, offset, bytes, on_disk))
        return fail_errno(error, spool->temporary.label, "read back what was written");
    if (size > on_disk)
        memcpy((uint8_t *)bytes + on_disk, spool->buffer + (offset + on_disk - spool->flushed),
               size - on_disk);
    return HYB_OK;
}

hyb_status hyb_spool_patch(hyb_spool *spool, const void *bytes, size_t size, hyb_error *error) {
    if (spool->flushed) return write_out(spool, 0, bytes, size, error);
    memcpy(spool->buffer, bytes, size);
    return HYB_OK;
}

void hyb_spool_clear(hyb_spool *spool) {
    if (spool->buffer && !spool->borrowed) free(spool->buffer);
    if (spool->temporary.file >= 0) hyb_temporary_discard(&spool->temporary);
    spool->buffer = NULL;
    spool->flushed = spool->used = spool->capacity = 0;
    spool->will_sync = spool->borrowed = false;
}

void hyb_spool_reader_start(hyb_spool_reader *reader, const hyb_spool *spool, uint64_t offset) {
    reader->spool = spool;
    reader->offset = offset;
    reader->next = reader->filled = 0;
}

hyb_status hyb_spool_refill(hyb_spool_reader *reader, hyb_error *error) {
    reader->offset += reader->next;
    reader->next = 0;
    reader->filled = (size_t)min64(SPOOL_READER_BYTES, spool_size(reader->spool) - reader->offset);
    return hyb_spool_read(reader->spool, reader->offset, reader->window, reader->filled, error);
}
