/* Getting what a batch will read before it runs. A query waits for one page after another, each of
 * which says where the next is. The scout takes all queries through those steps together, and asks
 * for each round's pages at once. */
#ifndef HYB_READER_SCOUT_H
#define HYB_READER_SCOUT_H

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

/* Puts the scout in front of the index's batches where those may be cold, and in front of all its
 * queries where it is remote. */
void hyb_prepare_scouting(hyb_index *index);

#endif
