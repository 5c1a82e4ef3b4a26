/* A caller's nodes, turned into the steps that the parser makes of text. They are gone through
 * twice: first to count, so that a limit is met before anything is allocated. */
#include <stdlib.h>

#include "query/binding.h"

typedef struct {
    hyb_binding *binding; /* NULL while counting */
    size_t steps, indexes;
    uint32_t deepest;
    uint64_t whole; /* the root's length, once it has been counted */
} translation;

static void add_step(translation *t, hyb_step step) {
    if (t->binding) push_step(&t->binding->expression, step);
    t->steps++;
}

static void add_index(translation *t, const hyb_index *index) {
    if (t->binding) t->binding->indexes[t->indexes] = index;
    t->indexes++;
}

/* How many operands the set that was added last gives to a join. */
static size_t take_operands(const translation *t, hyb_operation operation, bool negated) {
    if (!t->binding) return 1;
    last_step(&t->binding->expression)->negated ^= negated;
    return take_operands_for(&t->binding->expression, operation);
}

static void add_join(translation *t, hyb_operation operation, size_t count) {
    if (count > 1)
        add_step(t, (hyb_step){.kind = STEP_JOIN, .operation = operation, .count = count});
}

/* A step's complement reaches to the end of the whole, so a shorter node's has to be cut off. */
static void end_at(translation *t, uint64_t length) {
    if (length == t->whole) return;
    const size_t count = take_operands(t, HYB_AND, false);
    add_step(t, (hyb_step){.kind = STEP_ONES, .end = length});
    add_join(t, HYB_AND, count + 1);
}

static hyb_status refuse_depth(hyb_error *error) {
    return FAIL(error, HYB_ERROR_LIMIT, EXPRESSION_LABEL, "nodes nest at most %d deep",
                MOST_LEVELS);
}

static hyb_status add_result(translation *t, const hyb_result *result, uint32_t depth,
                             hyb_extent *extent, hyb_error *error) {
    const hyb_binding *const from = hyb_result_binding(result);
    if (from->part_names)
        return FAIL_MISUSE(error, EXPRESSION_LABEL, "a result with groups cannot be a node");
    if (depth + from->expression.levels > MOST_LEVELS) return refuse_depth(error);
    t->deepest = (uint32_t)max64(t->deepest, depth + from->expression.levels);
    for (size_t i = 0; i < from->expression.step_count; i++) add_step(t, from->expression.steps[i]);
    for (size_t i = 0; i < from->index_count; i++) add_index(t, from->indexes[i]);
    *extent = from->extent;
    end_at(t, extent->length);
    return HYB_OK;
}

// NOLINTBEGIN(misc-no-recursion): MOST_LEVELS bounds it
static hyb_status add_node(translation *t, const hyb_node *node, uint32_t depth, hyb_extent *extent,
                           hyb_error *error);

static hyb_status add_at_least(translation *t, const hyb_at_least *of, uint32_t depth,
                               hyb_extent *extent, hyb_error *error) {
    if (!of->nodes || !of->count)
        return FAIL_MISUSE(error, EXPRESSION_LABEL, "\"at least\" needs one or more operands");
    *extent = (hyb_extent){0};
    for (size_t i = 0; i < of->count; i++) {
        hyb_extent own;
        TRY(add_node(t, &of->nodes[i], depth + 1, &own, error));
        *extent = longer_extent(*extent, own);
    }
    add_step(t, (hyb_step){.kind = STEP_AT_LEAST, .count = of->count, .least = of->least});
    if (!of->least) end_at(t, extent->length);
    return HYB_OK;
}

static hyb_status add_node(translation *t, const hyb_node *node, uint32_t depth, hyb_extent *extent,
                           hyb_error *error) {
    if (depth > MOST_LEVELS) return refuse_depth(error);
    if (t->indexes >= MOST_INDEXES || t->steps >= 8 * (size_t)MOST_INDEXES)
        return FAIL(error, HYB_ERROR_LIMIT, EXPRESSION_LABEL, "it exceeds the limit of %d indexes",
                    MOST_INDEXES);
    if ((uint32_t)node->kind > HYB_NODE_AT_LEAST)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, EXPRESSION_LABEL,
                    "a node of kind %d needs a newer hybmap", (int)node->kind);
    if (!node->of) return FAIL_MISUSE(error, EXPRESSION_LABEL, "a node points to NULL");
    t->deepest = (uint32_t)max64(t->deepest, depth);
    if (node->kind == HYB_NODE_RESULT) return add_result(t, node->of, depth, extent, error);
    if (node->kind == HYB_NODE_AT_LEAST) return add_at_least(t, node->of, depth, extent, error);
    if (node->kind == HYB_NODE_INDEX) {
        TRY(require_bitvector(node->of, error));
        add_step(t, (hyb_step){.kind = STEP_NAME, .count = 1});
        add_index(t, node->of);
        *extent = extent_of_all((const hyb_index *[]){node->of}, 1);
        return HYB_OK;
    }
    const bool complement = node->kind == HYB_NODE_NOT, subtracts = node->kind == HYB_NODE_ANDNOT;
    if (complement ? node->count != 1 : node->count == 0)
        return FAIL_MISUSE(error, EXPRESSION_LABEL, "a node cannot have %zu operands", node->count);
    const hyb_operation operation = complement || subtracts ? HYB_AND : (hyb_operation)node->kind;
    size_t count = 0;
    *extent = (hyb_extent){0};
    for (size_t i = 0; i < node->count; i++) {
        hyb_extent own;
        TRY(add_node(t, (const hyb_node *)node->of + i, depth + 1, &own, error));
        count += take_operands(t, operation, complement || (subtracts && i > 0));
        *extent = longer_extent(*extent, own);
    }
    add_join(t, operation, count);
    if (complement && extent->known) end_at(t, extent->length);
    return HYB_OK;
}
// NOLINTEND(misc-no-recursion)

hyb_status hyb_bind_node(hyb_binding *binding, const hyb_node *root, hyb_error *error) {
    translation counted = {.whole = HYB_NONE}, taken = {.binding = binding};
    TRY(add_node(&counted, root, 0, &binding->least, error));
    taken.whole = binding->least.length;
    binding->expression.steps = calloc(counted.steps + 1, sizeof(hyb_step));
    binding->expression.levels = counted.deepest;
    binding->indexes = malloc((counted.indexes + 1) * sizeof(hyb_index *));
    binding->part_count = 1;
    if (!binding->expression.steps || !binding->indexes)
        return FAIL_MEMORY(error, EXPRESSION_LABEL);
    TRY(add_node(&taken, root, 0, &binding->least, error));
    binding->index_count = taken.indexes;
    return HYB_OK;
}
