/* Queries on the hybrid form, as steps that each wait for one load. A single query runs them in a
 * row; a batch runs each step for many queries before the next. */
#ifndef HYB_READER_LOGIC_HYBRID_H
#define HYB_READER_LOGIC_HYBRID_H

#include "reader/logic/encodings.h"

enum {
    CACHE_LINE = 64,
    HEADERS_AT_ONCE = 32,
    HEADERS_BYTES = HEADERS_AT_ONCE * BLOCK_HEADER_BYTES
};

/* A query on its way down. Each step narrows the part of the vector that it looks at. */
typedef struct {
    uint64_t passed; /* before that part: ones, for a rank; bits, for a select */
    uint64_t offset; /* of that part's bytes in the payload */
    uint32_t target; /* within that part: the position, or k */
    uint32_t kind;   /* of the superblock, until a block's header replaces it */
    uint32_t size, ones;
} descent;

ALWAYS_INLINE const uint8_t *payload_at(const probe *p, uint64_t offset) {
    return p->index->hybrid.payload + min64(offset, p->index->hybrid.payload_size);
}

ALWAYS_INLINE const uint8_t *peek_payload(probe *p, uint64_t offset, uint32_t size) {
    return peek(p, payload_at(p, offset), size);
}

ALWAYS_INLINE void prefetch_payload(const probe *p, uint64_t offset, uint32_t size) {
    __builtin_prefetch(payload_at(p, offset));
    __builtin_prefetch(payload_at(p, offset) + size - 1);
}

ALWAYS_INLINE const uint8_t *superblock_at(const probe *p, uint64_t superblock) {
    return p->index->hybrid.superblocks + superblock * SUPERBLOCK_BYTES;
}

ALWAYS_INLINE const uint8_t *sample_at(const probe *p, uint64_t k) {
    const hyb_hybrid *const hybrid = &p->index->hybrid;
    const bool bit = bit_of(p->asked);
    return hybrid->samples[bit] + (k >> hybrid->sample_shift[bit]) * SAMPLE_BYTES;
}

ALWAYS_INLINE uint64_t sampled_superblock(probe *p, const uint8_t *sample) {
    return min64(load32(peek(p, sample, SAMPLE_BYTES)), p->index->hybrid.last_superblock);
}

/* The low 32 bits of the number of sought bits before a superblock. */
ALWAYS_INLINE uint32_t sought_before(const probe *p, uint64_t superblock, uint64_t header) {
    const uint32_t start = (uint32_t)(superblock << p->index->hybrid.shift);
    return bit_of(p->asked) ? superblock_low_rank(header) : start - superblock_low_rank(header);
}

/* How many of the SEARCH_WINDOW superblocks after `first` start at or before the k-th bit. */
ALWAYS_INLINE uint32_t search_window(probe *p, uint64_t first, uint64_t k) {
    const uint32_t shift = p->index->hybrid.shift;
    const uint8_t *const headers =
        peek(p, superblock_at(p, first + 1), SEARCH_WINDOW * SUPERBLOCK_BYTES);
    return superblocks_reached(headers, (uint32_t)((first + 1) << shift), shift, (uint32_t)k,
                               bit_of(p->asked));
}

/* Samples are usually close enough for one window. Otherwise bisect until they are. */
ALWAYS_INLINE uint64_t find_superblock(probe *p, uint64_t k) {
    const uint8_t *const sample = sample_at(p, k);
    uint64_t first = sampled_superblock(p, sample);
    uint32_t reached = search_window(p, first, k);
    if (UNLIKELY(reached == SEARCH_WINDOW)) {
        const uint64_t last = max64(sampled_superblock(p, sample + SAMPLE_BYTES), first);
        for (uint64_t span = last - first + 1; span > SEARCH_WINDOW; span -= span / 2) {
            const uint64_t middle = first + span / 2;
            const uint64_t header = load64(peek(p, superblock_at(p, middle), SUPERBLOCK_BYTES));
            first = pick64((int32_t)((uint32_t)k - sought_before(p, middle, header)) >= 0, middle,
                           first);
        }
        reached = search_window(p, first, k);
    }
    return min64(first + reached, p->index->hybrid.last_superblock);
}

/* The argument must be in range. */
ALWAYS_INLINE descent enter_superblock(probe *p, uint64_t argument) {
    const hyb_hybrid *const hybrid = &p->index->hybrid;
    const bool select = is_select(p->asked);
    const uint64_t superblock = select ? find_superblock(p, argument) : argument >> hybrid->shift;
    const uint64_t position = select ? superblock << hybrid->shift : argument;
    const uint8_t *const at = peek(p, superblock_at(p, superblock), 2 * SUPERBLOCK_BYTES);
    const uint64_t header = load64(at), next = load64(at + SUPERBLOCK_BYTES);
    const hyperblock above = load_hyperblock(
        peek(p, hybrid->hyperblocks + (position >> HYPERBLOCK_SHIFT) * HYPERBLOCK_BYTES,
             HYPERBLOCK_BYTES));
    return (descent){.passed = select ? position : superblock_rank(header, above),
                     .offset = superblock_offset(header, above),
                     .target = select ? (uint32_t)argument - sought_before(p, superblock, header)
                                      : (uint32_t)argument & hybrid->position_mask,
                     .kind = superblock_kind_of(header),
                     .size = superblock_size(header, next),
                     .ones = superblock_ones(header, next)};
}

/* Starts loading the place where the target would be if the superblock were even throughout, so
 * that this miss overlaps the one for the `skipped` bytes of headers or counts in front. */
ALWAYS_INLINE void prefetch_expected(const probe *p, const descent *d, uint32_t skipped) {
    const uint32_t shift = p->index->hybrid.shift;
    const uint32_t scaled = d->target * (d->size - skipped);
    const uint32_t sought = bit_of(p->asked) ? d->ones : (1U << shift) - d->ones;
    const uint32_t guess = is_select(p->asked) ? scaled / (sought | 1) : scaled >> shift;
    const uint8_t *const expected = payload_at(p, d->offset + skipped + guess);
    __builtin_prefetch(expected - CACHE_LINE / 2);
    __builtin_prefetch(expected + CACHE_LINE / 2);
}

ALWAYS_INLINE block_sums sum_blocks(const probe *p, const uint8_t *headers, uint32_t count) {
    if (p->index->hybrid.blocks <= HEADERS_AT_ONCE) return sum_block_headers(headers, count);
    const uint32_t in_front = min32(count, HEADERS_AT_ONCE);
    const block_sums front = sum_block_headers(headers, in_front);
    const block_sums back = sum_block_headers(headers + HEADERS_BYTES, count - in_front);
    return (block_sums){front.ones + back.ones, front.bytes + back.bytes};
}

ALWAYS_INLINE uint32_t sought_in_blocks(const probe *p, block_sums sums, uint32_t blocks) {
    return bit_of(p->asked) ? sums.ones : blocks * BLOCK_BITS - sums.ones;
}

ALWAYS_INLINE uint32_t find_block(const probe *p, const uint8_t *headers, uint32_t k) {
    const uint32_t blocks = p->index->hybrid.blocks;
    uint32_t block = blocks_passed(headers, k, bit_of(p->asked));
    if (blocks > HEADERS_AT_ONCE) {
        k -= sought_in_blocks(p, sum_block_headers(headers, HEADERS_AT_ONCE), HEADERS_AT_ONCE);
        block += pick32(block == HEADERS_AT_ONCE,
                        blocks_passed(headers + HEADERS_BYTES, k, bit_of(p->asked)), 0);
    }
    return block & (blocks - 1);
}

ALWAYS_INLINE void enter_block(probe *p, descent *d) {
    const uint32_t blocks = p->index->hybrid.blocks;
    const bool select = is_select(p->asked);
    const uint8_t *const headers =
        peek_payload(p, d->offset, blocks > HEADERS_AT_ONCE ? 2 * HEADERS_BYTES : HEADERS_BYTES);
    const uint32_t block = select ? find_block(p, headers, d->target) : d->target >> BLOCK_SHIFT;
    const block_sums before = sum_blocks(p, headers, block);
    d->passed += select ? block * BLOCK_BITS : before.ones;
    d->offset += blocks * BLOCK_HEADER_BYTES + before.bytes;
    d->target = select ? d->target - sought_in_blocks(p, before, block) : d->target % BLOCK_BITS;
    d->kind = entry16(headers, block);
}

/* A plain superblock's counts stand at the middle of each pair of blocks. A rank goes forwards or
 * backwards from one, within a single block. A select searches from one to the next. */
ALWAYS_INLINE void enter_plain(probe *p, descent *d) {
    const uint32_t blocks = p->index->hybrid.blocks;
    if (!is_select(p->asked)) {
        const uint32_t block = d->target >> BLOCK_SHIFT;
        d->passed += entry16(peek_payload(p, d->offset, MAX_BLOCKS), block / 2);
        d->offset += plain_block_offset(blocks, block);
        return;
    }
    const bool bit = bit_of(p->asked);
    const uint8_t *const counts = peek_payload(p, d->offset, MAX_BLOCKS);
    const uint32_t passed = midpoints_passed(counts, blocks / 2, d->target, bit);
    const uint32_t last = passed - (passed != 0), block = passed + last;
    const uint32_t ones = pick32(passed != 0, entry16(counts, last), 0);
    d->passed += (uint64_t)block * BLOCK_BITS;
    d->offset += plain_block_offset(blocks, block);
    d->target -= bit ? ones : block * BLOCK_BITS - ones;
}

/* The last steps give an outcome: a position, a count of ones, or with ASK_GET_RANK twice that
 * count plus the bit. */

ALWAYS_INLINE uint64_t outcome_of(const probe *p, const descent *d, ranked_bit within) {
    const uint64_t rank = d->passed + within.rank;
    return p->asked == ASK_GET_RANK ? rank << 1 | within.bit : rank;
}

ALWAYS_INLINE uint64_t finish_uniform(const probe *p, const descent *d) {
    if (is_select(p->asked)) return d->passed + d->target;
    return outcome_of(p, d, unflip(0, false, d->target, kind_base(d->kind)));
}

ALWAYS_INLINE uint64_t finish_list(probe *p, const descent *d) {
    const uint8_t *const list = peek_payload(p, d->offset, 2 * MAX_LISTED);
    const uint32_t count = listed_count(d->size);
    if (!is_select(p->asked))
        return outcome_of(p, d, rank_in_list(d->kind, list, count, d->target));
    const bool bit = bit_of(p->asked);
    const uint32_t others = bit ? (1U << p->index->hybrid.shift) - d->ones : d->ones;
    return d->passed + select_in_list(d->kind, list, count, others, d->target, bit);
}

ALWAYS_INLINE uint64_t finish_block(probe *p, const descent *d) {
    const uint8_t *const encoding = peek_payload(p, d->offset, BLOCK_BYTES);
    if (!is_select(p->asked)) return outcome_of(p, d, rank_in_block(d->kind, encoding, d->target));
    return d->passed + select_in_block(d->kind, encoding, d->target, bit_of(p->asked));
}

ALWAYS_INLINE uint32_t plain_read_size(const probe *p) {
    return is_select(p->asked) ? 2 * BLOCK_BYTES : BLOCK_BYTES;
}

ALWAYS_INLINE uint64_t finish_plain(probe *p, const descent *d) {
    const uint8_t *const bits = peek_payload(p, d->offset, plain_read_size(p));
    if (is_select(p->asked))
        return d->passed + select_in_words(bits, 2 * BLOCK_WORDS, d->target, bit_of(p->asked));
    const uint32_t position = d->target % BLOCK_BITS;
    const bool backwards = (d->target >> BLOCK_SHIFT) % 2 == 0;
    const uint64_t ones = ones_beside(bits, position, backwards);
    return outcome_of(
        p, d, (ranked_bit){pick64(backwards, 0 - ones, ones), bit_in_bytes(bits, position)});
}

ALWAYS_INLINE uint64_t hybrid_outcome(probe *p, uint64_t argument) {
    const uint32_t blocks = p->index->hybrid.blocks;
    descent d = enter_superblock(p, argument);
    if (d.kind == SUPERBLOCK_BLOCKS) {
        prefetch_expected(p, &d, blocks * BLOCK_HEADER_BYTES);
        enter_block(p, &d);
        return finish_block(p, &d);
    }
    if (d.kind == SUPERBLOCK_PLAIN) {
        if (is_select(p->asked)) prefetch_expected(p, &d, plain_counts_bytes(blocks));
        enter_plain(p, &d);
        return finish_plain(p, &d);
    }
    return kind_is_uniform(d.kind) ? finish_uniform(p, &d) : finish_list(p, &d);
}

ALWAYS_INLINE ranked_bit unpack_outcome(uint64_t outcome) {
    return (ranked_bit){outcome >> 1, outcome & 1};
}

ALWAYS_INLINE ranked_bit hybrid_get_rank(probe *p, uint64_t i) {
    return unpack_outcome(hybrid_outcome(p, i));
}

ALWAYS_INLINE void hybrid_prefetch(probe *p, uint64_t argument) {
    const descent d = enter_superblock(p, argument);
    prefetch_payload(p, d.offset, CACHE_LINE);
    if (d.kind >= SUPERBLOCK_BLOCKS) {
        const uint32_t blocks = p->index->hybrid.blocks;
        prefetch_expected(p, &d,
                          pick32(d.kind == SUPERBLOCK_PLAIN, plain_counts_bytes(blocks),
                                 blocks * BLOCK_HEADER_BYTES));
    }
}

#endif
