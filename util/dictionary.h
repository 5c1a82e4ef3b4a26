/* A hash table that numbers its keys from 0, in the order in which they are added. */
#ifndef HYB_UTIL_DICTIONARY_H
#define HYB_UTIL_DICTIONARY_H

#include "util/field.h"

#define NO_KEY UINT32_MAX

/* Zero it. */
typedef struct {
    uint32_t count;
    uint32_t room;   /* for keys; a power of two */
    uint32_t *slots; /* four times as many, each a key's number plus 1, or 0 */
    uint64_t *digests;
    size_t *starts; /* of each key in the text, and then the end of the last */
    char *text;
    size_t text_size, text_room;
} hyb_dictionary;

/* Valid until the next addition. */
static inline field dictionary_key(const hyb_dictionary *d, uint32_t number) {
    return (field){d->text + d->starts[number], d->starts[number + 1] - d->starts[number]};
}

enum { WHOLE_IN_DIGEST = 7 };

uint64_t hyb_digest_of_long(field key);

/* A short key is its own digest, with its size in the top byte. A long one's has the top bit. */
static inline uint64_t digest_of(field key) {
    const uint8_t *const bytes = (const uint8_t *)key.start;
    const size_t size = key.size;
    if (size > WHOLE_IN_DIGEST) return hyb_digest_of_long(key);
    if (size < 4)
        return size ? (uint64_t)size << 56 | (uint64_t)bytes[0] << 16 |
                          (uint64_t)bytes[size / 2] << 8 | bytes[size - 1]
                    : 0;
    uint32_t front;
    memcpy(&front, bytes, sizeof front);
    return (uint64_t)size << 56 | (uint64_t)bytes[size - 3] << 48 |
           (uint64_t)bytes[size - 2] << 40 | (uint64_t)bytes[size - 1] << 32 | front;
}

/* The slot that has the key, or else the free one where it belongs. */
static inline uint32_t *dictionary_slot(const hyb_dictionary *d, field key) {
    const uint64_t digest = digest_of(key),
                   stirred = (digest ^ digest >> 29) * UINT64_C(0x9e3779b97f4a7c15);
    const uint32_t mask = 4 * d->room - 1;
    for (uint32_t at = (uint32_t)(stirred >> 32 ^ stirred >> 47) & mask;; at = (at + 1) & mask) {
        const uint32_t slot = d->slots[at];
        if (!slot ||
            (d->digests[slot - 1] == digest &&
             (key.size <= WHOLE_IN_DIGEST || same_field(dictionary_key(d, slot - 1), key))))
            return &d->slots[at];
    }
}

/* The key's number, or NO_KEY. */
static inline uint32_t dictionary_find(const hyb_dictionary *d, field key) {
    return d->count ? *dictionary_slot(d, key) - 1 : NO_KEY;
}

/* Gives the next number to a key that is absent. False if there is no memory. */
bool hyb_dictionary_add(hyb_dictionary *d, field key);

/* Forgets the keys, and keeps the memory. */
void hyb_dictionary_clear(hyb_dictionary *d);

void hyb_dictionary_free(hyb_dictionary *d);

#endif
