#include "cli/input/decompress.h"

#include <stdlib.h>
#include <string.h>

#ifdef HYBMAP_ZLIB
#include <zlib.h>
#endif
#ifdef HYBMAP_ZSTD
#include <zstd.h>
#include <zstd_errors.h>
#endif

struct decompressor {
    const char *(*step)(decompressor *d, input_buffer *from, input_buffer *to);
    bool between;        /* members or frames, where the stream may end */
    bool lacks_end_mark; /* the last member is a bgzip block, and not the empty one */
#ifdef HYBMAP_ZLIB
    z_stream gzip;
    gz_header header;
    uint8_t extra[UINT8_MAX];
#endif
#ifdef HYBMAP_ZSTD
    ZSTD_DCtx *zstd;
#endif
};

#ifdef HYBMAP_ZLIB
enum { GZIP_ONLY = 16 + MAX_WBITS };

static void start_member(decompressor *d) {
    inflateReset(&d->gzip);
    d->header = (gz_header){.extra = d->extra, .extra_max = sizeof d->extra};
    inflateGetHeader(&d->gzip, &d->header);
}

/* A subfield of a member's header is two letters, a 16-bit size, and that many bytes. */
static bool is_bgzip_block(const decompressor *d) {
    const size_t size = d->header.extra ? (size_t)smaller(d->header.extra_len, sizeof d->extra) : 0;
    for (size_t at = 0; at + 4 <= size; at += 4 + d->extra[at + 2] + (size_t)256 * d->extra[at + 3])
        if (memcmp(d->extra + at, "BC\2\0", 4) == 0) return true;
    return false;
}

static const char *step_gzip(decompressor *d, input_buffer *from, input_buffer *to) {
    if (d->between) start_member(d);
    d->gzip.next_in = from->bytes + from->next;
    d->gzip.avail_in = (uInt)(from->end - from->next);
    d->gzip.next_out = to->bytes + to->end;
    d->gzip.avail_out = (uInt)(INPUT_BUFFER - to->end);
    const int code = inflate(&d->gzip, Z_NO_FLUSH);
    from->next = from->end - d->gzip.avail_in;
    to->end = INPUT_BUFFER - d->gzip.avail_out;
    d->between = code == Z_STREAM_END;
    if (d->between) d->lacks_end_mark = is_bgzip_block(d) && d->gzip.total_out;
    if (code == Z_OK || code == Z_STREAM_END || code == Z_BUF_ERROR) return NULL;
    return d->gzip.msg ? d->gzip.msg : zError(code);
}
#endif

#ifdef HYBMAP_ZSTD
static const char *step_zstd(decompressor *d, input_buffer *from, input_buffer *to) {
    ZSTD_inBuffer in = {from->bytes, from->end, from->next};
    ZSTD_outBuffer out = {to->bytes, INPUT_BUFFER, to->end};
    const size_t wanted = ZSTD_decompressStream(d->zstd, &out, &in);
    from->next = in.pos;
    to->end = out.pos;
    d->between = wanted == 0;
    if (ZSTD_getErrorCode(wanted) == ZSTD_error_frameParameter_windowTooLarge)
        return "its window needs over 128 MiB of memory; pipe it through zstd -d --long=31";
    return ZSTD_isError(wanted) ? ZSTD_getErrorName(wanted) : NULL;
}
#endif

decompressor *decompressor_create(const char *kind) {
    decompressor *const d = calloc(1, sizeof *d);
    if (!d) return NULL;
    d->between = true;
    (void)kind; /* in a build with neither library */
#ifdef HYBMAP_ZLIB
    if (strcmp(kind, "gzip") == 0 && inflateInit2(&d->gzip, GZIP_ONLY) == Z_OK) d->step = step_gzip;
#endif
#ifdef HYBMAP_ZSTD
    if (strcmp(kind, "zstd") == 0 && (d->zstd = ZSTD_createDCtx())) d->step = step_zstd;
#endif
    if (d->step) return d;
    free(d);
    return NULL;
}

void decompressor_free(decompressor *d) {
    if (!d) return;
#ifdef HYBMAP_ZLIB
    inflateEnd(&d->gzip);
#endif
#ifdef HYBMAP_ZSTD
    ZSTD_freeDCtx(d->zstd);
#endif
    free(d);
}

const char *decompressor_step(decompressor *d, input_buffer *from, input_buffer *to) {
    /* Tapes, tar and dd pad a file with zeros, and no member or frame starts with one. */
    while (d->between && from->next < from->end && !from->bytes[from->next]) from->next++;
    const bool starved = from->next == from->end;
    const size_t before = to->end;
    if (starved && d->between) {
        to->ended = from->ended;
        return to->ended && d->lacks_end_mark
                   ? "it is cut off: the empty block that ends a bgzip file is missing"
                   : NULL;
    }
    const char *const fault = d->step(d, from, to);
    if (!fault && starved && from->ended && to->end == before && !d->between)
        return "it is cut off";
    return fault;
}
