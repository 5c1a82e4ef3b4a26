/* Backward search. The rows that start with the end of a pattern are a range, which each byte
 * before that narrows, by way of the tree from its root to a leaf. Where a position allows several
 * bytes, or a mismatch is left, a searcher branches, and goes on only where the text has such
 * bytes. So case, IUPAC codes and strands merely say which bytes a position allows. Searchers wait
 * on a stack, whose top takes each level as one batch. That bounds memory by the depth of the
 * search, where a level at a time for all would need its whole width. */
#ifndef HYB_READER_TEXT_BACKWARD_H
#define HYB_READER_TEXT_BACKWARD_H

#include "reader/text/walk.h"

/* The rows of one string that a pattern matches. */
typedef struct {
    hyb_run rows;
    size_t pattern;
    uint8_t mismatches;
    bool reverse;
} hyb_found;

typedef struct hyb_backward {
    const hyb_pattern *patterns;
    size_t count;
    uint32_t flags, mismatches; /* as in hyb_matching */

    /* Takes each pattern's rows, and may set `done`. It may be NULL. */
    hyb_status (*take)(struct hyb_backward *search, hyb_found found, hyb_error *error);
    bool done;

    /* After one exact pattern: the longest end of it that occurs, as what is left, and its rows. */
    size_t left;
    hyb_run rows;
} hyb_backward;

/* The shard is the BWT index's, or NULL if that stands alone. */
hyb_status hyb_search_backward(const hyb_index *bwt, const hyb_shard *shard, hyb_backward *search,
                               hyb_error *error);

/* ---- locate.c ---- */

enum { MOST_LOCATED_RANGES = WALKERS / 3 };

/* Where the rows of some ranges are, in their order. There are at most WALKERS in all. */
hyb_status hyb_shard_locate(const hyb_shard *shard, const hyb_found *ranges, uint32_t count,
                            hyb_match *matches, hyb_error *error);

#endif
