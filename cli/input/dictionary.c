#include "cli/input/dictionary.h"

#include <stdlib.h>

enum { FIRST_ROOM = 64 };

static uint64_t stir(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 32;
}

static uint32_t hash_of(field key) {
    uint64_t hash = key.size, word = 0;
    for (size_t i = 0; i < key.size; i++) {
        word = word << 8 | (uint8_t)key.start[i];
        if (i % 8 == 7) hash = stir(hash, word);
    }
    return (uint32_t)stir(stir(hash, word), 0);
}

/* The slot that has the key, or else the free one where it belongs. */
static uint32_t *slot_of(const dictionary *d, field key) {
    const uint32_t mask = 2 * d->room - 1;
    uint32_t at = hash_of(key) & mask;
    while (d->slots[at] && !same_field(dictionary_key(d, d->slots[at] - 1), key))
        at = (at + 1) & mask;
    return &d->slots[at];
}

uint32_t dictionary_find(const dictionary *d, field key) {
    return d->count ? *slot_of(d, key) - 1 : NO_KEY;
}

static bool grow_keys(dictionary *d) {
    if (d->room > UINT32_MAX / 4) return fail("out of memory");
    const uint32_t room = d->room ? 2 * d->room : FIRST_ROOM;
    size_t *const starts = resize_or_report(d->starts, (size_t)room + 1, sizeof *starts);
    if (!starts) return false;
    d->starts = starts;
    uint32_t *const slots = allocate_or_report(2 * (size_t)room, sizeof *slots);
    if (!slots) return false;
    free(d->slots);
    d->slots = slots;
    d->room = room;
    for (uint32_t i = 0; i < d->count; i++) *slot_of(d, dictionary_key(d, i)) = i + 1;
    return true;
}

static bool grow_text(dictionary *d, size_t more) {
    const size_t room = 2 * (d->text_size + more) + FIRST_ROOM;
    char *const text = resize_or_report(d->text, room, 1);
    if (!text) return false;
    d->text = text;
    d->text_room = room;
    return true;
}

bool dictionary_add(dictionary *d, field key) {
    if ((d->count == d->room && !grow_keys(d)) ||
        (key.size >= d->text_room - d->text_size && !grow_text(d, key.size)))
        return false;
    memcpy(d->text + d->text_size, key.start, key.size);
    d->starts[d->count] = d->text_size;
    d->starts[++d->count] = d->text_size += key.size;
    *slot_of(d, key) = d->count;
    return true;
}

void dictionary_clear(dictionary *d) {
    if (d->slots) memset(d->slots, 0, 2 * (size_t)d->room * sizeof *d->slots);
    d->count = 0;
    d->text_size = 0;
}

void dictionary_free(dictionary *d) {
    free(d->slots);
    free(d->starts);
    free(d->text);
}
