/* Keeps what a source has fetched, at its place in a reserved range of addresses. Readers take no
 * lock, so nothing can be taken away again. Past a modest size the range is therefore backed by an
 * unnamed file, whose pages the kernel can drop and read back. */
#ifndef HYB_READER_SOURCES_CACHE_H
#define HYB_READER_SOURCES_CACHE_H

#include <sys/types.h>

#include "format/checksum.h"
#include "reader/sources/source.h"

/* Bytes come in slots. One thread claims a missing slot, gets its bytes with no lock held, and
 * settles it. Only threads that need that slot wait. */
typedef enum { SLOT_MISSING, SLOT_CLAIMED, SLOT_PRESENT } slot_state;

typedef struct {
    uint8_t *bytes; /* NULL until it is open */
    uint64_t size, slots;
    const uint64_t *starts; /* of each slot and of the end; NULL if the slots are pages */
    atomic_uchar *states;
    pthread_mutex_t lock;
    pthread_cond_t settled;
    _Atomic pid_t process;
    int file;            /* or -1 */
    atomic_bool shared;  /* it maps a file, perhaps one of the process that forked this */
    uint64_t held, room; /* bytes in memory, and how many may be before it looks for a file */
} hyb_cache;

/* For a cache that is zero but for its size, slots and starts. Close it even after a failure. */
hyb_status hyb_cache_open(hyb_cache *cache, const char *name, hyb_error *error);
void hyb_cache_close(hyb_cache *cache);

static inline uint64_t slot_start(const hyb_cache *cache, uint64_t slot) {
    return cache->starts ? cache->starts[slot] : min64(slot << PAGE_SHIFT, cache->size);
}

static inline slot_state state_of(const hyb_cache *cache, uint64_t slot) {
    return atomic_load_explicit(&cache->states[slot], memory_order_acquire);
}

/* The first slot of [first, end) that is not present, or `end`. */
static inline uint64_t skip_present(const hyb_cache *cache, uint64_t first, uint64_t end) {
    while (first < end && state_of(cache, first) == SLOT_PRESENT) first++;
    return first;
}

/* Starts reading back what may have left memory. */
void hyb_cache_advise(const hyb_cache *cache, uint64_t offset, uint64_t size);

void hyb_cache_lock(hyb_cache *cache);

/* ---- With the lock held ---- */

static inline void cache_unlock(hyb_cache *cache) { pthread_mutex_unlock(&cache->lock); }
static inline void cache_wait(hyb_cache *cache) {
    pthread_cond_wait(&cache->settled, &cache->lock);
}
static inline void cache_claim(hyb_cache *cache, uint64_t slot) {
    atomic_store(&cache->states[slot], SLOT_CLAIMED);
}

/* Stores the bytes of claimed slots. If they are NULL or that fails, the slots are missing again.
 */
hyb_status hyb_cache_settle(hyb_cache *cache, uint64_t first, uint64_t end, const uint8_t *bytes,
                            const char *name, hyb_error *error);

#endif
