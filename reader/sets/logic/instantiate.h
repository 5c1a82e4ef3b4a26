/* Turns the logic into the entry points of one kernel. A file in reader/sets/kernels/ includes its
 * primitives, defines KERNEL as the name of its hyb_set_kernel, and includes this. */
#include "reader/sets/logic/common.h"
#include "reader/sets/logic/positions.h"
#include "reader/sets/logic/windows.h"

/* An intersection counts as it goes, and leaves in its piece only what it has not counted. */
static hyb_status count_between(hyb_cursor *cursor, uint64_t start, uint64_t end, uint64_t *ones,
                                hyb_error *error) {
    tally sum = {0, end};
    for (uint64_t pieces = 0, stop; start < end; start = stop) {
        TRY(go_on_after(pieces++, error));
        if (cursor->advance == advance_and && start >= cursor->piece.end)
            TRY(intersect((hyb_pair *)cursor, start, &sum, error));
        TRY(seek(cursor, start, error));
        stop = min64(cursor->piece.end, end);
        sum.ones += ones_in_piece(&cursor->piece, start, stop);
    }
    *ones = sum.ones;
    return HYB_OK;
}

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

static hyb_status seek_cursor(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return seek(cursor, position, error);
}
static hyb_list list_of_piece(const hyb_piece *piece, uint64_t end) {
    return list_before(piece->list, end);
}
static void expand_piece(const hyb_piece *piece, uint64_t start, uint64_t end) {
    expand(piece, start, end);
}

static bool decode_one_list(list_entry entry, const uint8_t *list, uint32_t count,
                            uint64_t *values) {
    return decode_list(entry, list, count, values);
}

const hyb_set_kernel KERNEL = {
    .advance_hybrid = advance_hybrid,
    .advance_sparse = advance_sparse,
    .advance_pair = {[HYB_AND] = advance_and, [HYB_OR] = advance_or, [HYB_XOR] = advance_xor},
    .advance_window = {[HYB_OR] = advance_window_or, [HYB_XOR] = advance_window_xor},
    .seek = seek_cursor,
    .list_before = list_of_piece,
    .expand = expand_piece,
    .expand_blocks = expand_blocks,
    .count = count_between,
    .count_common = count_common,
    .read_positions = read_positions,
    .open_superblock = open_superblock,
    .decode_list = decode_one_list};
