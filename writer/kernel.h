/* What a writer's kernel provides: writer/kernels/instantiate.h, compiled for one instruction set.
 */
#ifndef HYB_WRITER_KERNEL_H
#define HYB_WRITER_KERNEL_H

#include <stddef.h>

#include "format/hybrid.h"
#include "format/sparse.h"
#include "reader/sets/cursor.h"

enum { ENCODE_SLACK = 128, BOUNDARIES_AT = 16 };

typedef struct {
    uint16_t size, ones;
    uint16_t boundaries; /* between runs, within the superblock */
    uint8_t mode;
    bool first_bit;
} hyb_encoded;

typedef struct {
    uint64_t ones, edges;
} hyb_census;

typedef struct {
    uint64_t end, ones; /* of the entries that have been joined */
} hyb_joined;

/* Runs that do not touch, as the sparse form has them: where each starts, and the ones up to its
 * end. totals[-1] is the ones before the first, and LIST_SLACK values after the last can be read.
 */
typedef struct {
    const uint64_t *starts, *totals;
    size_t count;
} hyb_runs;

ALWAYS_INLINE uint64_t ones_before_run(hyb_runs runs, size_t i) { return (runs.totals - 1)[i]; }
ALWAYS_INLINE uint64_t end_of_run(hyb_runs runs, size_t i) {
    return runs.starts[i] + (runs.totals[i] - ones_before_run(runs, i));
}

/* What decides how a superblock is encoded, beside its bits. */
typedef struct {
    uint32_t blocks;
    bool for_speed;
} hyb_layout;

/* The bytes of a block's encoding. `boundaries` are those between its runs. Lists of positions are
 * combined in place, so for speed runs have to save more than a few bytes. */
ALWAYS_INLINE uint32_t block_bytes(hyb_layout layout, uint32_t ones, uint32_t boundaries) {
    const uint32_t minority = min32(ones, BLOCK_BITS - ones), runs = boundaries - (boundaries != 0);
    return min32(runs + (layout.for_speed ? 3 : 0) < minority ? runs : minority, BLOCK_BYTES);
}

/* Whether a superblock that takes `size` bytes as blocks is left plain. */
ALWAYS_INLINE bool stays_plain(hyb_layout layout, uint32_t size) {
    return size << layout.for_speed >= plain_size(layout.blocks);
}

typedef struct {
    /* Writes the payload of one superblock, and may touch ENCODE_SLACK bytes more. */
    hyb_encoded (*encode)(const uint64_t *words, hyb_layout layout, uint8_t *payload);

    /* The same from a leaf's superblock. What it stores as this would is checked and copied. */
    hyb_encoded (*transcode)(struct hyb_leaf *leaf, hyb_layout layout, uint8_t *payload);

    /* The payload of a superblock that lists nothing itself, from the ones of each block, and from
     * BOUNDARIES_AT on its boundaries. */
    uint32_t (*size_unlisted)(const uint32_t *counts, hyb_layout layout);

    /* As hyb_checksum, with the widest vectors. */
    uint32_t (*checksum)(const void *bytes, size_t size, uint64_t seed);

    /* Writes list_bytes(count, entry.width) bytes, and may touch ENCODE_SLACK more. */
    void (*encode_list)(list_entry entry, const uint64_t *values, uint32_t count, uint8_t *out);

    /* Marks where runs of ones start and end in `count` words, with a zero before the first. */
    hyb_census (*find_edges)(const uint64_t *words, size_t count, uint64_t *edges);

    /* As in reader/sets/logic/positions.h. */
    size_t (*spell_words)(const uint64_t *words, uint64_t base, uint64_t start, uint64_t end,
                          uint64_t *out, size_t room);

    /* Stores all the positions of some runs, and may touch eight more. */
    void (*spell_runs)(hyb_runs runs, uint64_t *out);

    /* Adds what a list has within a range, moved up by `offset`, to runs of which the first is
     * open. Returns how many runs that ends; the one after them is then open. May touch eight more.
     */
    size_t (*join_runs)(hyb_list list, hyb_run range, uint64_t offset, hyb_joined *so_far,
                        uint64_t *starts, uint64_t *totals);

    /* As in reader/sets/kernels/primitives.h. */
    size_t (*count_below)(const uint64_t *values, size_t count, uint64_t limit);
} hyb_writer_kernel;

const hyb_writer_kernel *hyb_writer_kernel_current(void);

extern const hyb_writer_kernel hyb_writer_portable, hyb_writer_popcnt, hyb_writer_avx2,
    hyb_writer_avx512, hyb_writer_neon;

#endif
