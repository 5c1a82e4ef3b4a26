/* Getting what a batch will read before it runs. A query waits for one page after another, each of
 * which says where the next is. The scout takes all queries through those steps together, and asks
 * for each round's pages at once. */
#ifndef HYB_READER_SCOUT_H
#define HYB_READER_SCOUT_H

#include "format/record.h"
#include "reader/logic/probe.h"

enum { MOST_SCOUTED = 1024 };

/* Comes first, when the index is opened: it may read files, which a query must not. */
void hyb_scout_prepare(const hyb_index *index);

/* Afterwards the kernel's single queries find those arguments' pages fetched, or on their way.
 * `expected` is how many queries like them there are in all. False means that a read has failed,
 * which the image then tells of; damage is left for the queries to meet. */
bool hyb_scout(const hyb_index *index, question asked, const uint64_t *in, size_t count,
               uint64_t expected);

/* Each form's rounds, for its row. */
bool hyb_scout_hybrid(struct hyb_scouting *s);
bool hyb_scout_sparse(struct hyb_scouting *s);

/* Whether a read of the index would have to wait. It tries one, which costs a microsecond. */
bool hyb_is_cold(const hyb_index *index);

/* Queries with the scout in front. A remote index uses all of them, and a file that may be cold
 * uses the batches. */
extern const hyb_queries hyb_scouted_queries;
hyb_batch hyb_scouted_rank0_many, hyb_scouted_rank1_many, hyb_scouted_select0_many,
    hyb_scouted_select1_many;
void hyb_scouted_get_rank_many(const hyb_index *index, const uint64_t *in, size_t count,
                               int8_t *bits, uint64_t *ranks);

#define SCOUTED_BATCHES                                                                            \
    .rank_many = {hyb_scouted_rank0_many, hyb_scouted_rank1_many},                                 \
    .select_many = {hyb_scouted_select0_many, hyb_scouted_select1_many},                           \
    .get_rank_many = hyb_scouted_get_rank_many

#endif
