#include "reader/sources/frames.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "reader/zstd/frame.h"

#ifndef MAP_NORESERVE
#define MAP_NORESERVE 0
#endif

typedef struct {
    uint64_t packed, unpacked; /* where it starts */
    const char *fault;
    atomic_bool tried; /* each frame is written once, so readers never see it change */
} frame_state;

struct hyb_frames {
    hyb_seek_table table;
    const uint8_t *packed;
    uint8_t *unpacked;
    pthread_mutex_t lock; /* over the context and all writing */
    ZSTD_DCtx *context;
    frame_state states[]; /* and one for the end */
};

static size_t reserved_size(const struct hyb_frames *frames) {
    return (size_t)frames->table.unpacked + 1;
}

void hyb_frames_free(struct hyb_frames *frames) {
    if (!frames) return;
    if (frames->unpacked) munmap(frames->unpacked, reserved_size(frames));
    ZSTD_freeDCtx(frames->context);
    pthread_mutex_destroy(&frames->lock);
    free(frames);
}

/* The declared size only reserves addresses. Memory is used as frames really produce bytes. */
static hyb_status prepare(struct hyb_frames *frames, const char *name, hyb_error *error) {
    for (uint32_t i = 0; i < frames->table.count; i++) {
        const seek_entry entry = hyb_seek_entry_load(&frames->table, i);
        frames->states[i + 1].packed = frames->states[i].packed + entry.packed;
        frames->states[i + 1].unpacked = frames->states[i].unpacked + entry.unpacked;
    }
    frames->context = ZSTD_createDCtx();
    if (!frames->context || frames->table.unpacked >= SIZE_MAX) return FAIL_MEMORY(error, name);
    void *const range = mmap(NULL, reserved_size(frames), PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (range == MAP_FAILED)
        return fail_errno(error, name, "reserve addresses for its unpacked size");
#ifdef MADV_NOHUGEPAGE
    madvise(range, reserved_size(frames), MADV_NOHUGEPAGE);
#endif
    frames->unpacked = range;
    return HYB_OK;
}

hyb_status hyb_frames_attach(hyb_source *source, const char *name, hyb_error *error) {
    if (!hyb_is_zstd(source->bytes, source->size)) return HYB_OK;
    if (!hyb_ends_in_seek_table(source->bytes, source->size)) {
        TRY(check_not_cut_off(source->bytes, source->size, name, error));
        return FAIL(error, HYB_ERROR_FOREIGN, name,
                    "is zstd data with no seek table; unpack it first");
    }
    hyb_seek_table table;
    TRY(hyb_seek_table_parse(source->bytes, source->size, name, &table, error));
    const uint64_t size =
        sizeof *source->frames + ((uint64_t)table.count + 1) * sizeof(frame_state);
    struct hyb_frames *const frames = size <= SIZE_MAX ? calloc(1, (size_t)size) : NULL;
    if (!frames) return FAIL_MEMORY(error, name);
    pthread_mutex_init(&frames->lock, NULL);
    frames->table = table;
    frames->packed = source->bytes;
    source->frames = frames;
    TRY(prepare(frames, name, error));
    source->bytes = frames->unpacked;
    source->size = table.unpacked;
    return HYB_OK;
}

static const char *fetch_frame(const hyb_source *source, uint32_t frame) {
    struct hyb_frames *const frames = source->frames;
    frame_state *const state = &frames->states[frame];
    if (atomic_load(&state->tried)) return state->fault;
    pthread_mutex_lock(&frames->lock);
    if (!atomic_load(&state->tried)) {
        hyb_source_will_need(source, state->packed, state[1].packed - state->packed);
        state->fault =
            unpack_frame(frames->context, &frames->table, frame, frames->packed + state->packed,
                         frames->unpacked + state->unpacked);
        atomic_store(&state->tried, true);
    }
    pthread_mutex_unlock(&frames->lock);
    return state->fault;
}

hyb_status hyb_frames_fetch(const hyb_source *source, uint64_t offset, uint64_t size,
                            const char *name, hyb_error *error) {
    const frame_state *const states = source->frames->states;
    const uint32_t count = source->frames->table.count;
    uint32_t frame = 0;
    for (uint32_t span = count; span > 1; span -= span / 2)
        if (states[frame + span / 2].unpacked <= offset) frame += span / 2;
    for (; frame < count && states[frame].unpacked < offset + size; frame++) {
        const char *const fault = fetch_frame(source, frame);
        if (fault) return fail_frame(name, states[frame].packed, fault, error);
    }
    return HYB_OK;
}
