/* The indexes that queries have used lately stay open on a shelf. Mapping and checking their pages
 * again would take longer than most queries do. An index is taken off the shelf while it is in use,
 * so there is no lock for a fork to catch, and a second user just opens its own. */
#include <stdlib.h>

#include "catalog/catalog.h"

enum { PLACES = 1 << 12, MOST_KEPT = 1 << 9, FLAG_BITS = 8 };

struct hyb_shelf {
    atomic_size_t references, kept;
    atomic_uint_least64_t commit; /* the latest that a query has seen */
    _Atomic(hyb_index *) places[PLACES];
};

hyb_shelf *hyb_shelf_create(void) {
    hyb_shelf *const shelf = calloc(1, sizeof *shelf);
    if (shelf) atomic_init(&shelf->references, 1);
    return shelf;
}

static hyb_index *exchange(hyb_shelf *shelf, size_t place, hyb_index *index) {
    if (index) shelf->kept++;
    hyb_index *const before = atomic_exchange(&shelf->places[place], index);
    if (before) shelf->kept--;
    return before;
}

void hyb_shelf_clear(hyb_shelf *shelf) {
    for (size_t place = 0; place < PLACES && shelf->kept; place++)
        if (atomic_load(&shelf->places[place])) hyb_close(exchange(shelf, place, NULL));
}

hyb_shelf *hyb_shelf_retain(hyb_shelf *shelf) {
    shelf->references++;
    return shelf;
}

void hyb_shelf_release(hyb_shelf *shelf) {
    if (!shelf || atomic_fetch_sub(&shelf->references, 1) > 1) return;
    hyb_shelf_clear(shelf);
    free(shelf);
}

static size_t place_of(const char *label) {
    return hyb_checksum((const uint8_t *)label, strlen(label), 0) % PLACES;
}

hyb_status hyb_shelf_take(hyb_snapshot *snapshot, const hyb_member *member, unsigned flags,
                          hyb_index **out, hyb_error *error) {
    hyb_shelf *const shelf = snapshot->catalog->shelf;
    const uint64_t stamp = snapshot->commit << FLAG_BITS | flags;
    if (snapshot->commit > shelf->commit) { /* which lets go of files that have been replaced */
        shelf->commit = snapshot->commit;
        hyb_shelf_clear(shelf);
    }
    hyb_index *const kept = exchange(shelf, place_of(member->label), NULL);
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

void hyb_shelf_put_back(hyb_shelf *shelf, hyb_index *index) {
    const bool keeps = index && shelf->kept < MOST_KEPT &&
                       index->stamp >> FLAG_BITS == shelf->commit &&
                       hyb_image_status(&index->image, NULL) == HYB_OK;
    hyb_close(keeps ? exchange(shelf, place_of(index->image.name), index) : index);
}
