/* Unpacking. What comes out must be one whole, intact image before it is published. */
#include <stdlib.h>
#include <zstd_errors.h>

#include "reader/zstd/frame.h"
#include "writer/zstd/convert.h"

typedef struct {
    hyb_source *from;
    const char *name;
    hyb_spool *to;
    ZSTD_DCtx *context;
    uint8_t *buffer;  /* for the largest frame, of at most MAX_FRAME_BYTES */
    uint64_t claimed; /* by the image's header, once that has come out */
} unpacking;

/* zstd does not limit its output, so this stops at the size that the image gives for itself. */
static hyb_status keep(unpacking *u, size_t size, hyb_error *error) {
    TRY(hyb_spool_append(u->to, u->buffer, size, error));
    if (!u->claimed && spool_size(u->to) >= HEADER_FIXED_BYTES) {
        uint8_t header[HEADER_FIXED_BYTES];
        TRY(hyb_spool_read(u->to, 0, header, sizeof header, error));
        u->claimed = hyb_header_claimed_size(header);
        if (!u->claimed)
            return FAIL(error, HYB_ERROR_FOREIGN, u->name, "what it holds is not a hybmap file");
    }
    if (u->claimed && spool_size(u->to) > u->claimed)
        return FAIL_DAMAGED(error, u->name,
                            "it holds more than the %" PRIu64 " bytes that its header says",
                            u->claimed);
    return HYB_OK;
}

static hyb_status unpack_frames(unpacking *u, const hyb_seek_table *table, hyb_error *error) {
    uint64_t offset = 0;
    if (!(u->buffer = malloc(table->largest + 1))) return FAIL_MEMORY(error, u->name);
    for (uint32_t i = 0; i < table->count; i++) {
        const seek_entry entry = hyb_seek_entry_load(table, i);
        source_read_ahead(u->from, u->from->bytes + offset, entry.packed);
        const char *const fault =
            unpack_frame(u->context, table, i, u->from->bytes + offset, u->buffer);
        if (fault) return fail_frame(u->name, offset, fault, error);
        TRY(keep(u, entry.unpacked, error));
        offset += entry.packed;
    }
    return HYB_OK;
}

/* zstd returns 0 at the end of each frame, so anything else at the end of the input is a cut. */
static hyb_status unpack_stream(unpacking *u, hyb_error *error) {
    if (!(u->buffer = malloc(FRAME_BYTES))) return FAIL_MEMORY(error, u->name);
    ZSTD_inBuffer in = {u->from->bytes, (size_t)u->from->size, 0};
    for (size_t wanted = 1; wanted || in.pos < in.size;) {
        ZSTD_outBuffer out = {u->buffer, FRAME_BYTES, 0};
        const size_t before = in.pos;
        wanted = ZSTD_decompressStream(u->context, &out, &in);
        if (ZSTD_getErrorCode(wanted) == ZSTD_error_memory_allocation)
            return FAIL_MEMORY(error, u->name);
        if (ZSTD_getErrorCode(wanted) == ZSTD_error_frameParameter_windowTooLarge)
            return FAIL(error, HYB_ERROR_LIMIT, u->name,
                        "its zstd window is above 128 MiB; use zstd -d --long=31");
        if (ZSTD_isError(wanted))
            return fail_frame(u->name, before, ZSTD_getErrorName(wanted), error);
        if (wanted && in.pos == before && out.pos == 0)
            return fail_frame(u->name, in.pos, "cut off", error);
        source_read_ahead(u->from, u->from->bytes + before, in.pos - before);
        TRY(keep(u, out.pos, error));
    }
    return HYB_OK;
}

static hyb_status unpack_either(unpacking *u, hyb_error *error) {
    const hyb_source *const from = u->from;
    if (!hyb_ends_in_seek_table(from->bytes, from->size)) {
        TRY(check_not_cut_off(from->bytes, from->size, u->name, error));
        return unpack_stream(u, error);
    }
    hyb_seek_table table;
    hyb_error cause;
    const hyb_status status =
        hyb_seek_table_parse(from->bytes, from->size, u->name, &table, &cause);
    if (status == HYB_OK) return unpack_frames(u, &table, error);
    if (status == HYB_ERROR_LIMIT) return unpack_stream(u, error);
    return pass_on(&cause, error);
}

static hyb_status check_result(hyb_spool *to, const char *name, hyb_error *error) {
    hyb_source *result = NULL;
    TRY(hyb_spool_flush(to, error));
    TRY(hyb_source_map(to->temporary.file, name, &result, error));
    result->single_pass = true;
    const hyb_status status = hyb_check_whole(result, name, error);
    hyb_source_release(result);
    return status;
}

static hyb_status unpack(hyb_source *from, const char *name, const void *settings, hyb_spool *to,
                         hyb_error *error) {
    (void)settings;
    if (!hyb_is_zstd(from->bytes, from->size)) {
        const bool ours = from->size >= HEADER_FIXED_BYTES && hyb_header_claimed_size(from->bytes);
        return FAIL(error, ours ? HYB_ERROR_KIND : HYB_ERROR_FOREIGN, name,
                    "is not packed: no zstd frame at offset 0");
    }
    unpacking u = {from, name, to, ZSTD_createDCtx(), NULL, 0};
    const hyb_status status = u.context ? unpack_either(&u, error) : FAIL_MEMORY(error, name);
    ZSTD_freeDCtx(u.context);
    free(u.buffer);
    return status == HYB_OK ? check_result(to, name, error) : status;
}

hyb_status hyb_unpack(const char *from, const char *to, hyb_error *error) {
    if (!from || !to) return FAIL_NULL(error);
    return hyb_convert(from, to, unpack, NULL, error);
}
