/* Passes over a whole index. Verifying goes by its pages, the rules of its form, and those of its
 * kind. */
#include "reader/sets/leaf.h"

static hyb_status verify_tree(const hyb_index *index, hyb_error *error) {
    for (uint32_t i = 0; i < index->tree->node_count; i++) {
        const hyb_node *const node = &index->tree->nodes[i];
        if (index->direct->rank[1](index, node->start) != node->ones_before)
            return fail_at(&index->image, section_bytes(&index->image, SECTION_SYMBOLS),
                           "the counts disagree with the bits of a node", error);
    }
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

static hyb_status verify_plcp(const hyb_index *index, hyb_error *error) {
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

hyb_status hyb_verify(const hyb_index *index, hyb_error *error) {
    if (!index) return FAIL_NULL(error);
    TRY(hyb_image_verify(&index->image, error));
    TRY(index->form->verify(index, error));
    if (index->tree) return verify_tree(index, error);
    return index->info.kind == HYB_KIND_PLCP ? verify_plcp(index, error) : HYB_OK;
}

/* ---- The account of where its bytes go ---- */

typedef void visitor(const hyb_usage *usage, void *context);

static void visit_sections(const hyb_header *header, visitor *visit, void *context) {
    uint64_t used = header_bytes(header->section_count);
    visit(&(hyb_usage){"sections", "header", 1, used}, context);
    for (uint32_t i = 0; i < header->section_count; i++) {
        const hyb_section *const section = &header->sections[i];
        visit(&(hyb_usage){"sections", hyb_section_name(section->id), 1, section->size}, context);
        used += section->size;
    }
    visit(&(hyb_usage){"sections", "padding", header->section_count, header->size - used}, context);
}

hyb_status hyb_measure(const hyb_index *index, visitor *visit, void *context, hyb_error *error) {
    if (!index || !visit) return FAIL_NULL(error);
    hyb_usage usage[MOST_FORM_USAGE];
    size_t lines = 0;
    TRY(index->form->measure(index, usage, &lines, error));
    visit_sections(&index->image.header, visit, context);
    for (size_t i = 0; i < lines; i++) visit(&usage[i], context);
    return HYB_OK;
}
