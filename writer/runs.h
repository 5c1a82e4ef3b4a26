/* A sparse vector as it is being written: its runs of ones, from which either form can be made at
 * the end. The latest are in a stage in memory, and earlier ones are packed into a spool. */
#ifndef HYB_WRITER_RUNS_H
#define HYB_WRITER_RUNS_H

#include "writer/kernel.h"
#include "writer/spool.h"

enum {
    MOST_VISITED = 1024,
    FIRST_STAGE = 8, /* which keeps a writer within the size that malloc serves fastest */
    STAGE_SLACK = 1 + LIST_SLACK,
    SLICE_BITS = 1 << 14 /* of words that are taken at once */
};

/* Takes from 1 to MOST_VISITED runs: whole chunks, unless they are the last. */
typedef hyb_status hyb_runs_visitor(void *context, hyb_runs runs, hyb_error *error);

/* It must not move once it is started. */
typedef struct {
    const hyb_writer_kernel *kernel;
    uint64_t *starts, *totals;
    size_t count, capacity; /* `count` runs have ended, and the open one follows them */
    uint64_t earlier;       /* runs that have left the stage */
    uint64_t expected;      /* a hint of how many will come */
    hyb_joined so_far;
    hyb_spool packed;
    uint64_t first_stage[2 * (FIRST_STAGE + STAGE_SLACK)];
} hyb_run_draft;

void hyb_run_draft_start(hyb_run_draft *draft, int directory, const char *label);

/* Leaves the draft empty and usable. */
void hyb_run_draft_clear(hyb_run_draft *draft);

static inline uint64_t runs_in(const hyb_run_draft *draft) {
    return draft->earlier + draft->count + (draft->so_far.ones != 0);
}

/* Adds what a list has in [start, end), moved up by `offset`. Each entry must reach into that
 * range. */
hyb_status hyb_run_draft_add(hyb_run_draft *draft, hyb_list list, uint64_t start, uint64_t end,
                             uint64_t offset, hyb_error *error);

/* Adds `count` bits, from bit `skip` of the words on, at `position`. Both together are at most
 * SLICE_BITS. If the draft would then have more than `most_runs`, it stays as it is. */
hyb_status hyb_run_draft_add_bits(hyb_run_draft *draft, const uint64_t *words, uint64_t skip,
                                  uint64_t count, uint64_t position, uint64_t most_runs,
                                  bool *added, hyb_error *error);

/* Visits every run, in order. */
hyb_status hyb_run_draft_replay(const hyb_run_draft *draft, hyb_runs_visitor *visit, void *context,
                                hyb_error *error);

/* Of a finished vector. */
typedef struct {
    uint64_t length, ones, runs;
} hyb_totals;

static inline hyb_totals totals_of(const hyb_run_draft *draft, uint64_t length) {
    return (hyb_totals){length, draft->so_far.ones, runs_in(draft)};
}

/* The same runs as a list, whose lasts go to `room`. */
static inline hyb_list list_of_runs(hyb_runs runs, uint64_t *restrict room) {
    for (size_t i = 0; i < runs.count; i++) room[i] = end_of_run(runs, i) - 1;
    return (hyb_list){runs.starts, room, runs.count};
}

#endif
