/* The rules that a text index has beyond those of its bitvector. */
#include "reader/index.h"

enum { WINDOW_WORDS = 256, WINDOW_BITS = WINDOW_WORDS * 64 };

static hyb_status verify_tree(const hyb_index *index, hyb_error *error) {
    for (uint32_t i = 0; i < index->tree->node_count; i++) {
        const hyb_node *const node = &index->tree->nodes[i];
        if (index->bit_queries->rank[1](index, node->start) != node->ones_before)
            return fail_at(&index->image, section_bytes(&index->image, SECTION_SYMBOLS),
                           "the counts disagree with the bits of a node", error);
    }
    return HYB_OK;
}

/* The lead is the zeros less the ones so far. What one byte of bits does to it: */
typedef struct {
    int8_t change, lowest;
} byte_effect;

static void tabulate(byte_effect *effects) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        int32_t lead = 0, lowest = 0;
        for (uint32_t i = 0; i < 8; i++) {
            lead += (byte >> i) & 1 ? -1 : 1;
            lowest = lead < lowest ? lead : lowest;
        }
        effects[byte] = (byte_effect){(int8_t)lead, (int8_t)lowest};
    }
}

static int32_t lowest_lead(const byte_effect *effects, const uint64_t *words, uint64_t count,
                           int32_t lead) {
    int32_t lowest = lead;
    for (uint64_t i = 0; i < count; i++) {
        for (uint32_t at = 0; at < 64; at += 8) {
            const byte_effect effect = effects[(uint8_t)(words[i] >> at)];
            lowest = lead + effect.lowest < lowest ? lead + effect.lowest : lowest;
            lead += effect.change;
        }
    }
    return lowest;
}

/* An entry is the lead just before its one, so none is negative if the lead stays at -1 or more.
 * A long lead needs as many bits to run out, and those are skipped. */
static hyb_status verify_plcp(const hyb_index *index, hyb_error *error) {
    byte_effect effects[256];
    uint64_t words[WINDOW_WORDS];
    tabulate(effects);
    if (hyb_text_plcp(index, index->count[1] - 1) != 0)
        return fail_at(&index->image, index->image.bytes, "the last PLCP entry is not 0", error);
    for (uint64_t start = 0, end; start < index->length; start = end) {
        const int64_t lead = (int64_t)(start - 2 * index->bit_queries->rank[1](index, start));
        end = start + (uint64_t)lead;
        if (lead >= WINDOW_BITS) continue;
        end = min64(start - start % WINDOW_BITS + WINDOW_BITS, index->length);
        TRY(hyb_read_stored_bits(index, start, end, words, error));
        if (lowest_lead(effects, words, shift_up(end - start, 6), (int32_t)lead) < -1)
            return fail_at(&index->image, index->image.bytes, "a PLCP entry is negative", error);
    }
    return HYB_OK;
}

hyb_status hyb_verify_text(const hyb_index *index, hyb_error *error) {
    if (index->tree) return verify_tree(index, error);
    return index->info.kind == HYB_KIND_PLCP ? verify_plcp(index, error) : HYB_OK;
}
