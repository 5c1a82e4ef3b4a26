/* One shard of a search index: gathering its documents, and sorting them into its parts. */
#ifndef HYB_WRITER_TEXT_SHARD_H
#define HYB_WRITER_TEXT_SHARD_H

#include "format/search.h"
#include "writer/output.h"

typedef struct {
    const hyb_output *output; /* for its directory and its label */
    hyb_writer_options layout;
    uint32_t distance; /* or 0, for each shard to choose its own */
    bool upper_case;
} hyb_shard_settings;

/* A document weighs its bytes, and this for its separator and the record of its end. A label weighs
 * its name. A shard's memory follows its weight. */
enum { DOCUMENT_WEIGHT = 4 };

typedef struct {
    const hyb_shard_settings *settings;
    uint8_t *text; /* each ended document and a place for its separator; then the open one */
    size_t room, ended, size;
    uint64_t documents, weight; /* of the ended ones */
    hyb_spool ends;
    uint64_t label_document; /* the first of the last label */
    char label[HYB_MAX_DOCUMENT_NAME + 1];
    shard_row row; /* once it is sorted, all but the documents and the offset */
    hyb_spool parts[PARTS];
} hyb_shard_draft;

/* The most bytes that gathering and sorting a shard of that weight take. */
uint64_t hyb_shard_memory(uint64_t weight, uint32_t distance);

void hyb_shard_start(hyb_shard_draft *shard, const hyb_shard_settings *settings);
void hyb_shard_clear(hyb_shard_draft *shard);

/* Adds to the open document. `expected` is the weight that the shard is likely to reach. */
hyb_status hyb_shard_append(hyb_shard_draft *shard, const uint8_t *bytes, size_t size,
                            uint64_t expected, hyb_error *error);
hyb_status hyb_shard_end_document(hyb_shard_draft *shard, const char *name, hyb_error *error);

/* Makes the parts of the ended documents, of which there must be one, and frees the text. */
hyb_status hyb_shard_sort(hyb_shard_draft *shard, hyb_error *error);

#endif
