/* The cursors that combine others. */
#ifndef HYB_READER_SETS_JOINS_H
#define HYB_READER_SETS_JOINS_H

#include "reader/sets/leaf.h"

/* A pair takes at most a leaf's worth of entries from each side at once, and no operation on two
 * lists gives more entries than they have together. */
enum { PAIR_LIST_ROOM = ROOM_FOR_LIST(2 * MOST_IN_LEAF), PAIR_BITS = MAX_BLOCKS * BLOCK_BITS };

/* Two operands under HYB_AND, HYB_OR or HYB_XOR. An intersection asks the first first. */
typedef struct {
    hyb_cursor cursor;
    hyb_cursor *operands[2];
    uint64_t dense_until; /* an intersection does not try to list its ones before this */
    union {
        _Alignas(64) uint64_t words[PAIR_BITS / 64];
        uint64_t lists[2][PAIR_LIST_ROOM];
    };
} hyb_pair;

ALWAYS_INLINE hyb_status hand_on(hyb_pair *pair, const hyb_piece *piece, uint64_t end) {
    pair->cursor.piece = *piece;
    pair->cursor.piece.end = end;
    return HYB_OK;
}

enum { WINDOW_BITS = 1 << 17 };

/* In words. With the padding, the bits of one counter fall into different sets of the cache. */
#define PLANE_STRIDE ((size_t)WINDOW_BITS / 64 + 72)

/* Many operands under HYB_OR or HYB_XOR, painted one after the other into a window of bits. For a
 * threshold, they go through a counter for each position; a union is the case that needs none. */
typedef struct {
    hyb_cursor cursor;
    hyb_cursor **operands;
    uint64_t *zeros_until; /* for each of them */
    size_t count;
    uint64_t reach, most_reach; /* of the last window and of any, in bits */
    uint64_t *words;

    size_t least; /* the threshold; the rest is for one above 1 */
    uint32_t plane_count;
    uint64_t *planes;
    uint64_t *sorting; /* four times the sorting room */
    size_t *list_ends; /* one for each operand */
} hyb_window;

ALWAYS_INLINE size_t sorting_room(size_t operands) { return 2048 + operands; }

#endif
