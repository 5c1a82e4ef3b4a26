/* Keeps the indexes that recent queries have used open, because mapping and checking their pages
 * again would take longer than most queries do. An index is taken out of the cache while it is in
 * use. So the cache needs no lock, which a fork could inherit, and a second user opens its own. */
#include <stdlib.h>

#include "catalog/catalog.h"

enum { SLOTS = 1 << 12, MOST_KEPT = 1 << 9, FLAG_BITS = 8 };

struct hyb_index_cache {
    atomic_size_t references, kept;
    atomic_uint_least64_t commit; /* the latest that a query has seen */
    _Atomic(hyb_index *) slots[SLOTS];
};

hyb_index_cache *hyb_index_cache_create(void) {
    hyb_index_cache *const cache = calloc(1, sizeof *cache);
    if (cache) atomic_init(&cache->references, 1);
    return cache;
}

static hyb_index *exchange(hyb_index_cache *cache, size_t slot, hyb_index *index) {
    if (index) cache->kept++;
    hyb_index *const before = atomic_exchange(&cache->slots[slot], index);
    if (before) cache->kept--;
    return before;
}

void hyb_index_cache_clear(hyb_index_cache *cache) {
    for (size_t slot = 0; slot < SLOTS && cache->kept; slot++)
        if (atomic_load(&cache->slots[slot])) hyb_close(exchange(cache, slot, NULL));
}

hyb_index_cache *hyb_index_cache_retain(hyb_index_cache *cache) {
    cache->references++;
    return cache;
}

void hyb_index_cache_release(hyb_index_cache *cache) {
    if (!cache || atomic_fetch_sub(&cache->references, 1) > 1) return;
    hyb_index_cache_clear(cache);
    free(cache);
}

static size_t slot_of(const char *label) {
    return hyb_checksum((const uint8_t *)label, strlen(label), 0) % SLOTS;
}

hyb_status hyb_index_cache_take(hyb_snapshot *snapshot, const hyb_member *member, unsigned flags,
                                hyb_index **out, hyb_error *error) {
    hyb_index_cache *const cache = snapshot->catalog->cache;
    const uint64_t stamp = snapshot->commit << FLAG_BITS | flags;
    if (snapshot->commit >
        cache->commit) { /* Clearing releases the files that the commit replaced. */
        cache->commit = snapshot->commit;
        hyb_index_cache_clear(cache);
    }
    hyb_index *const kept = exchange(cache, slot_of(member->label), NULL);
    if (kept && kept->stamp == stamp && !(flags >> FLAG_BITS) &&
        strcmp(kept->image.name, member->label) == 0) {
        *out = kept;
        return HYB_OK;
    }
    hyb_close(kept);
    TRY(hyb_member_open(snapshot, member, flags, out, error));
    (*out)->stamp = stamp;
    return HYB_OK;
}

void hyb_index_cache_return(hyb_index_cache *cache, hyb_index *index) {
    const bool keeps = index && cache->kept < MOST_KEPT &&
                       index->stamp >> FLAG_BITS == cache->commit &&
                       hyb_image_status(&index->image, NULL) == HYB_OK;
    hyb_close(keeps ? exchange(cache, slot_of(index->image.name), index) : index);
}
