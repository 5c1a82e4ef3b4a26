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
    uint8_t kind;
    bool first_bit;
} hyb_encoded;

typedef struct {
    uint64_t ones, edges;
} hyb_census;

/* The bytes of a block's shortest encoding. `boundaries` are those between its runs. */
ALWAYS_INLINE uint32_t shortest_block(uint32_t ones, uint32_t boundaries) {
    return min32(min32(min32(ones, BLOCK_BITS - ones), boundaries - (boundaries != 0)),
                 BLOCK_BYTES);
}

typedef struct {
    /* Writes the shortest payload of one superblock, and may touch ENCODE_SLACK bytes more. */
    hyb_encoded (*encode)(const uint64_t *words, uint32_t blocks, uint8_t *payload);

    /* The payload of a superblock that is stored as blocks, from their counts as count_block has
     * them. */
    uint32_t (*size_as_blocks)(const uint32_t *counts, uint32_t blocks);

    /* Writes list_bytes(count, entry.width) bytes, and may touch LISTS_SLACK more. */
    void (*encode_list)(list_entry entry, const uint64_t *values, uint32_t count, uint8_t *out);

    /* Marks where runs of ones start and end in `count` words, with a zero before the first. */
    hyb_census (*find_edges)(const uint64_t *words, size_t count, uint64_t *edges);

    /* As in reader/sets/logic/positions.h. */
    size_t (*spell_words)(const uint64_t *words, uint64_t base, uint64_t start, uint64_t end,
                          uint64_t *out, size_t room);
    size_t (*spell_list)(hyb_list list, uint64_t *out, size_t room);

    /* Joins the entries that touch. *open is the run that the list's first may continue, and then
     * the one that its last is in; those before that are stored, and eight more may be touched. */
    size_t (*join_runs)(hyb_list list, hyb_run *open, uint64_t *firsts, uint64_t *lasts);
} hyb_writer_kernel;

const hyb_writer_kernel *hyb_writer_kernel_current(void);

extern const hyb_writer_kernel hyb_writer_portable, hyb_writer_popcnt, hyb_writer_avx2,
    hyb_writer_avx512, hyb_writer_neon;

#endif
