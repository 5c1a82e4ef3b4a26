/* Building the tree of cursors for a set operation or an expression. */
#ifndef HYB_READER_SETS_PLAN_H
#define HYB_READER_SETS_PLAN_H

#include "reader/sets/joins.h"

enum { FEW_INPUTS = 4 };

/* An index whose pages may have to be waited for, and the positions that it covers. */
typedef struct hyb_awaited {
    const hyb_index *index;
    uint64_t length;
    struct hyb_awaited *next;
} hyb_awaited;

/* It must not move once it is made. */
typedef struct {
    const hyb_set_kernel *kernel;
    hyb_cursor *root;
    uint64_t length; /* of the longest input */
    hyb_awaited *awaited;
    uint8_t *free, *end;
    struct plan_memory *allocated;
    _Alignas(64) uint8_t room[FEW_INPUTS * (sizeof(hyb_leaf) + sizeof(hyb_pair))];
} hyb_plan;

void hyb_plan_start(hyb_plan *plan, const hyb_set_kernel *kernel, uint64_t length);

/* Room for a cursor, on a cache line, until the plan is freed. NULL if there is no memory. */
void *hyb_plan_take(hyb_plan *plan, uint64_t size);

/* These add a cursor to the plan, and give NULL if there is no memory. A join is of one or more
 * operands under HYB_AND, HYB_OR or HYB_XOR, and may reorder their array. */
hyb_cursor *hyb_plan_leaf(hyb_plan *plan, const hyb_index *index, bool negated);
hyb_cursor *hyb_plan_ones(hyb_plan *plan, uint64_t end); /* at every position before it */
hyb_cursor *hyb_plan_join(hyb_plan *plan, hyb_operation operation, hyb_cursor **operands,
                          size_t count);
hyb_cursor *hyb_plan_at_least(hyb_plan *plan, uint64_t least, hyb_cursor **operands, size_t count);

/* Checks the arguments of a public call, and finds the length of its longest input. */
hyb_status hyb_check_combination(hyb_operation operation, const hyb_index *const *inputs,
                                 size_t count, uint64_t *length, hyb_error *error);

/* For checked arguments. Allocates nothing for FEW_INPUTS. The plan is freed in any case. */
hyb_status hyb_plan_combination(hyb_plan *plan, hyb_operation operation,
                                const hyb_index *const *inputs, size_t count, uint64_t length,
                                hyb_error *error);

void hyb_plan_free(hyb_plan *plan);

/* ---- ahead.c ---- */

void hyb_plan_await(hyb_plan *plan, const hyb_index *index, uint64_t length);
void hyb_plan_start_reading_ahead(hyb_plan *plan, bool to_the_end);

/* For each index that a cursor of the plan will read in order. */
ALWAYS_INLINE void plan_will_read(hyb_plan *plan, const hyb_index *index, uint64_t length) {
    if (UNLIKELY(may_be_cold(index)) && index->info.bytes > 2 * PAGE_BYTES)
        hyb_plan_await(plan, index, length);
}

/* Before reading from the root, which it may replace. Only the first call does anything. */
ALWAYS_INLINE void plan_read_ahead(hyb_plan *plan, bool to_the_end) {
    if (UNLIKELY(plan->awaited)) hyb_plan_start_reading_ahead(plan, to_the_end);
}

#endif
