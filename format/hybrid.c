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

static void decode_block(uint32_t header, const uint8_t *encoding, uint64_t *words) {
    if (block_is_plain(header)) {
        load_words(words, BLOCK_WORDS, encoding);
        return;
    }
    const bool minority = block_is_minority(header);
    uint32_t listed = 0;
    fill_words(words, BLOCK_WORDS, minority && block_base(header));
    for (uint32_t i = 0; i < block_size(header); i++) {
        flip_bit(words, encoding[i]);
        listed = pick32(i % 2, listed + encoding[i], listed - encoding[i]);
    }
    if (minority) return;
    flip_bit(words, block_last_boundary(header, listed) % BLOCK_BITS);
    fill_runs(words, BLOCK_WORDS, block_base(header));
}

static bool decode_blocks(const uint8_t *payload, uint32_t size, uint32_t blocks, uint64_t *words) {
    uint32_t offset = blocks * BLOCK_HEADER_BYTES;
    for (uint32_t i = 0; i < blocks && offset <= size; i++, words += BLOCK_WORDS) {
        const uint32_t header = entry16(payload, i);
        decode_block(header, payload + offset, words);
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
    for (uint32_t i = 0; i < listed_count(size); i++)
        flip_bit(words, entry16(payload, i) & (blocks * BLOCK_BITS - 1));
    if (kind_is_runs(kind)) fill_runs(words, count, kind_base(kind));
    return size == listed_count(size) * 2;
}
