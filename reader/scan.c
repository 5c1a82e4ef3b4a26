/* Reading in order: walks superblocks or chunks and feeds a collector. */
#include "reader/collector.h"
#include "reader/parts.h"

/* After this many uniform superblocks in a row, one select finds the end of the stretch. */
enum { UNIFORM_WALK = 4 };

ALWAYS_INLINE void scan_listed(collector *c, const hyb_superblock *part, uint64_t start,
                               uint64_t end) {
    const bool flipped = !kind_base(part->kind), runs = kind_is_runs(part->kind);
    const uint32_t count = listed_count(part->size);
    uint64_t gap = start;
    for (uint32_t i = 0; i < count; i += 1U + runs) {
        const uint64_t listed = start + entry16(part->payload, i);
        const uint64_t opens = listed + (runs && i ? entry16(part->payload, i - 1) : 0);
        const uint64_t closes = !runs           ? opens + 1
                                : i + 1 < count ? listed + entry16(part->payload, i + 1)
                                                : end;
        collect_listed(c, flipped, &gap, opens, closes);
    }
    collect_listed(c, flipped, &gap, end, end);
}

/* False if the blocks overrun the payload. */
ALWAYS_INLINE bool scan_blocks(collector *c, const hyb_superblock *part, uint64_t start,
                               uint32_t blocks) {
    uint32_t offset = blocks * BLOCK_HEADER_BYTES;
    for (uint32_t i = 0; i < blocks && offset <= part->size && !c->done; i++, start += BLOCK_BITS) {
        const uint32_t header = entry16(part->payload, i);
        const uint8_t *const encoding = part->payload + offset;
        offset += block_size(header);
        const bool minority = block_is_minority(header), base = block_base(header);
        const bool lists_sought = minority & (base != c->bit) && !block_is_plain(header);
        if (lists_sought && collect_block_positions(c, start, encoding, block_size(header)))
            continue;
        if (start + BLOCK_BITS <= c->position || block_count(header, c->bit) == 0) continue;
        uint64_t words[BLOCK_WORDS];
        hyb_block_decode(header, encoding, words);
        collect_words(c, start, words, BLOCK_BITS);
    }
    return offset <= part->size;
}

ALWAYS_INLINE bool scan_encoded(collector *c, const hyb_superblock *part, uint64_t start,
                                uint32_t blocks) {
    if (part->kind == SUPERBLOCK_BLOCKS && c->what != COLLECT_BITS)
        return scan_blocks(c, part, start, blocks);
    uint64_t words[MAX_SUPERBLOCK_WORDS];
    if (!hyb_superblock_decode(part->kind, part->payload, part->size, blocks, words)) return false;
    collect_words(c, start, words, blocks * BLOCK_BITS);
    return true;
}

/* Moves *end to the start of the superblock in which a uniform stretch ends. */
static hyb_status skip_uniform(const hyb_index *index, const hyb_superblock *part, uint64_t start,
                               uint64_t *end, hyb_error *error) {
    const bool other = !kind_base(part->kind);
    const uint64_t k = other ? part->rank : start - part->rank;
    const uint64_t next =
        k < index->count[other] ? index->bit_queries->select[other](index, k) : index->length;
    if (next == HYB_NONE) return hyb_image_status(&index->image, error);
    *end = max64(*end, min64(next, index->length) & ~low_mask(index->hybrid.shift));
    return HYB_OK;
}

ALWAYS_INLINE hyb_status scan_hybrid(const hyb_index *index, collector *c, hyb_error *error) {
    const uint32_t shift = index->hybrid.shift;
    uint32_t uniform = 0;
    for (uint64_t start = c->start >> shift << shift, end; start < c->end && !c->done;
         start = end) {
        hyb_superblock part;
        TRY(hyb_superblock_load(index, start >> shift, &part, error));
        end = start + (1U << shift);
        uniform = kind_is_uniform(part.kind) ? uniform + 1 : 0;
        if (uniform) {
            if (uniform % UNIFORM_WALK == 0) TRY(skip_uniform(index, &part, start, &end, error));
            if (kind_base(part.kind) == c->bit) collect_run(c, start, end);
        } else if (kind_is_listed(part.kind)) {
            scan_listed(c, &part, start, end);
        } else if (!scan_encoded(c, &part, start, index->hybrid.blocks)) {
            return fail_at(&index->image, part.payload, "a payload has the wrong size", error);
        }
    }
    return HYB_OK;
}

ALWAYS_INLINE hyb_status scan_sparse(const hyb_index *index, collector *c, hyb_error *error) {
    const hyb_sparse *const sparse = &index->sparse;
    uint64_t chunk = 0, gap = 0;
    hyb_list starts, totals;
    TRY(hyb_chunk_find(index, c->start, &chunk, error));
    for (; chunk < sparse->chunks && !c->done; chunk++) {
        TRY(hyb_list_load(index, chunk, LIST_STARTS, &starts, error));
        if (!sparse->runs) {
            for (uint32_t i = 0; i < starts.count; i++)
                collect_listed(c, sparse->bit, &gap, starts.values[i], starts.values[i] + 1);
            continue;
        }
        TRY(hyb_list_load(index, chunk, LIST_TOTALS, &totals, error));
        uint64_t before = totals.entry.base;
        for (uint32_t i = 0; i < totals.count; before = totals.values[i++])
            collect_listed(c, 1, &gap, starts.values[i],
                           starts.values[i] + totals.values[i] - before);
    }
    collect_listed(c, sparse->bit, &gap, index->length, index->length);
    return HYB_OK;
}

ALWAYS_INLINE hyb_status scan(const hyb_index *index, collector *c, hyb_error *error) {
    c->position = c->start;
    if (c->start >= c->end || c->done) return HYB_OK;
    return is_hybrid(index) ? scan_hybrid(index, c, error) : scan_sparse(index, c, error);
}

ALWAYS_INLINE hyb_status iterate(hyb_iterator *iterator, collector c, size_t *count,
                                 hyb_error *error) {
    *count = 0;
    TRY(require_bitvector(iterator->index, error));
    c.bit = iterator->bit;
    c.start = iterator->position;
    c.end = iterator->index->length;
    c.done = c.capacity == 0;
    TRY(scan(iterator->index, &c, error));
    iterator->position = c.count == c.capacity ? c.position : max64(c.start, c.end);
    *count = c.count;
    return HYB_OK;
}

hyb_status hyb_read_positions(hyb_iterator *iterator, uint64_t *positions, size_t capacity,
                              size_t *count, hyb_error *error) {
    if (!iterator || !iterator->index || !count || (capacity && !positions))
        return FAIL_NULL(error);
    const collector c = {.what = COLLECT_POSITIONS, .words = positions, .capacity = capacity};
    return iterate(iterator, c, count, error);
}

hyb_status hyb_read_runs(hyb_iterator *iterator, hyb_run *runs, size_t capacity, size_t *count,
                         hyb_error *error) {
    if (!iterator || !iterator->index || !count || (capacity && !runs)) return FAIL_NULL(error);
    const collector c = {.what = COLLECT_RUNS, .runs = runs, .capacity = capacity};
    return iterate(iterator, c, count, error);
}

hyb_status hyb_read_bits(const hyb_index *index, uint64_t start, uint64_t end, uint64_t *words,
                         hyb_error *error) {
    if (!index || (start < end && !words)) return FAIL_NULL(error);
    TRY(require_bitvector(index, error));
    if (start > end || end > index->length)
        return FAIL_MISUSE(error, index->image.name,
                           "[%" PRIu64 ", %" PRIu64 ") is not a range of its %" PRIu64 " bits",
                           start, end, index->length);
    if (start == end) return HYB_OK;
    collector c = {.what = COLLECT_BITS, .bit = 1, .start = start, .end = end, .words = words};
    TRY(scan(index, &c, error));
    hyb_bits_append_run(words, c.position - start, 0, end - c.position);
    return HYB_OK;
}
