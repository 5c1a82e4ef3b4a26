/* Chooses and writes the encoding of a superblock. That follows from its bits and the layout alone,
 * whether they come as words or from a leaf. */
#ifndef HYB_WRITER_KERNELS_ENCODE_H
#define HYB_WRITER_KERNELS_ENCODE_H

#include "writer/kernels/primitives.h"

/* A tie goes to plain, then to minority: that is how a reader tells the encodings apart. */
ALWAYS_INLINE uint16_t choose_block(hyb_layout layout, uint32_t ones, uint32_t boundaries,
                                    uint32_t first_bit) {
    const uint32_t size = block_bytes(layout, ones, boundaries);
    const uint32_t base =
        size == min32(ones, BLOCK_BITS - ones) ? ones > BLOCK_BITS / 2 : first_bit;
    return (uint16_t)(ones | (size != BLOCK_BYTES ? base : 0) << BLOCK_BASE_AT |
                      size << BLOCK_SIZE_AT);
}

ALWAYS_INLINE void store_words(uint8_t *out, const uint64_t *words, uint32_t count) {
    for (size_t i = 0; i < count; i++) store64(out + i * 8, words[i]);
}

/* A run-length block lists its last boundary too, which is then cut off. */
ALWAYS_INLINE void list_block(uint32_t header, const uint64_t *words, bool runs, bool brief,
                              uint8_t *out) {
    const uint64_t flip = word_of(block_base(header));
#pragma GCC unroll 4
    for (uint32_t i = 0; i < BLOCK_WORDS; i++)
        out = list_few_ones(runs ? boundaries_in(words, i) : words[i] ^ flip, i * 64, brief, out);
}

/* Pairs of boundaries open and close the odd runs. A multiplication makes running sums of those
 * runs, four at a time, and what is left of each boundary is the total of the even runs. */
ALWAYS_INLINE void write_totals(const uint8_t *boundaries, uint8_t *out) {
    const uint64_t low_bytes = 0xff * EACH_LANE16;
    uint64_t odd = 0;
    for (uint32_t at = 0; at < BLOCK_BYTES; at += 8) {
        const uint64_t pairs = load64(boundaries + at), closes = (pairs >> 8) & low_bytes;
        odd = (closes - (pairs & low_bytes) + (odd >> 48)) * EACH_LANE16;
        store64(out + at, ((closes - odd) & low_bytes) | (odd & low_bytes) << 8);
    }
}

/* Each encoding has a loop of its own, so that no branch mispredicts. All lists are made before any
 * is read back, since a load right after those stores would stall. Each is then copied as 32 bytes,
 * and the next overwrites the excess. */
ALWAYS_INLINE void write_blocks(const uint16_t *headers, const uint64_t *words, uint32_t blocks,
                                const hyb_leaf *leaf, uint64_t kept, uint8_t *out) {
    _Alignas(64) uint8_t lists[MAX_BLOCKS][2 * BLOCK_BYTES];
    uint16_t offsets[MAX_BLOCKS];
    block_masks masks;
    for (size_t i = 0; i < blocks; i++) store16(out + i * BLOCK_HEADER_BYTES, headers[i]);
    survey_superblock(out, blocks, &masks, offsets);
    const uint64_t mixed = masks.with_ones & masks.with_zeros,
                   runs = mixed & ~masks.plain & ~masks.minority,
                   listed = mixed & ~masks.plain & masks.minority & ~kept;
    if (listed == mixed && !masks.lengthy) { /* one loop then goes in order, and needs no copy */
        FOR_EACH_BLOCK(i, mixed)
        list_block(headers[i], words + i * BLOCK_WORDS, false, true, out + offsets[i]);
        return;
    }
    FOR_EACH_BLOCK(i, runs) list_block(headers[i], words + i * BLOCK_WORDS, true, false, lists[i]);
    FOR_EACH_BLOCK(i, listed & ~masks.lengthy)
    list_block(headers[i], words + i * BLOCK_WORDS, false, true, lists[i]);
    FOR_EACH_BLOCK(i, listed & masks.lengthy)
    list_block(headers[i], words + i * BLOCK_WORDS, false, false, lists[i]);
    FOR_EACH_BLOCK(i, masks.plain) store_words(lists[i], words + i * BLOCK_WORDS, BLOCK_WORDS);
    FOR_EACH_BLOCK(i, runs) write_totals(lists[i], lists[i]);
    FOR_EACH_BLOCK(i, mixed) {
        const uintptr_t from =
            leaf ? (uintptr_t)pick64(kept >> i & 1, (uintptr_t)(leaf->payload + leaf->offsets[i]),
                                     (uintptr_t)lists[i])
                 : (uintptr_t)lists[i];
        // NOLINTNEXTLINE(performance-no-int-to-ptr): it was picked without a branch
        memcpy(out + offsets[i], (const void *)from, BLOCK_BYTES);
    }
}

ALWAYS_INLINE void write_plain(const uint16_t *headers, const uint64_t *words, uint32_t blocks,
                               uint8_t *out) {
    uint32_t ones = 0;
    for (size_t i = 0; i < blocks; i += 2) {
        store16(out + i, (uint16_t)ones);
        ones += block_ones(headers[i]) + block_ones(headers[i + 1]);
    }
    store16(out + blocks, (uint16_t)ones);
    store_words(out + plain_counts_bytes(blocks), words, blocks * BLOCK_WORDS);
}

ALWAYS_INLINE void write_list(uint32_t mode, const uint64_t *words, uint32_t blocks, uint8_t *out) {
    const bool runs = mode_is_runs(mode);
    uint32_t entry = 0;
    for (uint32_t first = 0; first < blocks * BLOCK_WORDS; first += 32) {
        uint64_t marks[32], marked = 0; /* finding the few words first spares a branch for each */
        marks[0] = runs ? boundaries_in(words, first) : words[first] ^ word_of(mode_base(mode));
        for (uint32_t i = 1; i < 32; i++)
            marks[i] = words[first + i] ^ (runs ? words[first + i] << 1 | words[first + i - 1] >> 63
                                                : word_of(mode_base(mode)));
        for (uint64_t i = 0; i < 32; i++) marked |= (uint64_t)(marks[i] != 0) << i;
        FOR_EACH_BLOCK(i, marked) {
            for (uint64_t left = marks[i]; left; left &= left - 1, out += 2) {
                entry = (first + (uint32_t)i) * 64 + lowest_one(left) - (runs ? entry : 0);
                store16(out, (uint16_t)entry);
            }
        }
    }
}

ALWAYS_INLINE void prefer(hyb_encoded *best, uint32_t mode, uint32_t size) {
    if (size > best->size) return;
    best->mode = (uint8_t)mode;
    best->size = (uint16_t)size;
}

/* From the counts of count_eight_blocks. */
ALWAYS_INLINE hyb_encoded choose(const uint32_t *counts, hyb_layout layout, uint16_t *headers) {
    const uint32_t blocks = layout.blocks;
    uint32_t both = 0, size = blocks * BLOCK_HEADER_BYTES;
    for (size_t i = 0; i < blocks; i++) {
        const uint32_t own = counts[i] & (uint32_t)low_mask(CROSSING_AT);
        headers[i] =
            choose_block(layout, own & UINT16_MAX, own >> BOUNDARIES_AT, counts[i] >> FIRST_BIT_AT);
        both += own + ((counts[i] >> CROSSING_AT & 1) << BOUNDARIES_AT);
        size += block_size(headers[i]);
    }
    const uint32_t ones = both & UINT16_MAX, boundaries = both >> BOUNDARIES_AT;

    /* A tie goes to the later candidate, which is the faster to query. */
    const bool majority = ones > blocks * BLOCK_BITS / 2, plain = stays_plain(layout, size);
    const uint32_t minority = majority ? blocks * BLOCK_BITS - ones : ones;
    hyb_encoded best = {(uint16_t)(plain ? plain_size(blocks) : size), (uint16_t)ones,
                        (uint16_t)boundaries, plain ? SUPERBLOCK_PLAIN : SUPERBLOCK_BLOCKS,
                        counts[0] >> FIRST_BIT_AT};
    if (boundaries <= MAX_LISTED) prefer(&best, SUPERBLOCK_RUNS + best.first_bit, 2 * boundaries);
    if (minority <= MAX_LISTED) prefer(&best, SUPERBLOCK_POSITIONS + majority, 2 * minority);
    if (minority == 0) prefer(&best, SUPERBLOCK_UNIFORM + majority, 0);
    return best;
}

static hyb_encoded encode(const uint64_t *words, hyb_layout layout, uint8_t *payload) {
    uint16_t headers[MAX_BLOCKS];
    uint32_t counts[MAX_BLOCKS];
    counts[0] = 0;
    for (size_t i = 0; i < layout.blocks; i += 8)
        count_eight_blocks(words + i * BLOCK_WORDS,
                           i ? words[i * BLOCK_WORDS - 1] >> 63 : words[0] & 1, counts + i);
    const hyb_encoded best = choose(counts, layout, headers);
    if (best.mode == SUPERBLOCK_BLOCKS)
        write_blocks(headers, words, layout.blocks, NULL, 0, payload);
    else if (best.mode == SUPERBLOCK_PLAIN)
        write_plain(headers, words, layout.blocks, payload);
    else if (best.size)
        write_list(best.mode, words, layout.blocks, payload);
    return best;
}

ALWAYS_INLINE const uint64_t *expanded(hyb_leaf *leaf, uint64_t blocks) {
    if (blocks & leaf->unexpanded)
        leaf->index->sets->expand_blocks(leaf, blocks & leaf->unexpanded);
    return leaf->words;
}

/* As count_eight_blocks, but a block that lists its ones is counted from that list. False if one of
 * those is out of order. */
ALWAYS_INLINE bool count_stored(hyb_leaf *leaf, uint32_t blocks, uint32_t *counts) {
    const uint64_t others = mask_through(blocks - 1) & ~leaf->listing;
    const uint64_t *const words = expanded(leaf, others);
    uint32_t faults = 0, disorder[MAX_BLOCKS], adjacent[MAX_BLOCKS], lasts[MAX_BLOCKS + 1];
    const uint8_t *const payload = leaf->payload;
    for (uint32_t i = 0; i < blocks; i++) { /* only what cannot be done for many blocks at once */
        const uint8_t *const list = payload + leaf->offsets[i];
        const uint32_t size = block_size(entry16(payload, i));
        const list_steps steps = steps_of(list, size % BLOCK_BYTES);
        disorder[i] = steps.not_up;
        adjacent[i] = count_ones(steps.by_one & (uint32_t)low_mask((size - 1) % BLOCK_BYTES));
        counts[i] = list[0];
        lasts[i + 1] = (list - 1)[size];
    }
    FOR_EACH_BLOCK(i, others) disorder[i] = 0;
    for (uint32_t i = 0; i < blocks; i++) {
        const uint32_t size = block_size(entry16(payload, i)), any = size != 0;
        const uint32_t first = any & (counts[i] == 0), last = any & (lasts[i + 1] == UINT8_MAX);
        faults |= disorder[i] & ((1U << size % BLOCK_BYTES) - 1) >> 1;
        counts[i] = size | (2 * (size - (adjacent[i] & -any)) - first - last) << BOUNDARIES_AT |
                    first << FIRST_BIT_AT;
        lasts[i + 1] = last;
    }
    FOR_EACH_BLOCK(i, others) {
        const uint64_t *const own = words + i * BLOCK_WORDS;
        counts[i] = count_block(own) | (uint32_t)own[0] << FIRST_BIT_AT;
        lasts[i + 1] = (uint32_t)(own[BLOCK_WORDS - 1] >> 63);
    }
    lasts[0] = counts[0] >> FIRST_BIT_AT;
    for (uint32_t i = 0; i < blocks; i++)
        counts[i] |= (counts[i] >> FIRST_BIT_AT ^ lasts[i]) << CROSSING_AT;
    return !faults;
}

/* A list is copied only if it is in order and has the header that its bits would get. */
static hyb_encoded transcode(hyb_leaf *leaf, hyb_layout layout, uint8_t *payload) {
    const uint32_t blocks = layout.blocks;
    const uint64_t all = mask_through(blocks - 1);
    uint16_t headers[MAX_BLOCKS];
    uint32_t counts[MAX_BLOCKS];
    counts[0] = 0;
    if (leaf->negated || 2 * count_ones(leaf->listing) < blocks ||
        !count_stored(leaf, blocks, counts))
        return encode(expanded(leaf, all), layout, payload);
    const hyb_encoded best = choose(counts, layout, headers);
    if (best.mode != SUPERBLOCK_BLOCKS) return encode(expanded(leaf, all), layout, payload);
    uint64_t kept = 0;
    for (uint32_t i = 0; i < blocks; i += 8)
        kept |= (uint64_t)equal_headers(headers + i, leaf->payload + i * BLOCK_HEADER_BYTES) << i;
    kept &= leaf->listing;
    if (kept == all)
        memcpy(payload, leaf->payload, best.size);
    else
        write_blocks(headers, expanded(leaf, all & ~kept), blocks, leaf, kept, payload);
    return best;
}

#endif
