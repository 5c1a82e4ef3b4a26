#include "format/hybrid.h"

static void flip_bit(uint64_t *words, uint32_t position) {
    words[position / 64] ^= UINT64_C(1) << (position % 64);
}

/* Turns marks at run boundaries into the runs: each bit becomes the parity of the marks so far. */
static void fill_runs(uint64_t *words, uint32_t count, bool first) {
    uint64_t carry = word_of(first);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t word = words[i];
        for (uint32_t step = 1; step < 64; step *= 2) word ^= word << step;
        words[i] = word ^ carry;
        carry = word_of(words[i] >> 63);
    }
}

static void fill_words(uint64_t *words, uint32_t count, bool bit) {
    for (uint32_t i = 0; i < count; i++) words[i] = word_of(bit);
}

static void load_words(uint64_t *words, uint32_t count, const uint8_t *bytes) {
    for (size_t i = 0; i < count; i++) words[i] = load64(bytes + i * 8);
}

/* Marks the positions in a list, or the ends of its runs, and returns the last entry. */
ALWAYS_INLINE uint32_t mark_entries(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                    uint32_t bits, uint64_t *words) {
    uint32_t last = 0;
    for (uint32_t i = 0; i < count; i++) {
        flip_bit(words, (entry_of(list, wide, i) + (last & (uint32_t)word_of(runs))) & (bits - 1));
        last = entry_of(list, wide, i);
    }
    return last;
}

void hyb_block_decode(uint32_t header, const uint8_t *encoding, uint64_t *words) {
    if (block_is_plain(header)) {
        load_words(words, BLOCK_WORDS, encoding);
        return;
    }
    const bool runs = !block_is_minority(header);
    fill_words(words, BLOCK_WORDS, !runs & block_base(header));
    const uint32_t last =
        mark_entries(encoding, false, block_size(header), runs, BLOCK_BITS, words);
    if (!runs) return;
    flip_bit(words, (last + block_omitted_total(header)) % BLOCK_BITS);
    fill_runs(words, BLOCK_WORDS, block_base(header));
}

static bool decode_blocks(const uint8_t *payload, uint32_t size, uint32_t blocks, uint64_t *words) {
    uint32_t offset = blocks * BLOCK_HEADER_BYTES;
    for (uint32_t i = 0; i < blocks && offset <= size; i++, words += BLOCK_WORDS) {
        const uint32_t header = entry16(payload, i);
        hyb_block_decode(header, payload + offset, words);
        offset += block_size(header);
    }
    return offset == size;
}

bool hyb_superblock_decode(uint32_t kind, const uint8_t *payload, uint32_t size, uint32_t blocks,
                           uint64_t *words) {
    const uint32_t count = blocks * BLOCK_WORDS;
    if (kind == SUPERBLOCK_BLOCKS) return decode_blocks(payload, size, blocks, words);
    if (kind == SUPERBLOCK_PLAIN) {
        if (size != plain_size(blocks)) return false;
        load_words(words, count, payload + plain_counts_bytes(blocks));
        return true;
    }
    fill_words(words, count, !kind_is_runs(kind) && kind_base(kind));
    mark_entries(payload, true, listed_count(size), kind_is_runs(kind), blocks * BLOCK_BITS, words);
    if (kind_is_runs(kind)) fill_runs(words, count, kind_base(kind));
    return size == listed_count(size) * 2;
}
