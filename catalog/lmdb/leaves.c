/* A leaf of LMDB's has a count of its rows and a table of their offsets, and no checksum. One
 * flipped bit there hides rows, or swaps in an intact row from another page. Records' checksums
 * cannot show either, so a reader proves that the rows which LMDB gave it are stored side by side.
 */
#include "catalog/lmdb/environment.h"
#include "catalog/lmdb/layout.h"

#define LAYOUT (&generations[OWN_GENERATION])

typedef struct {
    const uint8_t *page;
    page_tail tail;
    size_t index, count;
} row_place;

static size_t offset_of(const row_place *place, size_t index) {
    uint16_t offset;
    memcpy(&offset, place->page + LAYOUT->header + index * sizeof offset, sizeof offset);
    return LAYOUT->base + offset;
}

/* False if the page that holds the key does not list it. */
static bool locate(const uint8_t *key, size_t page_bytes, row_place *place) {
    const size_t within = (uintptr_t)key & (page_bytes - 1);
    place->page = key - within;
    memcpy(&place->tail, place->page + LAYOUT->header - sizeof place->tail, sizeof place->tail);
    const size_t end = LAYOUT->base + place->tail.offsets_end;
    if (end < LAYOUT->header || end > page_bytes) return false;
    place->count = (end - LAYOUT->header) / sizeof(uint16_t);
    for (place->index = 0; place->index < place->count; place->index++)
        if (offset_of(place, place->index) + sizeof(node_header) == within) return true;
    return false;
}

/* LMDB 0.9 leaves no gaps between the rows of a page, so a row that is not counted shows as one. */
static bool has_no_hidden_row(const row_place *place, size_t page_bytes) {
    if (OWN_GENERATION) return true;
    uint64_t filled = place->tail.nodes_start;
    for (size_t i = 0; i < place->count; i++) {
        node_header row;
        if (offset_of(place, i) + sizeof row > page_bytes) return false;
        memcpy(&row, place->page + offset_of(place, i), sizeof row);
        const uint64_t value = row.flags & VALUE_OVERFLOWS ? sizeof(size_t) : row.number;
        filled += align_up(sizeof row + row.key_size + value, 1);
    }
    return filled == page_bytes;
}

bool hyb_rows_adjoin(const void *key, const void *next_key, size_t page_bytes) {
    row_place place;
    if (key && !locate(key, page_bytes, &place)) return false;
    if (key && place.index + 1 < place.count)
        return next_key == place.page + offset_of(&place, place.index + 1) + sizeof(node_header);
    if (key && !has_no_hidden_row(&place, page_bytes)) return false;
    return !next_key || (locate(next_key, page_bytes, &place) && place.index == 0);
}
