/* Arrays that grow as items are added. */
#ifndef HYB_UTIL_GROW_H
#define HYB_UTIL_GROW_H

#include <stdint.h>
#include <stdlib.h>

/* Returns the array, which may have moved, with room for `needed` items; or NULL if there is no
 * memory, and then the array and *room are as they were. */
static inline void *grown_to(void *items, size_t *room, size_t needed, size_t item_size) {
    if (items && needed <= *room) return items;
    const size_t ample = 2 * needed + 8;
    void *const grown =
        needed < SIZE_MAX / 4 / item_size ? realloc(items, ample * item_size) : NULL;
    if (grown) *room = ample;
    return grown;
}

#endif
