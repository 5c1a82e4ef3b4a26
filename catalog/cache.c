/* Keeps the indexes that recent queries have used open, because mapping and checking their pages
 * again would take longer than most queries do. An index is taken out of the cache while it is in
 * use. So the cache needs no lock, which a fork could inherit, and a second user opens its own. */
#include <stdlib.h>

#include "catalog/catalog.h"

enum { SLOTS = 1 << 15, MOST_KEPT = 1 << 14, FLAG_BITS = 8 };

typedef _Atomic(hyb_index *) slot;

struct hyb_index_cache {
    atomic_size_t references, kept;
    atomic_uint_least64_t commit; /* the latest that a query has seen */
    _Atomic(slot *) slots;        /* NULL until an index is first kept */
};

hyb_index_cache *hyb_index_cache_create(void) {
    hyb_index_cache *const cache = calloc(1, sizeof *cache);
    if (cache) atomic_init(&cache->references, 1);
    return cache;
}

/* A member of a mapped archive is cheap to keep. Any other index holds a mapping or pages of its
 * own, so fewer of those are kept. */
static size_t weight_of(const hyb_index *index) {
    const hyb_source *const source = index->image.source;
    return source->size > index->image.size && !source->layer->fetch ? 1 : 32;
}

static bool make_slots(hyb_index_cache *cache) {
    slot *none = NULL, *const made = cache->slots ? NULL : calloc(SLOTS, sizeof *made);
    if (made && !atomic_compare_exchange_strong(&cache->slots, &none, made)) free(made);
    return cache->slots;
}

static hyb_index *exchange(hyb_index_cache *cache, size_t i, hyb_index *index) {
    if (index) cache->kept += weight_of(index);
    hyb_index *const before = atomic_exchange(&cache->slots[i], index);
    if (before) cache->kept -= weight_of(before);
    return before;
}

void hyb_index_cache_clear(hyb_index_cache *cache) {
    for (size_t i = 0; i < SLOTS && cache->kept; i++)
        if (atomic_load(&cache->slots[i])) hyb_close(exchange(cache, i, NULL));
}

hyb_index_cache *hyb_index_cache_retain(hyb_index_cache *cache) {
    cache->references++;
    return cache;
}

void hyb_index_cache_release(hyb_index_cache *cache) {
    if (!cache || atomic_fetch_sub(&cache->references, 1) > 1) return;
    hyb_index_cache_clear(cache);
    free(cache->slots);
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
    hyb_index *const kept = cache->slots ? exchange(cache, slot_of(member->label), NULL) : NULL;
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
                       hyb_image_status(&index->image, NULL) == HYB_OK && make_slots(cache);
    hyb_close(keeps ? exchange(cache, slot_of(index->image.name), index) : index);
}
