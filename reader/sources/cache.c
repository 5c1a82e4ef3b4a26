#include "reader/sources/cache.h"

#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "format/error.h"

/* A mapping cannot be empty. */
static size_t reserved_size(const hyb_cache *cache) { return (size_t)cache->size + 1; }

/* The declared size only reserves addresses. Memory is used as bytes really come. */
hyb_status hyb_cache_open(hyb_cache *cache, const char *name, hyb_error *error) {
    if (cache->size >= SIZE_MAX / 2)
        return FAIL(error, HYB_ERROR_LIMIT, name, "too large for the address space");
    cache->bytes = hyb_reserve_addresses(NULL, reserved_size(cache));
    if (!cache->bytes) return fail_errno(error, name, "reserve addresses for its whole size");
    cache->file = -1;
    cache->room = hyb_threshold()->cache_in_memory;
    atomic_init(&cache->process, getpid());
    pthread_mutex_init(&cache->lock, NULL);
    pthread_cond_init(&cache->settled, NULL);
    cache->states = calloc((size_t)cache->slots + 1, sizeof *cache->states);
    return cache->states ? HYB_OK : FAIL_MEMORY(error, name);
}

/* In a child of fork, the lock may seem to be in use by threads that are not there. */
void hyb_cache_close(hyb_cache *cache) {
    if (!cache->bytes) return;
    munmap(cache->bytes, reserved_size(cache));
    if (cache->file >= 0) close(cache->file);
    free(cache->states);
    if (atomic_load(&cache->process) != getpid()) return;
    pthread_cond_destroy(&cache->settled);
    pthread_mutex_destroy(&cache->lock);
}

void hyb_cache_advise(const hyb_cache *cache, uint64_t offset, uint64_t size) {
    if (cache->shared) hyb_advise(cache->bytes + offset, (size_t)size, ADVISE_SOON);
}

/* A child of fork has none of the threads that held the lock or a claim. Nor may it write to its
 * parent's file, where other bytes could replace some that the parent has checked. */
static void adopt(hyb_cache *cache) {
    pthread_mutex_init(&cache->lock, NULL);
    pthread_cond_init(&cache->settled, NULL);
    for (uint64_t slot = 0; slot < cache->slots; slot++)
        if (state_of(cache, slot) == SLOT_CLAIMED) atomic_store(&cache->states[slot], SLOT_MISSING);
    if (cache->file >= 0) close(cache->file);
    cache->file = -1;
}

/* The process's number is negated while one of its threads adopts the cache. */
void hyb_cache_lock(hyb_cache *cache) {
    const pid_t self = getpid();
    for (pid_t known; (known = atomic_load(&cache->process)) != self; sched_yield()) {
        if (known == -self || !atomic_compare_exchange_strong(&cache->process, &known, -self))
            continue;
        adopt(cache);
        atomic_store(&cache->process, self);
    }
    pthread_mutex_lock(&cache->lock);
}

/* ---- The file ---- */

/* Some file systems refuse, and a fixed mapping that fails may take the old one with it. */
static int if_mappable(int file) {
    void *const trial = file < 0 ? NULL : mmap(NULL, 1, PROT_READ, MAP_SHARED, file, 0);
    if (trial != MAP_FAILED) {
        if (trial) munmap(trial, 1);
        return file;
    }
    const int cause = errno;
    close(file);
    errno = cause;
    return -1;
}

/* /tmp is often memory itself, so it comes last. */
static int create_file(const hyb_cache *cache) {
    struct rlimit limit; /* passing it would raise a signal */
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < reserved_size(cache)) {
        errno = EFBIG;
        return -1;
    }
    const char *const chosen = getenv("TMPDIR");
    if (chosen && *chosen) return if_mappable(hyb_scratch_file(chosen));
    const int file = if_mappable(hyb_scratch_file("/var/tmp"));
    return file >= 0 || errno == ENOMEM ? file : if_mappable(hyb_scratch_file("/tmp"));
}

/* The pages are writable only for the moment; afterwards the system joins the range up again. */
static bool copy_in(const hyb_cache *cache, uint64_t offset, const uint8_t *bytes, uint64_t size) {
    const size_t front = (size_t)(offset % hyb_system_page());
    uint8_t *const first = cache->bytes + offset - front;
    if (mprotect(first, front + (size_t)size, PROT_READ | PROT_WRITE) != 0) return false;
    memcpy(first + front, bytes, (size_t)size);
    mprotect(first, front + (size_t)size, PROT_READ);
    return true;
}

/* After a failure to map the file, which has all that was present. msync tells whether the old
 * mapping is gone. */
static void restore_range(hyb_cache *cache, int file) {
    const int cause = errno;
    const bool lost = msync(cache->bytes, reserved_size(cache), MS_ASYNC) != 0 && errno == ENOMEM &&
                      hyb_reserve_addresses(cache->bytes, reserved_size(cache));
    for (uint64_t slot = 0; lost && slot < cache->slots; slot++) {
        uint8_t piece[PAGE_BYTES];
        const uint64_t end =
            state_of(cache, slot) == SLOT_PRESENT ? slot_start(cache, slot + 1) : 0;
        for (uint64_t at = slot_start(cache, slot); at < end; at += sizeof piece) {
            const size_t size = (size_t)min64(end - at, sizeof piece);
            if (hyb_read_at(file, at, piece, size)) copy_in(cache, at, piece, size);
        }
    }
    errno = cause;
}

/* Readers carry on through this, since both mappings hold the same wherever they may look. */
static bool move_to(hyb_cache *cache, int file) {
    if (ftruncate(file, (off_t)reserved_size(cache)) != 0) return false;
    for (uint64_t first = 0, end; first < cache->slots; first = end + 1) {
        end = skip_present(cache, first, cache->slots);
        const uint64_t start = slot_start(cache, first);
        if (!hyb_write_at(file, start, cache->bytes + start,
                          (size_t)(slot_start(cache, end) - start)))
            return false;
    }
    if (mmap(cache->bytes, reserved_size(cache), PROT_READ, MAP_SHARED | MAP_FIXED, file, 0) ==
        MAP_FAILED) {
        restore_range(cache, file);
        return false;
    }
    cache->shared = true;
    hyb_advise(cache->bytes, reserved_size(cache), ADVISE_RANDOM);
    cache->file = file;
    return true;
}

/* Not fail_errno, since a missing directory is no missing index. */
static hyb_status fail_file(const char *name, hyb_error *error) {
    const hyb_status status = errno == ENOMEM ? HYB_ERROR_MEMORY : HYB_ERROR_IO;
    hyb_report_system(error, status, name,
                      "keep what was read in a temporary file (TMPDIR chooses the place)", errno);
    return status;
}

/* Where no file can be made, memory serves for as long as that is safe. */
static hyb_status make_room(hyb_cache *cache, uint64_t size, const char *name, hyb_error *error) {
    if (cache->file >= 0 || (!cache->shared && cache->held + size <= cache->room)) return HYB_OK;
    const int file = create_file(cache), cause = errno;
    if (file >= 0) {
        if (move_to(cache, file)) return HYB_OK;
        const hyb_status status = fail_file(name, error);
        close(file);
        return status;
    }
    if (!cache->shared && cause != ENOSPC && cause != EDQUOT && cause != ENOMEM)
        cache->room = hyb_memory_limit("") / 2;
    errno = cause;
    return !cache->shared && cache->held + size <= cache->room ? HYB_OK : fail_file(name, error);
}

static hyb_status store(hyb_cache *cache, uint64_t offset, const uint8_t *bytes, uint64_t size,
                        const char *name, hyb_error *error) {
    TRY(make_room(cache, size, name, error));
    if (cache->file >= 0) /* a store through the mapping would raise a signal on a full disk */
        return hyb_write_at(cache->file, offset, bytes, (size_t)size) ? HYB_OK
                                                                      : fail_file(name, error);
    if (!copy_in(cache, offset, bytes, size)) return fail_errno(error, name, "keep what was read");
    cache->held += size;
    return HYB_OK;
}

hyb_status hyb_cache_settle(hyb_cache *cache, uint64_t first, uint64_t end, const uint8_t *bytes,
                            const char *name, hyb_error *error) {
    const uint64_t start = slot_start(cache, first);
    const hyb_status status =
        bytes ? store(cache, start, bytes, slot_start(cache, end) - start, name, error) : HYB_OK;
    for (uint64_t slot = first; slot < end; slot++)
        atomic_store(&cache->states[slot], bytes && status == HYB_OK ? SLOT_PRESENT : SLOT_MISSING);
    pthread_cond_broadcast(&cache->settled);
    return status;
}
