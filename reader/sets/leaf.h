/* The cursor over one index. Its pieces are the index's chunks or superblocks. */
#ifndef HYB_READER_SETS_LEAF_H
#define HYB_READER_SETS_LEAF_H

#include "reader/index.h"

/* The complement of a chunk has one run more than the chunk. Room is in whole cache lines. */
#define ROOM_FOR_LIST(entries) (((entries) + LIST_SLACK + 15) / 16 * 16)
enum { MOST_IN_LEAF = CHUNK_VALUES + 1, LEAF_LIST_ROOM = ROOM_FOR_LIST(MOST_IN_LEAF) };

_Static_assert((int)MOST_IN_LEAF >= MAX_LISTED + 1, "a listed superblock's complement fits too");

/* Each mask has a bit per block of a superblock. */
typedef struct {
    uint64_t with_ones, with_zeros;
    uint64_t plain, minority; /* the rest are run-length */
    uint64_t based;           /* its base is 1 */
    uint64_t lengthy;         /* a list of SHORT_LIST entries or more */
} block_masks;

enum { SHORT_LIST = 16 };

typedef struct hyb_leaf {
    hyb_cursor cursor;
    const hyb_index *index;
    uint64_t next_chunk;
    const uint8_t *part; /* the current chunk's list or superblock's header, for messages */
    bool negated;        /* past the index's length, that makes ones */

    /* Of a superblock that is expanded block by block, as the blocks are wanted. */
    bool all_plain;
    bool changed; /* a union has painted into its words */
    const uint8_t *payload;
    uint64_t occupied, unexpanded;
    uint64_t listing; /* blocks whose encodings are just the positions of the piece's ones */
    block_masks blocks;
    uint16_t offsets[MAX_BLOCKS];

    union {
        _Alignas(64) uint64_t words[MAX_SUPERBLOCK_WORDS];
        uint64_t lists[2][LEAF_LIST_ROOM];
    };
} hyb_leaf;

ALWAYS_INLINE void leaf_start(hyb_leaf *leaf, const hyb_index *index, bool negated) {
    cursor_start(&leaf->cursor,
                 index->image.form == FORM_HYBRID ? index->sets->advance_hybrid
                                                  : index->sets->advance_sparse,
                 negated ? HYB_MAX_LENGTH - index->count[1] : index->count[1], entries_of(index));
    leaf->index = index;
    leaf->negated = negated;
    leaf->next_chunk = 0;
    leaf->part = index->image.bytes;
}

enum { FEW_ONES = 8 };

/* The position of an index's first one if that is known at once, and else 0. */
ALWAYS_INLINE uint64_t zeros_at_start(const hyb_index *index) {
    const hyb_sparse *const sparse = &index->sparse;
    const bool known =
        index->info.form == HYB_FORM_SPARSE && sparse->bit && sparse->chunks &&
        (!index->image.gate || is_ready(&index->image, sparse->directory, LIST_ENTRY_BYTES));
    return known ? load_list_base(sparse->directory) : 0;
}

/* Whether it is plain to see that one index ends before the other's first one. */
ALWAYS_INLINE bool are_apart(const hyb_index *a, const hyb_index *b) {
    return max64(zeros_at_start(a), zeros_at_start(b)) >= min64(a->length, b->length);
}

ALWAYS_INLINE uint64_t block_start(uint64_t position) { return position - position % BLOCK_BITS; }

#endif
