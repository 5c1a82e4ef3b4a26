/* How a leaf advances over either form. Lists are checked here, once, as they are decoded; whatever
 * takes them afterwards relies on their order to stay within its buffers. */
#ifndef HYB_READER_SETS_LOGIC_LEAVES_H
#define HYB_READER_SETS_LOGIC_LEAVES_H

#include "reader/forms/parts.h"
#include "reader/sets/logic/pieces.h"

/* A difference that should not be negative shows in the top bit, as does a value that is too large.
 */
ALWAYS_INLINE lanes disorder_at(const uint64_t *firsts, const uint64_t *lasts) {
    const lanes first = LANES_AT(firsts), last = LANES_AT(lasts);
    return first | last | (last - first) | (LANES_AT(firsts + 1) + ~last);
}

/* Whether each run ends at or after its start, and before the next one or `end`. Writes `end` after
 * the firsts. */
ALWAYS_INLINE bool is_in_order(uint64_t *firsts, const uint64_t *lasts, uint32_t count,
                               uint64_t end) {
    lanes faults = {0};
    uint32_t i = 0;
    firsts[count] = end;
    for (; i + LANES < count; i += LANES) faults |= disorder_at(firsts + i, lasts + i);
    faults |= disorder_at(firsts + i, lasts + i) & (LANES_AT(counting) + i - count);
    uint64_t any = 0;
    for (i = 0; i < LANES; i++) any |= faults[i];
    return !(any >> 63);
}

/* Yields a list's complement in [start, end). The list must not be in the leaf's own room. */
ALWAYS_INLINE hyb_status yield_gaps(hyb_leaf *leaf, hyb_list list, uint64_t start, uint64_t end) {
    uint64_t *const firsts = leaf->lists[0], *const lasts = leaf->lists[1];
    size_t count = 0;
    for (size_t i = 0; i < list.count; start = list.lasts[i++] + 1) {
        firsts[count] = start;
        lasts[count] = list.firsts[i] - 1;
        count += start < list.firsts[i];
    }
    firsts[count] = start;
    lasts[count] = end - 1;
    return yield_list(&leaf->cursor, (hyb_list){firsts, lasts, count + (start < end)}, end);
}

/* ---- The sparse form: a piece reaches from the start of a chunk to that of the next ---- */

enum { NEAR_CHUNKS = 8 };

ALWAYS_INLINE hyb_status chunk_start(const hyb_index *index, uint64_t chunk, uint64_t *start,
                                     hyb_error *error) {
    *start = index->length;
    if (chunk >= index->sparse.chunks) return HYB_OK;
    const uint8_t *const at =
        index->sparse.directory + list_entry_offset(chunk, index->sparse.runs, LIST_STARTS);
    TRY(image_need(&index->image, at, LIST_ENTRY_BYTES, error));
    *start = load_list_base(at);
    return HYB_OK;
}

/* Moves *chunk on to the last that starts at or before a position. */
ALWAYS_INLINE hyb_status skip_chunks(const hyb_index *index, uint64_t position, uint64_t *chunk,
                                     hyb_error *error) {
    uint64_t span = NEAR_CHUNKS, start = 0;
    TRY(chunk_start(index, *chunk + span, &start, error));
    if (start <= position) span = index->sparse.chunks - *chunk;
    if (start <= position && index->sparse.samples[BY_POSITION]) {
        const uint8_t *const sample = chunk_sample_at(&index->sparse, BY_POSITION, position);
        TRY(image_need(&index->image, sample, 2 * CHUNK_SAMPLE_BYTES, error));
        const chunk_span near = sampled_span(sample, index->sparse.chunks);
        *chunk = max64(*chunk, near.first);
        span = near.count;
    }
    for (; span > 1; span -= span / 2) {
        TRY(chunk_start(index, *chunk + span / 2, &start, error));
        *chunk += pick64(start <= position, span / 2, 0);
    }
    return HYB_OK;
}

/* The same, quickly if *chunk is the one. Sets *end to where the next chunk starts. */
ALWAYS_INLINE hyb_status find_chunk_from(const hyb_index *index, uint64_t position, uint64_t *chunk,
                                         uint64_t *end, hyb_error *error) {
    TRY(chunk_start(index, *chunk + 1, end, error));
    if (*end > position) return HYB_OK;
    ++*chunk;
    TRY(skip_chunks(index, position, chunk, error));
    return chunk_start(index, *chunk + 1, end, error);
}

ALWAYS_INLINE hyb_status decode_lasts(const hyb_index *index, uint64_t chunk,
                                      const uint64_t *firsts, uint64_t *lasts, hyb_error *error) {
    _Alignas(64) uint64_t totals[8 + CHUNK_VALUES];
    hyb_stored_list stored;
    TRY(stored_list_load(index, chunk, LIST_TOTALS, &stored, error));
    totals[7] = stored.entry.base;
    if (!decode_list(stored.entry, stored.bytes, stored.count, totals + 8))
        return fail_to_decode(index, &stored, error);
    for (uint32_t i = 0; i < stored.count; i += LANES)
        LANES_AT(lasts + i) =
            LANES_AT(firsts + i) + (LANES_AT(totals + 8 + i) - LANES_AT(totals + 7 + i)) - 1;
    return HYB_OK;
}

static hyb_status advance_sparse(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    hyb_leaf *const leaf = (hyb_leaf *)cursor;
    const hyb_index *const index = leaf->index;
    if (position >= index->length) return yield_uniform(cursor, leaf->negated, HYB_MAX_LENGTH);
    const bool gaps = leaf->negated == index->sparse.bit;
    uint64_t chunk = leaf->next_chunk, start = 0, end = 0;
    TRY(chunk_start(index, chunk, &start, error));
    if (position < start) return yield_uniform(cursor, gaps, min64(start, index->length));
    TRY(find_chunk_from(index, position, &chunk, &end, error));
    leaf->next_chunk = chunk + 1;

    _Alignas(64) uint64_t aside[2][LEAF_LIST_ROOM];
    uint64_t(*const lists)[LEAF_LIST_ROOM] = gaps ? aside : leaf->lists;
    hyb_stored_list stored;
    TRY(stored_list_load(index, chunk, LIST_STARTS, &stored, error));
    leaf->part = stored.bytes;
    if (stored.count == 1 && !index->sparse.runs && stored.entry.base < min64(end, index->length) &&
        position < end) {
        lists[0][0] = stored.entry.base; /* sets of one are common, and need no decoding */
        const hyb_list one = {lists[0], lists[0], 1};
        return gaps ? yield_gaps(leaf, one, position, end) : yield_list(cursor, one, end);
    }
    if (!decode_list(stored.entry, stored.bytes, stored.count, lists[0]))
        return fail_to_decode(index, &stored, error);
    if (index->sparse.runs) TRY(decode_lasts(index, chunk, lists[0], lists[1], error));
    const hyb_list list = {lists[0], lists[index->sparse.runs], stored.count};
    if (end <= position || end > index->length ||
        !(index->sparse.runs
              ? is_in_order(lists[0], lists[1], stored.count, end)
              : lists[0][0] <= lists[0][stored.count - 1] && lists[0][stored.count - 1] < end))
        return fail_at(&index->image, stored.bytes, "positions are out of order or range", error);
    return gaps ? yield_gaps(leaf, list, position, end) : yield_list(cursor, list, end);
}

/* ---- The hybrid form: a piece is a superblock, or a stretch of uniform ones ---- */

ALWAYS_INLINE bool open_listed(hyb_leaf *leaf, uint32_t mode, const uint8_t *payload, uint32_t size,
                               uint64_t start, uint64_t end) {
    const bool gaps = mode_base(mode) != leaf->negated, runs = mode_is_runs(mode);
    _Alignas(64) uint64_t aside[2][LEAF_LIST_ROOM];
    uint64_t(*const lists)[LEAF_LIST_ROOM] = gaps ? aside : leaf->lists;
    const uint32_t entries = listed_count(size), count = runs ? (entries + 1) / 2 : entries;
    for (uint32_t i = 0; !runs && i < MAX_LISTED; i++) lists[0][i] = start + entry16(payload, i);
    for (uint32_t i = 0, before = 0; runs && i < count; i++) {
        const uint32_t unflipped = entry16(payload, 2 * i), flipped = entry16(payload, 2 * i + 1);
        lists[0][i] = start + unflipped + before;
        lists[1][i] = (2 * i + 1 < entries ? start + unflipped + flipped : end) - 1;
        before = flipped;
    }
    const hyb_list list = {lists[0], lists[runs], count};
    if (size != 2 * entries || !is_in_order(lists[0], list.lasts, count, end)) return false;
    if (gaps)
        yield_gaps(leaf, list, start, end);
    else
        yield_list(&leaf->cursor, list, end);
    return true;
}

/* Once the blocks are known to fill the payload, each one's encoding starts inside it. */
static bool open_superblock(hyb_leaf *leaf, uint32_t mode, const uint8_t *payload, uint32_t size,
                            uint64_t start, uint32_t shift) {
    const uint32_t blocks = 1U << (shift - BLOCK_SHIFT);
    const uint64_t end = start + (1U << shift);
    if (mode < SUPERBLOCK_BLOCKS) return open_listed(leaf, mode, payload, size, start, end);
    leaf->cursor.piece =
        (hyb_piece){.end = end, .words = leaf->words, .base = start, .encoded = leaf};
    leaf->occupied = leaf->unexpanded = mask_through(blocks - 1);
    leaf->all_plain = mode == SUPERBLOCK_PLAIN;
    leaf->payload = payload + (leaf->all_plain ? plain_counts_bytes(blocks) : 0);
    leaf->listing = 0;
    leaf->changed = false;
    if (leaf->all_plain) return size == plain_size(blocks);
    const uint32_t filled = survey_superblock(payload, blocks, &leaf->blocks, leaf->offsets);
    leaf->occupied = leaf->negated ? leaf->blocks.with_zeros : leaf->blocks.with_ones;
    leaf->listing = leaf->blocks.minority & ~leaf->blocks.plain &
                    (leaf->blocks.based ^ word_of(!leaf->negated));
    return filled == size;
}

/* After this many uniform superblocks in a row, one select finds the end of the stretch. */
enum { UNIFORM_WALK = 8 };
enum { READ_AHEAD = 3072 }; /* bytes */

static hyb_status yield_stretch(hyb_leaf *leaf, const hyb_superblock *part, uint64_t start,
                                hyb_error *error) {
    const hyb_index *const index = leaf->index;
    const uint32_t shift = index->hybrid.shift;
    const bool bit = mode_base(part->mode);
    _Static_assert((int)UNIFORM_WALK <= CLOSING_HEADERS, "the walk stays within the table");
    TRY(image_need(&index->image, part->header, UNIFORM_WALK * SUPERBLOCK_BYTES, error));
    uint64_t alike = 1;
    while (alike < UNIFORM_WALK &&
           superblock_mode_of(load64(part->header + alike * SUPERBLOCK_BYTES)) == part->mode)
        alike++;
    uint64_t end = start + (alike << shift);
    if (alike == UNIFORM_WALK && end < index->length) {
        const uint64_t k = bit ? start - part->rank : part->rank;
        const uint64_t next =
            k < index->count[!bit] ? index->bit_queries->select[!bit](index, k) : index->length;
        if (next == HYB_NONE) TRY(hyb_image_recent_status(&index->image, error));
        end = max64(end, next & ~low_mask(shift));
    }
    return yield_uniform(&leaf->cursor, bit != leaf->negated, min64(end, index->length));
}

static hyb_status advance_hybrid(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    hyb_leaf *const leaf = (hyb_leaf *)cursor;
    const hyb_index *const index = leaf->index;
    if (position >= index->length) return yield_uniform(cursor, leaf->negated, HYB_MAX_LENGTH);
    const uint32_t shift = index->hybrid.shift;
    const uint64_t start = position >> shift << shift;
    const bool in_order = start == cursor->piece.end;
    hyb_superblock part;
    TRY(superblock_load(index, position >> shift, &part, error));
    leaf->part = part.header;
    if (mode_is_uniform(part.mode)) return yield_stretch(leaf, &part, start, error);
    /* The CPU's own prefetching stops at the end of each page. */
    for (uint32_t at = 0; in_order && at < part.size; at += 64)
        // NOLINTNEXTLINE(performance-no-int-to-ptr): it may lie past the image
        __builtin_prefetch((const void *)((uintptr_t)part.payload + READ_AHEAD + at));
    if (!open_superblock(leaf, part.mode, part.payload, part.size, start, shift)) {
        cursor->piece.end = 0;
        return fail_at(&index->image, part.payload, "a payload has the wrong size or order", error);
    }
    cursor->piece.end = min64(cursor->piece.end, index->length);
    return HYB_OK;
}

#endif
