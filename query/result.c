/* The result of an expression: a tree of cursors over one part at a time, and a position in it. */
#include <assert.h>
#include <stdlib.h>

#include "query/binding.h"
#include "reader/sets/plan.h"
#include "writer/writer.h"

struct hyb_result {
    hyb_binding binding;
    hyb_result_info info;
    hyb_cursor **stack; /* for planning, with room for every index and step */
    size_t part;
    uint64_t position;
    hyb_error failure; /* a cursor that has failed cannot go on */
    hyb_plan plan;
};

static hyb_status outcome(const hyb_result *result, hyb_error *error) {
    return result->failure.status == HYB_OK ? HYB_OK : pass_on(&result->failure, error);
}

static hyb_cursor *complement(hyb_plan *plan, hyb_cursor *cursor) {
    hyb_cursor *const ones = cursor ? hyb_plan_ones(plan, HYB_MAX_LENGTH) : NULL;
    return ones ? hyb_plan_join(plan, HYB_XOR, (hyb_cursor *[]){cursor, ones}, 2) : NULL;
}

static hyb_cursor *plan_range(hyb_plan *plan, const hyb_comparison *comparison) {
    hyb_range_cursor *const range = hyb_plan_take(plan, sizeof *range);
    if (!range) return NULL;
    hyb_range_cursor_start(range, comparison);
    if (range->cursor.ones) /* else its directory decides nearly all */
        plan_will_read(plan, comparison->column.index, comparison->column.rows);
    return &range->cursor;
}

/* `room` has a place for each of the term's indexes. */
static hyb_cursor *plan_term(hyb_plan *plan, const hyb_step *term, const hyb_index *const *indexes,
                             hyb_cursor **room) {
    if (!is_term(term)) {
        hyb_cursor *const cursor = term->kind == STEP_ONES
                                       ? hyb_plan_ones(plan, term->end)
                                       : plan_range(plan, &term->range->comparison);
        return term->negated ? complement(plan, cursor) : cursor;
    }
    if (term->count == 1 && indexes[0]) return hyb_plan_leaf(plan, indexes[0], term->negated);
    size_t count = 0;
    for (size_t i = 0; i < term->count; i++)
        if (indexes[i] && !(room[count++] = hyb_plan_leaf(plan, indexes[i], false))) return NULL;
    if (!count) return hyb_plan_ones(plan, term->negated ? HYB_MAX_LENGTH : 0);
    hyb_cursor *const any = hyb_plan_join(plan, HYB_OR, room, count);
    return term->negated ? complement(plan, any) : any;
}

static uint64_t bytes_of_operands(const hyb_binding *binding) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < binding->index_count; i++)
        if (binding->indexes[i]) bytes += binding->indexes[i]->info.bytes;
    for (size_t i = 0; i < binding->expression.step_count; i++) {
        const hyb_step *const step = &binding->expression.steps[i];
        if (step->kind == STEP_RANGE) bytes += step->range->comparison.column.index->info.bytes;
    }
    return bytes;
}

static hyb_status plan_part(hyb_result *result, size_t part, hyb_error *error) {
    hyb_binding *const binding = &result->binding;
    hyb_plan *const plan = &result->plan;
    hyb_plan_free(plan);
    TRY(hyb_bind_part(binding, part, error));
    const hyb_index *const *indexes = binding->indexes;
    binding->extent = longer_extent(extent_of_all(indexes, binding->index_count), binding->least);
    result->info.length = binding->extent.length;
    result->info.bytes = bytes_of_operands(binding);
    hyb_plan_start(plan, hyb_set_kernel_current(), result->info.length);
    hyb_cursor **top = result->stack;
    for (size_t i = 0; i < binding->expression.step_count; i++) {
        const hyb_step *const step = &binding->expression.steps[i];
        if (step->threshold_ahead) {
            for (size_t j = 0; j < step->count; j++, indexes++)
                if (!(*top++ =
                          *indexes ? hyb_plan_leaf(plan, *indexes, false) : hyb_plan_ones(plan, 0)))
                    return FAIL_MEMORY(error, EXPRESSION_LABEL);
            continue;
        }
        if (step->kind == STEP_JOIN || step->kind == STEP_AT_LEAST) {
            assert((size_t)(top - result->stack) >= step->count);
            top -= step->count;
            *top = step->kind == STEP_JOIN ? hyb_plan_join(plan, step->operation, top, step->count)
                                           : hyb_plan_at_least(plan, step->least, top, step->count);
            if (step->negated) *top = complement(plan, *top);
        } else {
            *top = plan_term(plan, step, indexes, top);
            indexes += step->count;
        }
        if (!*top++) return FAIL_MEMORY(error, EXPRESSION_LABEL);
    }
    assert(top == result->stack + 1);
    plan->root = result->stack[0];
    return HYB_OK;
}

hyb_status hyb_result_seek(hyb_result *result, size_t part, uint64_t position, hyb_error *error) {
    if (!result) return FAIL_NULL(error);
    if (part >= result->info.part_count)
        return FAIL_MISUSE(error, EXPRESSION_LABEL,
                           "there is no part %zu; it has %zu, numbered from 0", part,
                           result->info.part_count);
    if (part != result->part || position < result->position || result->failure.status != HYB_OK) {
        result->failure.status = HYB_OK;
        result->part = part;
        plan_part(result, part, &result->failure);
    }
    result->position = min64(position, result->info.length);
    return outcome(result, error);
}

static hyb_status prepare(hyb_result *result, hyb_error *error) {
    const hyb_binding *const binding = &result->binding;
    result->info =
        (hyb_result_info){.part_count = binding->part_count, .part_names = binding->part_names};
    result->stack =
        calloc(binding->index_count + binding->expression.step_count + 1, sizeof(hyb_cursor *));
    if (!result->stack) return FAIL_MEMORY(error, EXPRESSION_LABEL);
    return hyb_result_seek(result, 0, 0, error);
}

/* Evaluates `text`, or `root` if that is NULL. Takes over the scope. */
static hyb_status evaluate(hyb_scope scope, const char *text, const hyb_node *root,
                           hyb_result **out, hyb_error *error) {
    hyb_result *const result = aligned_alloc(_Alignof(hyb_result), sizeof *result);
    if (!result) {
        hyb_scope_free(&scope);
        return FAIL_MEMORY(error, EXPRESSION_LABEL);
    }
    hyb_plan_start(&result->plan, NULL, 0);
    result->binding = (hyb_binding){.scope = scope};
    result->stack = NULL;
    result->part = SIZE_MAX;
    hyb_status status = text ? hyb_bind(&result->binding, text, error)
                             : hyb_bind_node(&result->binding, root, error);
    if (status == HYB_OK) status = prepare(result, error);
    if (status == HYB_OK)
        *out = result;
    else
        hyb_result_close(result);
    return status;
}

hyb_status hyb_evaluate(const char *expression, const hyb_operand *operands, size_t count,
                        hyb_result **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!expression || (count && !operands) || !out) return FAIL_NULL(error);
    hyb_scope scope;
    const hyb_status status = hyb_scope_of_operands(operands, count, &scope, error);
    if (status == HYB_OK) return evaluate(scope, expression, NULL, out, error);
    hyb_scope_free(&scope);
    return status;
}

hyb_status hyb_snapshot_evaluate(hyb_snapshot *snapshot, const char *expression, unsigned flags,
                                 hyb_result **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!snapshot || !expression || !out) return FAIL_NULL(error);
    return evaluate(hyb_scope_of_snapshot(snapshot, flags), expression, NULL, out, error);
}

hyb_status hyb_evaluate_node(const hyb_node *root, hyb_result **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!root || !out) return FAIL_NULL(error);
    return evaluate((hyb_scope){.label = EXPRESSION_LABEL}, NULL, root, out, error);
}

void hyb_result_close(hyb_result *result) {
    if (!result) return;
    hyb_plan_free(&result->plan);
    hyb_binding_free(&result->binding);
    free(result->stack);
    free(result);
}

const hyb_result_info *hyb_result_describe(const hyb_result *result) { return &result->info; }

/* Finds how far the current piece can be taken for at most *wanted ones, and subtracts those. */
static hyb_status measure_piece(const hyb_result *result, uint64_t *wanted, uint64_t *end,
                                hyb_error *error) {
    const hyb_plan *const plan = &result->plan;
    const uint64_t start = result->position;
    uint64_t ones = 0;
    TRY(plan->kernel->seek(plan->root, start, error));
    *end = min64(plan->root->piece.end, plan->length);
    TRY(plan->kernel->count(plan->root, start, *end, &ones, error));
    const bool fits = ones < *wanted;
    for (uint64_t too_short = start; !fits && *end - too_short > 1;) {
        const uint64_t middle = too_short + (*end - too_short) / 2;
        TRY(plan->kernel->count(plan->root, start, middle, &ones, error));
        *(ones < *wanted ? &too_short : end) = middle;
    }
    *wanted = fits ? *wanted - ones : 0;
    return HYB_OK;
}

/* Passes over at most *wanted ones and subtracts them, appending its bits if there is a writer. */
static hyb_status pass_over(hyb_result *result, uint64_t *wanted, hyb_writer *writer,
                            hyb_error *error) {
    hyb_plan *const plan = &result->plan;
    plan_read_ahead(plan, *wanted > plan->length);
    for (uint64_t end = plan->length; *wanted && result->position < plan->length;
         result->position = end) {
        if (!writer || *wanted != HYB_NONE) TRY(measure_piece(result, wanted, &end, error));
        if (writer)
            TRY(hyb_writer_append_cursor(writer, plan->kernel, plan->root, result->position, end,
                                         error));
    }
    return HYB_OK;
}

/* Whether the answer at a position follows from the bits of two indexes, and from whether the
 * shorter has ended. A run of ones that ends anywhere else makes more cases. */
static bool is_of_two(const hyb_binding *binding) {
    const hyb_index *const *const pair = binding->indexes;
    if (binding->index_count != 2 || !pair[0] || !pair[1]) return false;
    const uint64_t shorter = min64(pair[0]->length, pair[1]->length),
                   whole = max64(max64(pair[0]->length, pair[1]->length), binding->least.length);
    for (size_t i = 0; i < binding->expression.step_count; i++) {
        const hyb_step *const step = &binding->expression.steps[i];
        if (step->kind == STEP_RANGE ||
            (step->kind == STEP_ONES && step->end && step->end != shorter && step->end < whole))
            return false;
    }
    return true;
}

/* Whatever is asked of two indexes, its count follows from how many ones they share. Each position
 * is in one of eight cases: either has a one or not, before the shorter one's end or after it. */
static hyb_status count_two(hyb_result *result, uint64_t *ones, hyb_error *error) {
    const hyb_index *const *const pair = result->binding.indexes;
    const size_t longer = pair[1]->length > pair[0]->length;
    const uint64_t bound = pair[!longer]->length;
    const uint8_t truth =
        hyb_expression_truth(&result->binding.expression, bound, (uint8_t *)result->stack);
    uint64_t both = 0, before[] = {pair[0]->count[1], pair[1]->count[1]}, after[] = {0, 0};
    TRY(hyb_count_combined(HYB_AND, pair, 2, &both, error));
    if ((truth ^ truth >> 4) & (1 | 2 << longer)) { /* the bound matters */
        before[longer] = hyb_rank1(pair[longer], bound);
        if (before[longer] == HYB_NONE) TRY(hyb_image_status(&pair[longer]->image, error));
        after[longer] = pair[longer]->count[1] - before[longer];
    }
    const uint64_t positions[] = {
        result->info.length - bound - after[longer], after[0],         after[1],         0,
        bound - before[0] - before[1] + both,        before[0] - both, before[1] - both, both};
    for (size_t i = 0; i < COUNT_OF(positions); i++) *ones += truth >> i & 1 ? positions[i] : 0;
    result->position = result->info.length;
    return HYB_OK;
}

hyb_status hyb_result_skip(hyb_result *result, uint64_t most, uint64_t *ones, hyb_error *error) {
    if (!result || !ones) return FAIL_NULL(error);
    uint64_t wanted = most;
    *ones = 0;
    TRY(outcome(result, error));
    if (most > result->info.length && !result->position && is_of_two(&result->binding))
        count_two(result, ones, &result->failure);
    else if (pass_over(result, &wanted, NULL, &result->failure) == HYB_OK)
        *ones = most - wanted;
    return outcome(result, error);
}

hyb_status hyb_result_read_bits(hyb_result *result, uint64_t count, uint64_t *words,
                                hyb_error *error) {
    if (!result || (count && !words)) return FAIL_NULL(error);
    const uint64_t start = result->position;
    TRY(outcome(result, error));
    if (count > result->info.length - start)
        return FAIL_MISUSE(error, EXPRESSION_LABEL,
                           "%" PRIu64 " bits from position %" PRIu64 " pass its end at %" PRIu64,
                           count, start, result->info.length);
    result->position += count;
    plan_read_ahead(&result->plan, result->position == result->info.length);
    hyb_cursor_read_bits(result->plan.kernel, result->plan.root, start, start + count, words,
                         &result->failure);
    return outcome(result, error);
}

hyb_status hyb_result_read_positions(hyb_result *result, uint64_t *positions, size_t capacity,
                                     size_t *count, hyb_error *error) {
    if (!result || !count || (capacity && !positions)) return FAIL_NULL(error);
    hyb_plan *const plan = &result->plan;
    *count = 0;
    TRY(outcome(result, error));
    plan_read_ahead(plan, false);
    plan->kernel->read_positions(plan->root, &result->position, plan->length, positions, capacity,
                                 count, &result->failure);
    return outcome(result, error);
}

hyb_status hyb_result_read_runs(hyb_result *result, hyb_run *runs, size_t capacity, size_t *count,
                                hyb_error *error) {
    if (!result || !count || (capacity && !runs)) return FAIL_NULL(error);
    hyb_plan *const plan = &result->plan;
    *count = 0;
    TRY(outcome(result, error));
    plan_read_ahead(plan, false);
    hyb_cursor_read_runs(plan->kernel, plan->root, &result->position, plan->length, runs, capacity,
                         count, &result->failure);
    return outcome(result, error);
}

hyb_status hyb_writer_append_result(hyb_writer *writer, hyb_result *result, uint64_t most,
                                    hyb_error *error) {
    if (!writer || !result) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, result->info.length, error));
    if (result->failure.status != HYB_OK) return hyb_writer_fail(writer, &result->failure, error);
    TRY(hyb_writer_append_run(writer, 0, result->position, error));
    if (pass_over(result, &most, writer, &result->failure) != HYB_OK)
        return hyb_writer_fail(writer, &result->failure, error);
    TRY(hyb_writer_append_run(writer, 0, result->info.length - result->position, error));
    if (!result->binding.extent.known) writer->unknown_end = writer->length;
    return HYB_OK;
}
