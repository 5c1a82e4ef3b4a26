/* Queries on the hybrid form, as steps that each wait for one load. single.h runs them in a
 * row, and pipeline.h runs each step for many queries before the next. */
#ifndef HYB_READER_LOGIC_HYBRID_H
#define HYB_READER_LOGIC_HYBRID_H

#include "reader/logic/lists.h"

enum {
    CACHE_LINE = 64,
    HEADERS_AT_ONCE = 32,
    HEADERS_BYTES = HEADERS_AT_ONCE * BLOCK_HEADER_BYTES
};

/* Each read starts at most at the end of the payload, and is one of these. */
_Static_assert((int)PAYLOAD_SLACK >= MAX_BLOCKS * BLOCK_HEADER_BYTES, "every block header");
_Static_assert((int)PAYLOAD_SLACK >= MAX_BLOCKS + 2, "every count of a plain superblock");
_Static_assert((int)PAYLOAD_SLACK >= 2 * BLOCK_BYTES, "a pair of plain blocks");
_Static_assert((int)PAYLOAD_SLACK >= (MAX_LISTED + 1) * 2, "a list, and one entry more");
_Static_assert((int)PAYLOAD_SLACK <= PAGE_BYTES,
               "after a failed read, hyb_zero_page stands in for it");

/* A search starts at most at the last superblock, moves on by a window, and reads the next header.
 */
_Static_assert((int)CLOSING_HEADERS >= SEARCH_WINDOW + 1, "all of which are in the table");

/* A query on its way down. Each step narrows the part of the vector that it looks at. */
typedef struct {
    uint64_t superblock;
    const uint8_t *bytes; /* of that part */
    uint64_t passed;      /* before that part: ones, for a rank; bits, for a select */
    uint32_t target;      /* within that part: the position, or k */
    uint32_t mode;
    uint32_t block_header;
} descent;

ALWAYS_INLINE bool is_usual(const probe *p) { return p->class != CLASS_ANY; }

ALWAYS_INLINE uint32_t shift_of(const probe *p) {
    return is_usual(p) ? USUAL_SHIFT : p->index->hybrid.shift;
}

ALWAYS_INLINE uint32_t blocks_of(const probe *p) {
    return is_usual(p) ? 1U << (USUAL_SHIFT - BLOCK_SHIFT) : p->index->hybrid.blocks;
}

ALWAYS_INLINE const uint8_t *payload_at(const probe *p, uint64_t offset) {
    return p->index->hybrid.payload + min64(offset, p->index->hybrid.payload_size);
}

/* Moves on within a superblock's payload, by less than USUAL_REACH. A usual index has that much
 * room. */
ALWAYS_INLINE const uint8_t *further(const probe *p, const uint8_t *at, size_t distance) {
    return is_usual(p) ? at + distance
                       : payload_at(p, (uint64_t)(at - p->index->hybrid.payload) + distance);
}

ALWAYS_INLINE const uint8_t *superblock_at(const probe *p, uint64_t superblock) {
    return p->index->hybrid.superblocks + superblock * SUPERBLOCK_BYTES;
}

ALWAYS_INLINE uint32_t size_of(const probe *p, const descent *d) {
    const uint8_t *const at = superblock_at(p, d->superblock);
    return superblock_size(load64(at), load64(at + SUPERBLOCK_BYTES));
}

/* How many of the superblock's bits equal `bit`. */
ALWAYS_INLINE uint32_t count_in(const probe *p, const descent *d, bool bit) {
    const uint8_t *const at = superblock_at(p, d->superblock);
    const uint32_t ones = load32(at + SUPERBLOCK_BYTES) - load32(at);
    return bit ? ones : (1U << shift_of(p)) - ones;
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
    const uint32_t start = (uint32_t)(superblock << shift_of(p));
    return bit_of(p->asked) ? superblock_low_rank(header) : start - superblock_low_rank(header);
}

/* How many of the SEARCH_WINDOW superblocks after `first` start at or before the k-th bit. */
ALWAYS_INLINE uint32_t search_window(probe *p, uint64_t first, uint64_t k) {
    const uint8_t *const headers =
        peek(p, superblock_at(p, first + 1), SEARCH_WINDOW * SUPERBLOCK_BYTES);
    return superblocks_reached(headers, (uint32_t)((first + 1) << shift_of(p)), shift_of(p),
                               (uint32_t)k, bit_of(p->asked));
}

/* Whether a superblock near the sample starts at or before the k-th bit. */
ALWAYS_INLINE bool superblock_is_reached(probe *p, uint64_t superblock, uint64_t k) {
    const uint64_t header = load64(peek(p, superblock_at(p, superblock), SUPERBLOCK_BYTES));
    return (int32_t)((uint32_t)k - sought_before(p, superblock, header)) >= 0;
}

/* Samples are usually close enough for one window. Otherwise bisect until they are. On a malformed
 * index a small one's search may end at a closing header, which is as safe to read as any. */
ALWAYS_INLINE uint64_t find_superblock(probe *p, uint64_t k) {
    const uint8_t *const sample = sample_at(p, k);
    uint64_t first = sampled_superblock(p, sample);
    uint32_t reached = search_window(p, first, k);
    if (UNLIKELY(reached == SEARCH_WINDOW)) {
        const uint64_t last = max64(sampled_superblock(p, sample + SAMPLE_BYTES), first);
        for (uint64_t span = last - first + 1; span > SEARCH_WINDOW; span -= span / 2)
            first = pick64(superblock_is_reached(p, first + span / 2, k), first + span / 2, first);
        reached = search_window(p, first, k);
    }
    return p->class == CLASS_SMALL ? first + reached
                                   : min64(first + reached, p->index->hybrid.last_superblock);
}

ALWAYS_INLINE bool has_whole_offsets(const probe *p) {
    return p->class == CLASS_SMALL ||
           (p->class == CLASS_LARGE && LIKELY(p->index->hybrid.payload_size < 1U << OFFSET_BITS));
}

/* Zeros, where the superblock's header says all that the question needs. */
ALWAYS_INLINE hyperblock hyperblock_of(probe *p, uint64_t position) {
    if (p->class == CLASS_SMALL || (is_select(p->asked) && has_whole_offsets(p)))
        return (hyperblock){0, 0};
    const uint64_t offset = (position >> HYPERBLOCK_SHIFT) * HYPERBLOCK_BYTES;
    return load_hyperblock(peek(p, p->index->hybrid.hyperblocks + offset, HYPERBLOCK_BYTES));
}

/* The argument must be in range. */
ALWAYS_INLINE uint64_t superblock_for(probe *p, uint64_t argument) {
    return is_select(p->asked) ? find_superblock(p, argument) : argument >> shift_of(p);
}

ALWAYS_INLINE uint64_t read_header(probe *p, uint64_t superblock) {
    return load64(peek(p, superblock_at(p, superblock), 2 * SUPERBLOCK_BYTES));
}

ALWAYS_INLINE descent enter_superblock(probe *p, uint64_t argument, uint64_t superblock,
                                       uint64_t header) {
    const bool select = is_select(p->asked);
    const uint64_t start = superblock << shift_of(p);
    const hyperblock above = hyperblock_of(p, start);
    return (descent){.superblock = superblock,
                     .mode = superblock_mode_of(header),
                     .bytes = payload_at(p, superblock_offset(header, above)),
                     .passed = select ? start : superblock_rank(header, above),
                     .target = select ? (uint32_t)argument - sought_before(p, superblock, header)
                                      : (uint32_t)(argument & low_mask(shift_of(p)))};
}

/* A large index's payload is seldom read twice, and would push its tables out of the caches. */
ALWAYS_INLINE void prefetch_payload(const probe *p, const uint8_t *at, uint64_t distance) {
    if (p->class == CLASS_LARGE)
        __builtin_prefetch(address_past(at, distance), 0, 0);
    else
        prefetch_past(at, distance);
}

ALWAYS_INLINE void prefetch_range(const probe *p, const uint8_t *at, uint32_t size) {
    prefetch_payload(p, at, 0);
    prefetch_payload(p, at, size - 1);
}

ALWAYS_INLINE uint32_t sought_in(const probe *p, block_sums sums) {
    return bit_of(p->asked) ? sums.ones : sums.blocks * BLOCK_BITS - sums.ones;
}

ALWAYS_INLINE block_sums sum_before_target(const probe *p, const uint8_t *headers,
                                           uint32_t target) {
    if (is_select(p->asked)) return sum_blocks_passed(headers, target, bit_of(p->asked));
    return sum_first_blocks(headers, is_usual(p) ? target >> BLOCK_SHIFT
                                                 : min32(target >> BLOCK_SHIFT, HEADERS_AT_ONCE));
}

/* The largest superblocks have two vectors of headers. The first is passed whole, or not at all. */
ALWAYS_INLINE block_sums find_block(const probe *p, const descent *d, const uint8_t *headers,
                                    bool twofold) {
    if (!twofold) return sum_before_target(p, headers, d->target);
    const block_sums front = sum_first_blocks(headers, HEADERS_AT_ONCE);
    const uint32_t used = is_select(p->asked) ? sought_in(p, front) : HEADERS_AT_ONCE * BLOCK_BITS;
    const uint32_t passed = (uint32_t)word_of(d->target >= used);
    const block_sums rest =
        sum_before_target(p, headers + (HEADERS_BYTES & passed), d->target - (used & passed));
    return (block_sums){((front.blocks & passed) + rest.blocks) % MAX_BLOCKS,
                        (front.ones & passed) + rest.ones, (front.bytes & passed) + rest.bytes};
}

ALWAYS_INLINE void enter_block(probe *p, descent *d) {
    const bool select = is_select(p->asked);
    const bool twofold = blocks_of(p) > HEADERS_AT_ONCE;
    const uint8_t *const headers = peek(p, d->bytes, twofold ? 2 * HEADERS_BYTES : HEADERS_BYTES);
    const block_sums before = find_block(p, d, headers, twofold);
    d->block_header = entry16(headers, before.blocks);
    d->bytes = further(p, d->bytes, blocks_of(p) * BLOCK_HEADER_BYTES + (size_t)before.bytes);
    d->passed += select ? before.blocks * BLOCK_BITS : before.ones;
    d->target = select ? d->target - sought_in(p, before) : d->target % BLOCK_BITS;
}

/* A plain superblock has a count at both ends of each pair of blocks. A select searches one pair. A
 * rank reads one block, counting from whichever end has a count. */
ALWAYS_INLINE void enter_plain(probe *p, descent *d) {
    const uint32_t blocks = blocks_of(p);
    const uint8_t *const counts = peek(p, d->bytes, MAX_BLOCKS + 2);
    if (is_select(p->asked)) {
        const uint32_t pair = find_pair(counts, blocks / 2, d->target, bit_of(p->asked));
        d->bytes = further(p, d->bytes, plain_block_offset(blocks, 2 * pair));
        d->passed += (uint64_t)pair * 2 * BLOCK_BITS;
        d->target -= sought_in(p, (block_sums){2 * pair, entry16(counts, pair), 0});
    } else {
        const uint32_t block = d->target >> BLOCK_SHIFT;
        d->bytes = further(p, d->bytes, plain_block_offset(blocks, block));
        d->passed += entry16(counts, (block + 1) / 2);
    }
}

ALWAYS_INLINE uint64_t outcome_of(const probe *p, const descent *d, ranked_bit within) {
    return outcome_from(p, (ranked_bit){d->passed + within.rank, within.bit});
}

/* It reads nine bytes, which may pass the block. */
ALWAYS_INLINE uint64_t word_in_bytes(const uint8_t *bits, uint32_t position) {
    const uint8_t *const at = bits + position / 8;
    return load64(at) >> position % 8 | (uint64_t)at[8] << 1 << (63 - position % 8);
}

ALWAYS_INLINE uint64_t finish_uniform(const probe *p, const descent *d, uint32_t mode) {
    if (p->asked == ASK_WORD) return word_of(mode_base(mode));
    if (is_select(p->asked)) return d->passed + d->target;
    return outcome_of(p, d, (ranked_bit){d->target & word_of(mode_base(mode)), mode_base(mode)});
}

/* A list is read from one entry in front of it to one past the most that it can have. */
ALWAYS_INLINE const uint8_t *peek_list(probe *p, const descent *d, uint32_t entry_size) {
    return peek(p, d->bytes - entry_size, (MAX_LISTED + 2) * entry_size) + entry_size;
}

ALWAYS_INLINE uint64_t finish_list(probe *p, const descent *d, uint32_t mode) {
    const list_view list = {peek_list(p, d, 2), listed_count(size_of(p, d)), true,
                            mode_is_runs(mode), mode_base(mode)};
    if (p->asked == ASK_WORD) return word_in_list(list, d->target);
    if (!is_select(p->asked)) return outcome_of(p, d, rank_in_list(list, d->target));
    const bool bit = bit_of(p->asked);
    return d->passed + select_in_list(list, count_in(p, d, !bit), d->target, bit);
}

ALWAYS_INLINE uint64_t finish_listed_block(probe *p, const descent *d) {
    const uint8_t *const encoding = peek_list(p, d, 1);
    if (p->asked == ASK_GET) return bit_in_listed_block(d->block_header, encoding, d->target);
    if (p->asked == ASK_WORD) return word_in_listed_block(d->block_header, encoding, d->target);
    if (p->asked == ASK_GET_RANK)
        return outcome_of(p, d, rank_in_listed_block(d->block_header, encoding, d->target));
    return d->passed +
           (is_select(p->asked)
                ? select_in_listed_block(d->block_header, encoding, d->target, bit_of(p->asked))
                : ones_in_listed_block(d->block_header, encoding, d->target));
}

ALWAYS_INLINE uint64_t finish_plain_block(probe *p, const descent *d) {
    const uint8_t *const bits = peek(p, d->bytes, BLOCK_BYTES);
    if (p->asked == ASK_WORD) return word_in_bytes(bits, d->target);
    if (is_select(p->asked))
        return d->passed + select_in_words(bits, BLOCK_WORDS, d->target, bit_of(p->asked));
    return outcome_of(
        p, d, (ranked_bit){ones_beside(bits, d->target, false), bit_in_bytes(bits, d->target)});
}

ALWAYS_INLINE uint64_t finish_plain(probe *p, const descent *d) {
    const uint8_t *const bits =
        peek(p, d->bytes, is_select(p->asked) ? 2 * BLOCK_BYTES : BLOCK_BYTES);
    if (is_select(p->asked))
        return d->passed + select_in_words(bits, 2 * BLOCK_WORDS, d->target, bit_of(p->asked));
    const uint32_t position = d->target % BLOCK_BITS;
    if (p->asked == ASK_WORD) return word_in_bytes(bits, position);
    const bool backwards = (d->target >> BLOCK_SHIFT) % 2;
    const uint64_t ones = ones_beside(bits, position, backwards);
    return outcome_of(p, d,
                      (ranked_bit){(ones ^ word_of(backwards)) - word_of(backwards),
                                   bit_in_bytes(bits, position)});
}

#endif
