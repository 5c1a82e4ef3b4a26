/* Turns the logic into the entry points of one kernel. A file in reader/sets/kernels/ includes its
 * primitives, defines KERNEL as the name of its hyb_set_kernel, and includes this. */
#include "reader/sets/logic/common.h"
#include "reader/sets/logic/matrix.h"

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
    .advance_threshold = advance_threshold,
    .advance_matrix = advance_matrix,
    .seek = seek_cursor,
    .list_before = list_of_piece,
    .expand = expand_piece,
    .expand_blocks = expand_blocks,
    .count = count_between,
    .count_common = count_common,
    .read_positions = read_positions,
    .open_superblock = open_superblock,
    .decode_list = decode_one_list};
