#include "reader/sets/plan.h"

#include <stdlib.h>

enum {
    ALIGNMENT_SHIFT = 6,
    ALLOCATION_BYTES = 1 << 16,
    LONGEST_CHAIN = 16,
    SHALLOW = 24,
    ENTRIES_PER_WINDOW = 256 /* merging about this many costs what an empty window does */
};

static const char label[] = SET_LABEL;

typedef struct plan_memory {
    struct plan_memory *earlier;
} plan_memory;

void *hyb_plan_take(hyb_plan *plan, uint64_t size) {
    size = align_up(size, ALIGNMENT_SHIFT);
    if (size > (size_t)(plan->end - plan->free)) {
        const uint64_t whole = max64(size + (2U << ALIGNMENT_SHIFT), ALLOCATION_BYTES);
        plan_memory *const memory = whole < SIZE_MAX ? malloc((size_t)whole) : NULL;
        if (!memory) return NULL;
        memory->earlier = plan->allocated;
        plan->allocated = memory;
        plan->free = (uint8_t *)memory +
                     (align_up((uintptr_t)(memory + 1), ALIGNMENT_SHIFT) - (uintptr_t)memory);
        plan->end = (uint8_t *)memory + whole;
    }
    plan->free += size;
    return plan->free - size;
}

void hyb_plan_free(hyb_plan *plan) {
    for (plan_memory *earlier; plan->allocated; plan->allocated = earlier) {
        earlier = plan->allocated->earlier;
        free(plan->allocated);
    }
}

void hyb_plan_start(hyb_plan *plan, const hyb_set_kernel *kernel, uint64_t length) {
    plan->kernel = kernel;
    plan->length = length;
    plan->free = plan->room;
    plan->end = plan->room + sizeof plan->room;
    plan->allocated = NULL;
    plan->awaited = NULL;
}

hyb_cursor *hyb_plan_leaf(hyb_plan *plan, const hyb_index *index, bool negated) {
    hyb_leaf *const leaf = hyb_plan_take(plan, sizeof *leaf);
    if (!leaf) return NULL;
    leaf_start(leaf, index, negated);
    plan_will_read(plan, index, index->length);
    if (negated) leaf->cursor.ones = plan->length - index->count[1];
    return &leaf->cursor;
}

static hyb_status advance_ones(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    (void)error;
    const bool bit = position < cursor->ones;
    return yield_uniform(cursor, bit, bit ? cursor->ones : HYB_MAX_LENGTH);
}

hyb_cursor *hyb_plan_ones(hyb_plan *plan, uint64_t end) {
    hyb_cursor *const cursor = hyb_plan_take(plan, sizeof *cursor);
    if (cursor) cursor_start(cursor, advance_ones, end, 1);
    return cursor;
}

static uint64_t saturated_sum(uint64_t a, uint64_t b) { return a + min64(b, UINT64_MAX - a); }

/* A balanced tree passes each entry through few pairs. An intersection is a chain instead, so that
 * each operand is asked only about what all the rarer ones share. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as the tree
static hyb_cursor *pair_up(hyb_plan *plan, hyb_operation operation, hyb_cursor **operands,
                           size_t count) {
    if (count == 1) return operands[0];
    const size_t split = operation == HYB_AND && count <= LONGEST_CHAIN ? count - 1 : count / 2;
    hyb_cursor *const a = pair_up(plan, operation, operands, split);
    hyb_cursor *const b = a ? pair_up(plan, operation, operands + split, count - split) : NULL;
    hyb_pair *const pair = b ? hyb_plan_take(plan, sizeof *pair) : NULL;
    if (!pair) return NULL;
    const bool narrows = operation == HYB_AND;
    cursor_start(&pair->cursor, plan->kernel->advance_pair[operation],
                 narrows ? min64(a->ones, b->ones) : saturated_sum(a->ones, b->ones),
                 narrows ? min64(a->entries, b->entries) : saturated_sum(a->entries, b->entries));
    pair->dense_until = 0;
    pair->operands[0] = a;
    pair->operands[1] = b;
    pair->cursor.depth = 1 + (uint32_t)max64(a->depth, b->depth);
    return &pair->cursor;
}

static int rarer_first(const void *a, const void *b) {
    const uint64_t x = (*(hyb_cursor *const *)a)->ones, y = (*(hyb_cursor *const *)b)->ones;
    return (x > y) - (x < y);
}

static int fuller_first(const void *a, const void *b) { return rarer_first(b, a); }

static hyb_window *plan_window(hyb_plan *plan, hyb_advance *advance, hyb_cursor **operands,
                               size_t count, uint64_t reach) {
    uint64_t ones = 0, entries = 0, depth = 0;
    for (size_t i = 0; i < count; i++) {
        depth = max64(depth, operands[i]->depth);
        ones = saturated_sum(ones, operands[i]->ones);
        entries = saturated_sum(entries, operands[i]->entries);
    }
    hyb_window *const window = hyb_plan_take(plan, sizeof *window);
    uint64_t *const zeros_until =
        window ? hyb_plan_take(plan, (uint64_t)count * sizeof(uint64_t)) : NULL;
    hyb_cursor **const kept =
        zeros_until ? hyb_plan_take(plan, (uint64_t)count * sizeof(hyb_cursor *)) : NULL;
    if (!kept || !(window->words = hyb_plan_take(plan, reach / 8))) return NULL;
    window->most_reach = reach;
    cursor_start(&window->cursor, advance, ones, entries);
    window->operands = memcpy(kept, operands, count * sizeof(hyb_cursor *));
    window->zeros_until = memset(zeros_until, 0, count * sizeof *zeros_until);
    window->count = count;
    window->reach = reach;
    window->cursor.depth = 1 + (uint32_t)depth;
    return window;
}

/* A window looks at every operand in every step, so it is used only where the operands have enough
 * entries to pay for that. Either way, the time follows the entries and not the length. */
static hyb_cursor *join(hyb_plan *plan, hyb_operation operation, hyb_cursor **operands,
                        size_t count) {
    if (operation == HYB_AND && count == 2 && operands[1]->ones < operands[0]->ones)
        return pair_up(plan, operation, (hyb_cursor *[]){operands[1], operands[0]}, 2);
    if (operation == HYB_AND && count > 2)
        qsort(operands, count, sizeof(hyb_cursor *), rarer_first);
    if (operation == HYB_AND || count <= FEW_INPUTS)
        return pair_up(plan, operation, operands, count);
    uint64_t ones = 0, entries = 0;
    for (size_t i = 0; i < count; i++) {
        ones = saturated_sum(ones, operands[i]->ones);
        entries = saturated_sum(entries, operands[i]->entries);
    }
    if (entries / (ENTRIES_PER_WINDOW / bit_width(count) + count / 16) <=
        plan->length / WINDOW_BITS)
        return pair_up(plan, operation, operands, count);
    if (ones >= plan->length) qsort(operands, count, sizeof(hyb_cursor *), fuller_first);
    /* Thousands of cursors do not stay in the cache, so each is visited less often. */
    const uint64_t reach = (uint64_t)WINDOW_BITS << min32(bit_width(count / 64), 7);
    hyb_window *const window =
        plan_window(plan, plan->kernel->advance_window[operation], operands, count, reach);
    return window ? &window->cursor : NULL;
}

hyb_cursor *hyb_plan_at_least(hyb_plan *plan, uint64_t least, hyb_cursor **operands, size_t count) {
    if (!least || least > count) return hyb_plan_ones(plan, least ? 0 : HYB_MAX_LENGTH);
    if (least == 1 || least == count)
        return hyb_plan_join(plan, least == 1 ? HYB_OR : HYB_AND, operands, count);
    qsort(operands, count, sizeof(hyb_cursor *), fuller_first);
    hyb_window *const window =
        plan_window(plan, plan->kernel->advance_threshold, operands, count, WINDOW_BITS);
    if (!window) return NULL;
    window->cursor.ones = shift_up(window->cursor.ones, bit_width(least) - 1);
    window->least = (size_t)least;
    window->plane_count = bit_width(least - 1);
    window->planes = hyb_plan_take(plan, (uint64_t)window->plane_count * PLANE_STRIDE * 8);
    window->sorting = hyb_plan_take(plan, 4 * (uint64_t)sorting_room(count) * sizeof(uint64_t));
    window->list_ends = hyb_plan_take(plan, (uint64_t)count * sizeof(size_t));
    return window->planes && window->sorting && window->list_ends ? &window->cursor : NULL;
}

/* A deep operand goes next to the root, so that each level of an expression adds little to the
 * stack. */
hyb_cursor *hyb_plan_join(hyb_plan *plan, hyb_operation operation, hyb_cursor **operands,
                          size_t count) {
    size_t deepest = 0;
    if (count <= 2) return join(plan, operation, operands, count);
    for (size_t i = 1; i < count; i++)
        if (operands[i]->depth > operands[deepest]->depth) deepest = i;
    hyb_cursor *const deep = operands[deepest];
    if (deep->depth <= SHALLOW) return join(plan, operation, operands, count);
    operands[deepest] = operands[count - 1];
    hyb_cursor *const rest = join(plan, operation, operands, count - 1);
    return rest ? join(plan, operation, (hyb_cursor *[]){rest, deep}, 2) : NULL;
}

hyb_status hyb_check_combination(hyb_operation operation, const hyb_index *const *inputs,
                                 size_t count, uint64_t *length, hyb_error *error) {
    if ((uint32_t)operation > HYB_ANDNOT) return FAIL_MISUSE(error, label, "unknown operation");
    if (count == 0 || !inputs) return FAIL_MISUSE(error, label, "there is no input");
    *length = 0;
    for (size_t i = 0; i < count; i++) {
        if (!inputs[i]) return FAIL_MISUSE(error, label, "input %zu is NULL", i);
        TRY(require_bitvector(inputs[i], error));
        *length = max64(*length, inputs[i]->length);
    }
    return HYB_OK;
}

hyb_status hyb_plan_combination(hyb_plan *plan, hyb_operation operation,
                                const hyb_index *const *inputs, size_t count, uint64_t length,
                                hyb_error *error) {
    hyb_plan_start(plan, inputs[0]->sets, length);
    hyb_cursor **const operands = hyb_plan_take(plan, (uint64_t)count * sizeof(hyb_cursor *));
    if (!operands) return FAIL_MEMORY(error, label);
    for (size_t i = 0; i < count; i++) {
        operands[i] = hyb_plan_leaf(plan, inputs[i], operation == HYB_ANDNOT && i > 0);
        if (!operands[i]) return FAIL_MEMORY(error, label);
    }
    plan->root =
        hyb_plan_join(plan, operation == HYB_ANDNOT ? HYB_AND : operation, operands, count);
    if (!plan->root) return FAIL_MEMORY(error, label);
    plan_read_ahead(plan, true);
    return HYB_OK;
}

/* Every count of two inputs follows from what they share. */
static hyb_status count_two(hyb_operation operation, const hyb_index *a, const hyb_index *b,
                            uint64_t *ones, hyb_error *error) {
    uint64_t common = 0;
    TRY(a->sets->count_common(a, b, &common, error));
    const uint64_t only_a = a->count[1] - common, only_b = b->count[1] - common;
    const uint64_t counts[] = {[HYB_AND] = common,
                               [HYB_OR] = only_a + common + only_b,
                               [HYB_XOR] = only_a + only_b,
                               [HYB_ANDNOT] = only_a};
    *ones = counts[operation];
    return HYB_OK;
}

/* Out of line, so that a count of two does not pay for the plan's room on the stack. */
__attribute__((noinline)) static hyb_status count_many(hyb_operation operation,
                                                       const hyb_index *const *inputs, size_t count,
                                                       uint64_t length, uint64_t *ones,
                                                       hyb_error *error) {
    hyb_plan plan;
    hyb_status status = hyb_plan_combination(&plan, operation, inputs, count, length, error);
    if (status == HYB_OK) status = plan.kernel->count(plan.root, 0, length, ones, error);
    hyb_plan_free(&plan);
    return status;
}

hyb_status hyb_count_combined(hyb_operation operation, const hyb_index *const *inputs, size_t count,
                              uint64_t *ones, hyb_error *error) {
    if (!ones) return FAIL_NULL(error);
    uint64_t length = 0;
    TRY(hyb_check_combination(operation, inputs, count, &length, error));
    /* Only a plan fetches ahead for both inputs at once. */
    if (count == 2 && !inputs[0]->image.source->remote && !inputs[1]->image.source->remote)
        return count_two(operation, inputs[0], inputs[1], ones, error);
    return count_many(operation, inputs, count, length, ones, error);
}
