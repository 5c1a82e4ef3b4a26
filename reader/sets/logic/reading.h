/* Reading a cursor as positions. */
#ifndef HYB_READER_SETS_LOGIC_READING_H
#define HYB_READER_SETS_LOGIC_READING_H

#include "reader/sets/logic/pieces.h"
#include "reader/sets/logic/positions.h"

/* Goes from `start` to *end, which it may bring forward. A block that is copied with no further
 * look passes its entries on in the order that it has them. */
ALWAYS_INLINE size_t spell_piece(const hyb_piece *piece, uint64_t start, uint64_t *end,
                                 uint64_t *out, size_t room) {
    if (!piece->words) return spell_list(list_before(piece->list, *end), start, *end, out, room);
    const hyb_leaf *const leaf = piece->encoded;
    const bool as_stored = leaf && !(leaf->occupied & ~leaf->listing);
    if (as_stored && start % BLOCK_BITS == 0 && block_start(*end) > start) {
        size_t count = 0;
        *end = block_start(*end);
        FOR_EACH_BLOCK(i, leaf->occupied & blocks_between(piece->base, start, *end)) {
            count += spell_bytes(leaf->payload + leaf->offsets[i],
                                 block_size(entry16(leaf->payload, (uint32_t)i)),
                                 piece->base + i * BLOCK_BITS, out + count, room - count);
            if (count == room) break;
        }
        return count;
    }
    /* A dense superblock holds many buffers' worth, so it is expanded a little at a time. */
    *end = min64(*end, block_start(start) + (as_stored ? 1U : 8U) * BLOCK_BITS);
    expand(piece, start, *end);
    return spell_words(piece->words, piece->base, start, *end, out, room);
}

static hyb_status read_positions(hyb_cursor *cursor, uint64_t *position, uint64_t end,
                                 uint64_t *out, size_t capacity, size_t *count, hyb_error *error) {
    uint64_t at = *position;
    size_t found = 0;
    for (uint64_t pieces = 1; at < end && found < capacity; pieces++) {
        TRY(go_on_after(pieces, error));
        TRY(seek(cursor, at, error));
        uint64_t stop = min64(cursor->piece.end, end);
        found += spell_piece(&cursor->piece, at, &stop, out + found, capacity - found);
        at = found == capacity ? out[found - 1] + 1 : stop;
    }
    *position = at;
    *count = found;
    return HYB_OK;
}

#endif
