/* The zstd frames of another source as a source. Each is unpacked when it is first fetched, so
 * queries see the same flat image as in a plain file. */
#include <stdlib.h>

#include "reader/sources/cache.h"
#include "reader/zstd/frame.h"

typedef struct {
    ZSTD_DCtx *context;
    uint8_t bytes[]; /* for the largest frame */
} unpacker;

typedef struct {
    hyb_source source;
    hyb_source *packed;
    hyb_seek_table table;
    hyb_cache cache;           /* with a slot for each frame */
    uint64_t *packed_starts;   /* of each frame and of the end, and then the cache's starts */
    const char **faults;       /* under the cache's lock, so that a bad frame is tried only once */
    _Atomic(unpacker *) spare; /* a thread that finds none makes its own */
} frames;

static void free_unpacker(unpacker *u) {
    if (u) ZSTD_freeDCtx(u->context);
    free(u);
}

static unpacker *take_unpacker(frames *f) {
    unpacker *u = atomic_exchange(&f->spare, NULL);
    if (u || !(u = malloc(sizeof *u + f->table.largest))) return u;
    if ((u->context = ZSTD_createDCtx())) return u;
    free(u);
    return NULL;
}

/* The frames that hold a range which is not empty. */
static hyb_run frames_of(const frames *f, uint64_t offset, uint64_t size) {
    const uint64_t *const starts = f->cache.starts;
    hyb_run found = {0, 0};
    for (uint64_t span = f->table.count; span > 1; span -= span / 2)
        if (starts[found.start + span / 2] <= offset) found.start += span / 2;
    for (found.end = found.start; starts[found.end] < offset + size;) found.end++;
    return found;
}

static void advise_frames(const frames *f, hyb_run range, uint64_t most_bytes) {
    const uint64_t start = f->packed_starts[range.start];
    hyb_source_advise(f->packed, start, min64(f->packed_starts[range.end] - start, most_bytes));
}

static void advise(hyb_source *source, uint64_t offset, uint64_t size) {
    const frames *const f = (const frames *)source;
    hyb_run range = frames_of(f, offset, size);
    range.start = skip_present(&f->cache, range.start, range.end);
    if (range.start < range.end)
        advise_frames(f, range, UINT64_MAX);
    else if (!source->remote) /* whose every query is advised, cold or not */
        hyb_cache_advise(&f->cache, offset, size);
}

/* Lets go of the lock for the work. */
static hyb_status unpack_claimed(frames *f, uint32_t frame, const char *name, hyb_error *error) {
    const uint64_t start = f->packed_starts[frame];
    cache_unlock(&f->cache);
    unpacker *const u = take_unpacker(f);
    const char *const fault =
        u ? unpack_frame(u->context, &f->table, frame, f->packed->bytes + start, u->bytes) : NULL;
    hyb_cache_lock(&f->cache);
    f->faults[frame] = fault;
    const hyb_status stored =
        hyb_cache_settle(&f->cache, frame, frame + 1, u && !fault ? u->bytes : NULL, name, error);
    if (u) free_unpacker(atomic_exchange(&f->spare, u));
    return u ? stored : FAIL_MEMORY(error, name);
}

/* No frame is claimed while its packed bytes are fetched, because in a pool that fetch may wait for
 * every other task. */
static hyb_status fetch_frame(frames *f, uint32_t frame, const char *name, hyb_error *error) {
    const uint64_t start = f->packed_starts[frame];
    TRY(hyb_source_fetch(f->packed, start, f->packed_starts[frame + 1] - start, name, error));
    hyb_status status = HYB_OK;
    hyb_cache_lock(&f->cache);
    while (state_of(&f->cache, frame) == SLOT_CLAIMED) cache_wait(&f->cache);
    if (state_of(&f->cache, frame) == SLOT_MISSING && !f->faults[frame]) {
        cache_claim(&f->cache, frame);
        status = unpack_claimed(f, frame, name, error);
    }
    if (f->faults[frame]) status = fail_frame(name, start, f->faults[frame], error);
    cache_unlock(&f->cache);
    return status;
}

static hyb_status fetch(hyb_source *source, uint64_t offset, uint64_t size, const char *name,
                        hyb_error *error) {
    frames *const f = (frames *)source;
    if (!size) return hyb_source_fetch(f->packed, 0, 0, name, error);
    hyb_run range = frames_of(f, offset, size);
    while ((range.start = skip_present(&f->cache, range.start, range.end)) < range.end) {
        advise_frames(f, range, READ_AHEAD_BYTES);
        TRY(fetch_frame(f, (uint32_t)range.start, name, error));
    }
    return HYB_OK;
}

static void close_frames(hyb_source *source) {
    frames *const f = (frames *)source;
    hyb_cache_close(&f->cache);
    hyb_source_release(f->packed);
    free_unpacker(atomic_load(&f->spare));
    free(f->packed_starts);
    free(f->faults);
}

static hyb_status lay_out(frames *f, const char *name, hyb_error *error) {
    const size_t count = f->table.count;
    f->packed_starts = calloc(count + 1, 2 * sizeof(uint64_t));
    f->faults = calloc(count + 1, sizeof *f->faults);
    if (!f->packed_starts || !f->faults) return FAIL_MEMORY(error, name);
    uint64_t *const starts = f->packed_starts + count + 1;
    for (uint32_t i = 0; i < count; i++) {
        const seek_entry entry = hyb_seek_entry_load(&f->table, i);
        f->packed_starts[i + 1] = f->packed_starts[i] + entry.packed;
        starts[i + 1] = starts[i] + entry.unpacked;
    }
    f->cache = (hyb_cache){.size = f->table.unpacked, .slots = count, .starts = starts};
    TRY(hyb_cache_open(&f->cache, name, error));
    f->source.bytes = f->cache.bytes;
    f->source.size = f->cache.size;
    return HYB_OK;
}

static hyb_status fetch_end(hyb_source *packed, uint64_t size, const char *name, hyb_error *error) {
    size = min64(size, packed->size);
    hyb_source_advise(packed, packed->size - size, size);
    return hyb_source_fetch(packed, packed->size - size, size, name, error);
}

static hyb_status read_seek_table(hyb_source *packed, hyb_seek_table *table, const char *name,
                                  hyb_error *error) {
    TRY(fetch_end(packed, SEEK_FOOTER_BYTES, name, error));
    if (!hyb_ends_in_seek_table(packed->bytes, packed->size)) {
        TRY(check_not_cut_off(packed->bytes, packed->size, name, error));
        return FAIL(error, HYB_ERROR_FOREIGN, name,
                    "is zstd data with no seek table; unpack it first");
    }
    const uint64_t size = hyb_seek_table_size(packed->bytes, packed->size);
    if (size) TRY(fetch_end(packed, size, name, error));
    return hyb_seek_table_parse(packed->bytes, packed->size, name, table, error);
}

hyb_status hyb_source_unpack(hyb_source **source, const char *name, hyb_error *error) {
    static const hyb_layer layer = {.fetch = fetch, .advise = advise, .close = close_frames};
    hyb_source *const packed = *source;
    hyb_seek_table table;
    TRY(hyb_source_fetch(packed, 0, min64(packed->size, PAGE_BYTES), name, error));
    if (!hyb_is_zstd(packed->bytes, packed->size)) return HYB_OK;
    TRY(read_seek_table(packed, &table, name, error));
    frames *const f = calloc(1, sizeof *f);
    if (!f) return FAIL_MEMORY(error, name);
    f->source = (hyb_source){.layer = &layer, .remote = packed->remote, .references = 1};
    f->packed = packed;
    f->table = table;
    *source = &f->source;
    return lay_out(f, name, error);
}
