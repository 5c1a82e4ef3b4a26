/* Packing and unpacking: one pass from a mapped file to a published one. */
#include <fcntl.h>
#include <stdlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "format/options.h"
#include "format/pack.h"
#include "reader/image.h"
#include "reader/sources/source.h"
#include "reader/zstd/frame.h"
#include "writer/output.h"
#include "writer/spool.h"

typedef hyb_status conversion_step(hyb_source *from, const char *name, const void *settings,
                                   hyb_spool *to, hyb_error *error);

static hyb_status convert(const char *from, const char *to, conversion_step *conversion,
                          const void *settings, hyb_error *error) {
    hyb_source *source = NULL;
    hyb_output *output = NULL;
    TRY(hyb_source_open(AT_FDCWD, from, from, &source, error));
    source->single_pass = true;
    hyb_status status = hyb_output_to_path(to, &output, error);
    if (status == HYB_OK) {
        output->access = hyb_access_of(AT_FDCWD, from);
        hyb_spool file = spool_for(output);
        file.will_sync = true;
        status = conversion(source, from, settings, &file, error);
        if (status == HYB_OK) status = output->deliver(output, &file, error);
        hyb_spool_clear(&file);
        output->release(output);
    }
    hyb_source_release(source);
    return status;
}

/* Checks the header and every checksum of the image that fills a source. */
static hyb_status check_whole(hyb_source *source, const char *name, hyb_error *error) {
    hyb_image image;
    hyb_header header;
    TRY(hyb_image_open(&image, source, 0, source->size, name, HYB_OPEN_UNCHECKED, &header, error));
    const hyb_status status = hyb_image_verify(&image, error);
    hyb_image_close(&image);
    return status;
}

/* ---- Packing ----
 *
 * Frames are independent, so each thread takes a few of its own and needs no threads of zstd's,
 * which its static library lacks. */

enum {
    FIRST_OPTIONS_SIZE = 12,
    DEFAULT_LEVEL = 3,
    MAX_LEVEL = 22,
    FRAMES_PER_JOB = 8,
    FRAME_ROOM = ZSTD_COMPRESSBOUND(FRAME_BYTES)
};

typedef struct {
    hyb_source *source;
    ZSTD_CCtx *context;
    uint32_t first, count;
    bool failed;
    hyb_job thread;
    size_t size;
    uint8_t entries[FRAMES_PER_JOB * SEEK_ENTRY_BYTES];
    uint8_t packed[FRAMES_PER_JOB * FRAME_ROOM];
} packing_job;

/* After the first, frames end on multiples of their size, so that no page lies in two. */
static uint64_t frame_start(const hyb_source *source, uint32_t frame) {
    if (frame < 2) return (uint64_t)frame * FIRST_FRAME_BYTES;
    return min64((uint64_t)(frame - 1) * FRAME_BYTES, source->size);
}

static void *run_job(void *argument) {
    packing_job *const job = argument;
    job->size = 0;
    for (uint32_t i = 0; i < job->count && !job->failed; i++) {
        const uint64_t start = frame_start(job->source, job->first + i);
        const uint32_t size = (uint32_t)(frame_start(job->source, job->first + i + 1) - start);
        const uint8_t *const bytes = job->source->bytes + start;
        source_read_ahead(job->source, bytes, size);
        const size_t packed =
            ZSTD_compress2(job->context, job->packed + job->size, FRAME_ROOM, bytes, size);
        job->failed = ZSTD_isError(packed);
        job->size += packed;
        hyb_seek_entry_store(job->entries + (size_t)i * SEEK_ENTRY_BYTES,
                             (seek_entry){(uint32_t)packed, size, hyb_frame_checksum(bytes, size)});
    }
    return NULL;
}

static void run_jobs(packing_job *jobs, uint32_t threads, uint32_t first, uint32_t frames) {
    for (uint32_t i = threads; i--;) { /* the first is this thread's, and so starts last */
        jobs[i].first = min32(first + i * FRAMES_PER_JOB, frames);
        jobs[i].count = min32(frames - jobs[i].first, FRAMES_PER_JOB);
        if (!i || !jobs[i].count || !hyb_job_start(&jobs[i].thread, run_job, &jobs[i]))
            run_job(&jobs[i]);
    }
    for (uint32_t i = 0; i < threads; i++) hyb_job_wait(&jobs[i].thread);
}

static hyb_status write_frames(packing_job *jobs, uint32_t threads, uint32_t frames,
                               hyb_spool *table, hyb_spool *to, hyb_error *error) {
    uint8_t bytes[SPOOL_READER_BYTES];
    hyb_seek_header_store(bytes, frames);
    TRY(hyb_spool_append(table, bytes, SEEK_HEADER_BYTES, error));
    for (uint32_t first = 0; first < frames; first += threads * FRAMES_PER_JOB) {
        run_jobs(jobs, threads, first, frames);
        for (const packing_job *job = jobs; job < jobs + threads; job++) {
            if (job->failed)
                return FAIL_MEMORY(error, to->temporary.label); /* there is always room */
            TRY(hyb_spool_append(to, job->packed, job->size, error));
            TRY(hyb_spool_append(table, job->entries, (size_t)job->count * SEEK_ENTRY_BYTES,
                                 error));
        }
    }
    hyb_seek_footer_store(bytes, frames);
    TRY(hyb_spool_append(table, bytes, SEEK_FOOTER_BYTES, error));
    for (uint64_t at = 0; at < spool_size(table); at += sizeof bytes) {
        const size_t size = (size_t)min64(sizeof bytes, spool_size(table) - at);
        TRY(hyb_spool_read(table, at, bytes, size, error));
        TRY(hyb_spool_append(to, bytes, size, error));
    }
    return HYB_OK;
}

static bool start_job(packing_job *job, hyb_source *source, uint32_t level) {
    job->source = source;
    job->context = ZSTD_createCCtx();
    return job->context &&
           !ZSTD_isError(
               ZSTD_CCtx_setParameter(job->context, ZSTD_c_compressionLevel, (int)level)) &&
           !ZSTD_isError(ZSTD_CCtx_setParameter(job->context, ZSTD_c_checksumFlag, 1));
}

static hyb_status pack(hyb_source *from, const char *name, const void *settings, hyb_spool *to,
                       hyb_error *error) {
    const hyb_pack_options *const options = settings;
    const uint64_t frames = 1 + (from->size + FRAME_BYTES - 1) / FRAME_BYTES;
    if (hyb_is_zstd(from->bytes, from->size))
        return FAIL(error, HYB_ERROR_KIND, name, "is packed already");
    if (frames > MAX_FRAMES)
        return FAIL(error, HYB_ERROR_LIMIT, name, "a pack holds less than 16 TiB");
    TRY(check_whole(from, name, error));

    packing_job *const jobs = calloc(options->threads, sizeof *jobs);
    bool started = jobs != NULL;
    for (uint32_t i = 0; started && i < options->threads; i++)
        started = start_job(&jobs[i], from, options->level);
    hyb_spool table = spool_in(to->temporary.directory, to->temporary.label);
    const hyb_status status =
        started ? write_frames(jobs, options->threads, (uint32_t)frames, &table, to, error)
                : FAIL_MEMORY(error, name);
    hyb_spool_clear(&table);
    for (uint32_t i = 0; jobs && i < options->threads; i++) ZSTD_freeCCtx(jobs[i].context);
    free(jobs);
    return status;
}

hyb_status hyb_pack(const char *from, const char *to, const hyb_pack_options *options,
                    hyb_error *error) {
    if (!from || !to) return FAIL_NULL(error);
    hyb_pack_options resolved;
    TRY(copy_options(&resolved, sizeof resolved, FIRST_OPTIONS_SIZE, options, to, error));
    if (!resolved.level) resolved.level = DEFAULT_LEVEL;
    if (!resolved.threads) resolved.threads = 1;
    if (resolved.level > MAX_LEVEL || resolved.threads > MAX_THREADS)
        return FAIL_MISUSE(error, to, "the level must be at most %d, and threads at most %d",
                           MAX_LEVEL, MAX_THREADS);
    return convert(from, to, pack, &resolved, error);
}

/* ---- Unpacking. What comes out must be one whole, intact image before it is published ---- */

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
            return FAIL(error, HYB_ERROR_FOREIGN, u->name,
                        "its unpacked content is not a hybmap file");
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
    const hyb_status status = check_whole(result, name, error);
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
    return convert(from, to, unpack, NULL, error);
}
