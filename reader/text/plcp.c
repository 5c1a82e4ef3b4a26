/* A PLCP index, whose j-th one stands at PLCP[j] + 2j. */
#include "reader/sets/leaf.h"

enum { SLICE = 1024 };

static uint64_t entry_from(uint64_t position, uint64_t j) {
    return position == HYB_NONE ? HYB_NONE : position - 2 * j;
}

uint64_t hyb_text_plcp(const hyb_index *index, uint64_t j) {
    if (index->info.kind != HYB_KIND_PLCP) return hyb_index_refuse(index, HYB_KIND_PLCP);
    return entry_from(index->bit_queries->select[1](index, j), j);
}

void hyb_text_plcp_many(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {
    if (index->info.kind != HYB_KIND_PLCP) {
        for (size_t i = 0; i < count; i++) out[i] = hyb_text_plcp(index, in[i]);
        return;
    }
    uint64_t positions[SLICE];
    for (size_t slice; count; count -= slice, in += slice, out += slice) {
        slice = (size_t)min64(count, SLICE);
        index->bit_queries->select_many[1](index, in, slice, positions);
        for (size_t i = 0; i < slice; i++) out[i] = entry_from(positions[i], in[i]);
    }
}

/* ---- The kind ---- */

static hyb_status prepare(hyb_index *index, const hyb_header *header, hyb_error *error) {
    (void)header;
    (void)error;
    index->info.length = index->count[1];
    return HYB_OK;
}

/* No entry of a PLCP index is negative if no prefix of its bits has an excess, its ones less its
 * zeros, above 1. Below, `room` is how far the excess may still rise. */

/* For each byte of bits: its excess, and the highest of any prefix. */
typedef struct {
    int32_t excess[256], peak[256];
} byte_table;

static void tabulate(byte_table *table) {
    table->excess[0] = -8;
    table->peak[0] = 0;
    for (uint32_t byte = 1; byte < 256; byte++) {
        /* The byte's lowest bit, and then the bits of half of it, less the zero that tops those. */
        const int32_t first = byte % 2 ? 1 : -1, peak = first + table->peak[byte / 2];
        table->excess[byte] = first + table->excess[byte / 2] + 1;
        table->peak[byte] = peak > 0 ? peak : 0;
    }
}

/* The zeros that pad the last word only lower the excess. */
static bool bits_stay_within(const byte_table *table, const uint64_t *words, uint64_t count,
                             int32_t room) {
    int32_t shortfalls = 0;
    for (uint64_t i = 0; i < count; i++) {
#pragma GCC unroll 8
        for (uint32_t at = 0; at < 64; at += 8) {
            shortfalls |= room - table->peak[(uint8_t)(words[i] >> at)];
            room -= table->excess[(uint8_t)(words[i] >> at)];
        }
    }
    return shortfalls >= 0;
}

/* The excess peaks at the end of a run. `ones` lie before `start`. */
static bool list_stays_within(hyb_list list, uint64_t start, uint64_t end, uint64_t ones) {
    bool within = true;
    for (size_t i = 0; i < list.count; i++) {
        const uint64_t after = min64(list.lasts[i] + 1, end);
        ones += after - max64(list.firsts[i], start);
        within &= ones <= after + 1 - ones;
    }
    return within;
}

static hyb_status verify(const hyb_index *index, hyb_error *error) {
    if (index->direct->select[1](index, index->count[1] - 1) != 2 * (index->count[1] - 1))
        return fail_at(&index->image, index->image.bytes, "the last PLCP entry is not 0", error);
    byte_table table;
    hyb_leaf leaf;
    const hyb_piece *const piece = &leaf.cursor.piece;
    tabulate(&table);
    leaf_start(&leaf, index, false);
    for (uint64_t at = 0; at < index->length; at = piece->end) {
        TRY(leaf.cursor.advance(&leaf.cursor, at, error));
        const uint64_t ones = index->direct->rank[1](index, at), room = at + 1 - 2 * ones;
        if (room >= piece->end - at) continue;
        if (piece->words) index->sets->expand(piece, at, piece->end);
        if (piece->words ? !bits_stay_within(&table, piece->words, shift_up(piece->end - at, 6),
                                             (int32_t)room)
                         : !list_stays_within(index->sets->list_before(piece, piece->end), at,
                                              piece->end, ones))
            return fail_at(&index->image, leaf.part, "a PLCP entry is negative", error);
    }
    return HYB_OK;
}

const hyb_kind_row hyb_plcp_kind = {.has_form = true, .prepare = prepare, .verify = verify};
