/* A sparse vector as it is being written: its positions or runs, from which either form can be made
 * at the end. The latest are in a stage in memory, and earlier ones are packed into a spool. */
#ifndef HYB_WRITER_LIST_DRAFT_H
#define HYB_WRITER_LIST_DRAFT_H

#include "writer/kernel.h"
#include "writer/spool.h"

enum {
    FIRST_STAGE = 24,
    SLICE_BITS = 1 << 14 /* of words that are taken at once */
};

/* It must not move once it is started. */
typedef struct {
    const hyb_writer_kernel *kernel;
    uint64_t *firsts; /* room for `capacity` of them, and after those for as many lasts */
    size_t count, capacity;
    bool runs;       /* if not, the lasts are left out */
    uint64_t values; /* so far: one for a position, two for a run */
    uint64_t ones;
    hyb_spool packed;
    uint64_t first_stage[2 * FIRST_STAGE];
} hyb_list_draft;

void hyb_list_draft_start(hyb_list_draft *draft, hyb_spool empty);

/* Leaves the draft empty and usable. */
void hyb_list_draft_clear(hyb_list_draft *draft);

/* Adds what a list has in [start, end), moved up by `offset`. Each entry must reach into that
 * range. */
hyb_status hyb_list_draft_add(hyb_list_draft *draft, hyb_list list, uint64_t start, uint64_t end,
                              uint64_t offset, hyb_error *error);

/* Adds `count` bits, from bit `skip` of the words on, at `position`. Both together are at most
 * SLICE_BITS. If the draft would then have more than `most_values`, it stays as it is. */
hyb_status hyb_list_draft_add_bits(hyb_list_draft *draft, const uint64_t *words, uint64_t skip,
                                   uint64_t count, uint64_t position, uint64_t most_values,
                                   bool *added, hyb_error *error);

/* Takes a list that is not empty. */
typedef hyb_status hyb_list_visitor(void *context, hyb_list list, hyb_error *error);

/* Visits every entry of a hyb_list_draft in order. */
hyb_status hyb_list_draft_replay(const void *draft, hyb_list_visitor *visit, void *context,
                                 hyb_error *error);

/* The ones of a finished vector, from either kind of draft. */
typedef struct {
    hyb_status (*replay)(const void *draft, hyb_list_visitor *visit, void *context,
                         hyb_error *error);
    const void *draft;
    uint64_t length, ones;
} hyb_finished;

enum { MOST_JOINED = 256 };

/* Replays it with the entries that touch joined into one run, at most MOST_JOINED at a time. */
hyb_status hyb_replay_runs(const hyb_finished *vector, hyb_list_visitor *visit, void *context,
                           hyb_error *error);

#endif
