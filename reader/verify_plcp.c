/* The rule of a PLCP index that no entry is negative. It holds if no prefix of the bits has an
 * excess, its ones less its zeros, above 1. The check reads the encodings as they are, so its time
 * follows the size of the index and not its length.
 *
 * Each function here says whether the excess, counted from the start of a part, passes `room`. */
#include "reader/parts.h"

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

static bool bits_pass(const byte_table *table, const uint8_t *bytes, uint32_t size, int32_t room) {
    int32_t shortfalls = 0;
#pragma GCC unroll 8
    for (uint32_t i = 0; i < size; i++) {
        shortfalls |= room - table->peak[bytes[i]];
        room -= table->excess[bytes[i]];
    }
    return shortfalls < 0;
}

/* The excess peaks at a listed one, before a listed zero, or at the end of a run. All MAX_LISTED
 * entries are read and the spare ones ignored, so that the loop vectorises. */
ALWAYS_INLINE bool list_passes(const uint8_t *list, bool wide, uint32_t count, bool runs, bool base,
                               int16_t room) {
    const uint16_t if_runs = (uint16_t)word_of(runs);
    uint16_t passes = 0;
    for (uint16_t i = 0; i < (uint16_t)MAX_LISTED; i++) {
        const uint16_t before = (uint16_t)(entry_of(list - 1 - wide, wide, i) & word_of(i != 0));
        const uint16_t others = (before & if_runs) | ((uint16_t)(2 * i + !base) & ~if_runs);
        const int16_t lead = (int16_t)(entry_of(list, wide, i) - others);
        const int16_t excess = (int16_t)(((i & if_runs & 1) != base) ? lead : -lead);
        passes |= (i < (uint16_t)count) & (excess > room);
    }
    return passes;
}

static bool block_passes(const byte_table *table, uint32_t header, const uint8_t *encoding,
                         int32_t room) {
    if (block_is_plain(header)) return bits_pass(table, encoding, BLOCK_BYTES, room);
    const bool runs = !block_is_minority(header), base = block_base(header);
    const uint32_t size = block_size(header);
    /* The first of the two runs that a run-length block omits. */
    const int32_t lead =
        (int32_t)(block_omitted_total(header) - entry_before(encoding, false, size));
    return list_passes(encoding, false, size, runs, base, (int16_t)room) |
           (runs & ((base != size % 2 ? lead : -lead) > room));
}

static bool blocks_pass(const byte_table *table, const hyb_superblock *part, uint32_t blocks,
                        int32_t room) {
    uint32_t offset = blocks * BLOCK_HEADER_BYTES;
    for (uint32_t i = 0; i < blocks && offset <= part->size && room >= 0; i++) {
        const uint32_t header = entry16(part->payload, i);
        const int32_t ones = (int32_t)block_ones(header);
        if (ones > room && block_passes(table, header, part->payload + offset, room)) return true;
        room -= 2 * ones - BLOCK_BITS;
        offset += block_size(header);
    }
    return room < 0;
}

static bool superblock_passes(const byte_table *table, const hyb_superblock *part, uint32_t blocks,
                              int32_t room) {
    if (2 * (int32_t)part->ones - (int32_t)blocks * BLOCK_BITS > room) return true;
    if (part->kind == SUPERBLOCK_BLOCKS) return blocks_pass(table, part, blocks, room);
    if (part->kind == SUPERBLOCK_PLAIN)
        return part->size != plain_size(blocks) ||
               bits_pass(table, part->payload + plain_counts_bytes(blocks), blocks * BLOCK_BYTES,
                         room);
    return list_passes(part->payload, true, listed_count(part->size), kind_is_runs(part->kind),
                       kind_base(part->kind), (int16_t)room);
}

static hyb_status fail_negative(const hyb_index *index, const uint8_t *at, hyb_error *error) {
    return fail_at(&index->image, at, "a PLCP entry is negative", error);
}

static hyb_status verify_hybrid(const hyb_index *index, hyb_error *error) {
    byte_table table;
    tabulate(&table);
    for (uint64_t i = 0; i < shift_up(index->length, index->hybrid.shift); i++) {
        hyb_superblock part;
        TRY(hyb_superblock_load(index, i, &part, error));
        const uint64_t room = (i << index->hybrid.shift) + 1 - 2 * part.rank;
        if (room < min32(part.ones, 1U << index->hybrid.shift) &&
            superblock_passes(&table, &part, index->hybrid.blocks, (int32_t)room))
            return fail_negative(index, part.header, error);
    }
    return HYB_OK;
}

/* Value i of a chunk ends a stretch of ones, or for positions of zeros follows one. */
static hyb_status verify_sparse(const hyb_index *index, hyb_error *error) {
    const hyb_sparse *const sparse = &index->sparse;
    hyb_list starts, totals;
    for (uint64_t chunk = 0; chunk < sparse->chunks; chunk++) {
        TRY(hyb_list_load(index, chunk, LIST_STARTS, &starts, error));
        if (sparse->runs) TRY(hyb_list_load(index, chunk, LIST_TOTALS, &totals, error));
        uint64_t stored = sparse->runs ? totals.entry.base : chunk << CHUNK_SHIFT;
        for (uint32_t i = 0; i < starts.count; i++) {
            const uint64_t others = starts.values[i] - stored, before = stored;
            stored = sparse->runs ? totals.values[i] : stored + 1;
            if (sparse->bit ? stored > others + 1 : others > before + 1)
                return fail_negative(index, starts.bytes, error);
        }
    }
    return HYB_OK;
}

hyb_status hyb_verify_plcp(const hyb_index *index, hyb_error *error) {
    if (hyb_text_plcp(index, index->count[1] - 1) != 0)
        return fail_at(&index->image, index->image.bytes, "the last PLCP entry is not 0", error);
    return is_hybrid(index) ? verify_hybrid(index, error) : verify_sparse(index, error);
}
