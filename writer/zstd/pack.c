/* Packing. Frames are independent, so each thread takes a few of its own and needs no threads of
 * zstd's, which its static library lacks. */
#include <pthread.h>
#include <stdlib.h>
#include <zstd.h>

#include "format/options.h"
#include "format/pack.h"
#include "writer/zstd/convert.h"

enum {
    FIRST_OPTIONS_SIZE = 12,
    DEFAULT_LEVEL = 3,
    MAX_LEVEL = 22,
    MAX_THREADS = 64,
    FRAMES_PER_JOB = 8,
    FRAME_ROOM = ZSTD_COMPRESSBOUND(FRAME_BYTES)
};

typedef struct {
    hyb_source *source;
    ZSTD_CCtx *context;
    uint32_t first, count;
    bool failed, running;
    pthread_t thread;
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
    for (uint32_t i = 0; i < threads; i++) {
        jobs[i].first = min32(first + i * FRAMES_PER_JOB, frames);
        jobs[i].count = min32(frames - jobs[i].first, FRAMES_PER_JOB);
        jobs[i].running =
            i && jobs[i].count && pthread_create(&jobs[i].thread, NULL, run_job, &jobs[i]) == 0;
    }
    for (uint32_t i = 0; i < threads; i++) {
        if (jobs[i].running)
            pthread_join(jobs[i].thread, NULL);
        else
            run_job(&jobs[i]);
    }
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
    TRY(hyb_check_whole(from, name, error));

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
        return FAIL_MISUSE(error, to, "the level is at most %d, and the threads %d", MAX_LEVEL,
                           MAX_THREADS);
    return hyb_convert(from, to, pack, &resolved, error);
}
