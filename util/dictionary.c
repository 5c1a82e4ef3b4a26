#include "util/dictionary.h"

#include <assert.h>
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { FIRST_ROOM = 64 };

uint64_t hyb_digest_of_long(field key) {
    return XXH3_64bits(key.start, key.size) | UINT64_C(1) << 63;
}

static bool grow_keys(hyb_dictionary *d) {
    if (d->room > UINT32_MAX / 32) return false;
    const uint32_t room = d->room ? 2 * d->room : FIRST_ROOM;
    size_t *const starts = realloc(d->starts, ((size_t)room + 1) * sizeof *starts);
    if (starts) d->starts = starts;
    uint64_t *const digests = realloc(d->digests, room * sizeof *digests);
    if (digests) d->digests = digests;
    uint32_t *const slots = starts && digests ? calloc(4 * (size_t)room, sizeof *slots) : NULL;
    if (!slots) return false;
    free(d->slots);
    d->slots = slots;
    d->room = room;
    for (uint32_t i = 0; i < d->count; i++) *dictionary_slot(d, dictionary_key(d, i)) = i + 1;
    return true;
}

static bool grow_text(hyb_dictionary *d, size_t more) {
    const size_t room = 2 * (d->text_size + more) + FIRST_ROOM;
    char *const text = realloc(d->text, room);
    if (!text) return false;
    d->text = text;
    d->text_room = room;
    return true;
}

bool hyb_dictionary_add(hyb_dictionary *d, field key) {
    assert(dictionary_find(d, key) == NO_KEY);
    if ((d->count == d->room && !grow_keys(d)) ||
        (key.size >= d->text_room - d->text_size && !grow_text(d, key.size)))
        return false;
    memcpy(d->text + d->text_size, key.start, key.size);
    d->digests[d->count] = digest_of(key);
    d->starts[d->count] = d->text_size;
    d->starts[++d->count] = d->text_size += key.size;
    *dictionary_slot(d, key) = d->count;
    return true;
}

void hyb_dictionary_clear(hyb_dictionary *d) {
    if (d->slots) memset(d->slots, 0, 4 * (size_t)d->room * sizeof *d->slots);
    d->count = 0;
    d->text_size = 0;
}

void hyb_dictionary_free(hyb_dictionary *d) {
    free(d->slots);
    free(d->digests);
    free(d->starts);
    free(d->text);
}
