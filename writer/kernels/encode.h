/* Chooses and writes the shortest encoding of a superblock. */
#ifndef HYB_WRITER_KERNELS_ENCODE_H
#define HYB_WRITER_KERNELS_ENCODE_H

#include "writer/kernels/primitives.h"

/* A tie goes to plain, then to minority: that is how a reader tells the encodings apart. */
ALWAYS_INLINE uint16_t choose_block(block_counts counts, bool first_bit) {
    const uint32_t minority = min32(counts.ones, BLOCK_BITS - counts.ones);
    const uint32_t size = shortest_block(counts.ones, counts.boundaries);
    const bool base = pick32(size == minority, counts.ones > BLOCK_BITS / 2, first_bit);
    return block_header(counts.ones, base & (size != BLOCK_BYTES), size);
}

ALWAYS_INLINE void store_words(uint8_t *out, const uint64_t *words, uint32_t count) {
    for (size_t i = 0; i < count; i++) store64(out + i * 8, words[i]);
}

/* A run-length block lists its last boundary too, which is then cut off. */
ALWAYS_INLINE void list_block(uint32_t header, const uint64_t *words, uint8_t *out) {
    const bool minority = block_is_minority(header);
    for (uint32_t i = 0; i < BLOCK_WORDS; i++)
        out = list_ones(
            pick64(minority, words[i] ^ word_of(block_base(header)), boundaries_in(words, i)),
            i * 64, out);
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

/* All lists are made before any is read back, since a load right after those stores would stall.
 * Each encoding is written as 32 bytes, and the next overwrites the excess. */
ALWAYS_INLINE void write_blocks(const uint16_t *headers, const uint64_t *words, uint32_t blocks,
                                uint8_t *out) {
    _Alignas(64) uint8_t lists[MAX_BLOCKS + 1][2 * BLOCK_BYTES]; /* list_ones may touch the next */
    for (size_t i = 0; i < blocks; i++)
        if (block_size(headers[i]) % BLOCK_BYTES)
            list_block(headers[i], words + i * BLOCK_WORDS, lists[i]);
    uint8_t *encoding = out + (size_t)blocks * BLOCK_HEADER_BYTES;
    for (size_t i = 0; i < blocks; encoding += block_size(headers[i++])) {
        store16(out + i * BLOCK_HEADER_BYTES, headers[i]);
        if (block_size(headers[i]) % BLOCK_BYTES == 0)
            store_words(encoding, words + i * BLOCK_WORDS, BLOCK_WORDS);
        else if (block_is_minority(headers[i]))
            memcpy(encoding, lists[i], BLOCK_BYTES);
        else
            write_totals(lists[i], encoding);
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

ALWAYS_INLINE void write_list(uint32_t kind, const uint64_t *words, uint32_t blocks, uint8_t *out) {
    const bool runs = kind_is_runs(kind);
    uint32_t entry = 0;
    for (uint32_t i = 0; i < blocks * BLOCK_WORDS; i++) {
        uint64_t marks = runs ? boundaries_in(words, i) : words[i] ^ word_of(kind_base(kind));
        for (; marks; marks &= marks - 1, out += 2) {
            entry = i * 64 + lowest_one(marks) - (runs ? entry : 0);
            store16(out, (uint16_t)entry);
        }
    }
}

ALWAYS_INLINE void prefer(hyb_encoded *best, uint32_t kind, uint32_t size) {
    if (size > best->size) return;
    best->kind = (uint8_t)kind;
    best->size = (uint16_t)size;
}

static hyb_encoded encode(const uint64_t *words, uint32_t blocks, uint8_t *payload) {
    uint16_t headers[MAX_BLOCKS];
    uint32_t ones = 0, boundaries = 0, size = blocks * BLOCK_HEADER_BYTES;
    bool before = words[0] & 1;
    for (size_t i = 0; i < blocks; i++) {
        const uint64_t *const block = words + i * BLOCK_WORDS;
        const block_counts counts = count_block(block);
        headers[i] = choose_block(counts, block[0] & 1);
        ones += counts.ones;
        boundaries += counts.boundaries + (before != (block[0] & 1));
        size += block_size(headers[i]);
        before = block[BLOCK_WORDS - 1] >> 63;
    }

    /* A tie goes to the later candidate, which is the faster to query. */
    const bool majority = ones > blocks * BLOCK_BITS / 2;
    const uint32_t minority = majority ? blocks * BLOCK_BITS - ones : ones;
    hyb_encoded best = {(uint16_t)size, (uint16_t)ones, (uint16_t)boundaries, SUPERBLOCK_BLOCKS,
                        words[0] & 1};
    prefer(&best, SUPERBLOCK_PLAIN, plain_size(blocks));
    if (boundaries <= MAX_LISTED) prefer(&best, SUPERBLOCK_RUNS + best.first_bit, 2 * boundaries);
    if (minority <= MAX_LISTED) prefer(&best, SUPERBLOCK_POSITIONS + majority, 2 * minority);
    if (minority == 0) prefer(&best, SUPERBLOCK_UNIFORM + majority, 0);

    if (best.kind == SUPERBLOCK_BLOCKS)
        write_blocks(headers, words, blocks, payload);
    else if (best.kind == SUPERBLOCK_PLAIN)
        write_plain(headers, words, blocks, payload);
    else if (best.size)
        write_list(best.kind, words, blocks, payload);
    return best;
}

#endif
