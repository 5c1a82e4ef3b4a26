/* Building the tree of cursors for a set operation or an expression. */
#ifndef HYB_READER_SETS_PLAN_H
#define HYB_READER_SETS_PLAN_H

#include "reader/sets/joins.h"

enum { FEW_INPUTS = 4 };

/* It must not move once it is made. */
typedef struct {
    const hyb_set_kernel *kernel;
    hyb_cursor *root;
    uint64_t length; /* of the longest input */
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

/* Checks the arguments of a public call, and finds the length of its longest input. */
hyb_status hyb_check_combination(hyb_operation operation, const hyb_index *const *inputs,
                                 size_t count, uint64_t *length, hyb_error *error);

/* For checked arguments. Allocates nothing for FEW_INPUTS. The plan is freed in any case. */
hyb_status hyb_plan_combination(hyb_plan *plan, hyb_operation operation,
                                const hyb_index *const *inputs, size_t count, uint64_t length,
                                hyb_error *error);

void hyb_plan_free(hyb_plan *plan);

#endif
