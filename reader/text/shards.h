/* The shards of a search index. Each is a BWT index and what turns its rows into places. */
#ifndef HYB_READER_TEXT_SHARDS_H
#define HYB_READER_TEXT_SHARDS_H

#include "format/search.h"
#include "reader/index.h"
#include "reader/pool.h"

/* Where one side of a node leads. `shift` turns the bits like that side's before a position into
 * the position in the child; or if the child is a byte, into the row that the step ends at. */
typedef struct {
    uint64_t shift;
    uint16_t child;
} hop;

typedef struct {
    const hyb_image *image; /* of the search index */
    shard_row row;
    uint64_t number, first_document, documents;
    uint64_t length; /* of its text: the documents, and a separator between each two */
    uint64_t samples, labels;
    uint32_t width;
    bool kept; /* open until the index is closed */
    const uint8_t *parts[PARTS];
    hyb_index *images[IMAGE_PARTS];
    hop hops[ALPHABET]
            [2]; /* by vertex % ALPHABET. A tree of one byte has one from its root to itself. */
} hyb_shard;

struct hyb_shards {
    size_t count;
    _Atomic(hyb_shard *) opened[];
};

/* Work on the shard of the task's number, which is open during the call. */
typedef hyb_status hyb_shard_work(const hyb_shard *shard, void *context, hyb_task *task,
                                  hyb_error *error);

/* Opening a shard proves that the sizes of its parts agree. */
hyb_status hyb_with_shard(const hyb_index *index, hyb_shard_work *work, void *context,
                          hyb_task *task, hyb_error *error);

/* These work on all shards: in order on this thread, and as the tasks of a pool. */
hyb_status hyb_each_shard(const hyb_index *index, hyb_shard_work *work, void *context,
                          hyb_error *error);
hyb_status hyb_shards_together(const hyb_index *index, hyb_shard_work *work, void *context,
                               hyb_error *error);

/* Opens the shard that holds a document, and finds where that lies in its text. Even after a
 * failure, the shard must be let go. */
hyb_status hyb_shard_of_document(const hyb_index *index, uint64_t document, const hyb_shard **out,
                                 hyb_run *place, hyb_error *error);
void hyb_shard_let_go(const hyb_shard *shard);

/* An entry of PART_SAMPLES or PART_INVERSES. `i` must be in range. */
hyb_status hyb_shard_entry(const hyb_shard *shard, part_id array, uint64_t i, uint64_t *value,
                           hyb_error *error);

/* Why a query on one of the images had no answer: a failed read, or else parts that disagree. */
hyb_status hyb_shard_fail(const hyb_shard *shard, part_id part, hyb_error *error);

/* The name of consecutive documents. Those after the first count on from its number. */
typedef struct {
    hyb_span name;
    uint64_t first, end; /* within the shard */
} hyb_label;

hyb_status hyb_label_load(const hyb_shard *shard, uint64_t number, hyb_label *out,
                          hyb_error *error);
hyb_status hyb_label_spell(const hyb_shard *shard, const hyb_label *l, uint64_t document,
                           hyb_document *out, hyb_error *error);

#endif
