/* hyb_count_pairs. The shorter side becomes the rows, and both are cut into tiles, so that memory
 * is bounded. */
#include "reader/sets/matrix.h"

#include "reader/pool.h"
#include "reader/sets/plan.h"

enum {
    WIDEST_WINDOW = 1 << 20,
    PROBE_COST = 32, /* looking up one position costs about as much as decoding this many */
    CALL_COST = 64   /* and so does starting on a pair */
};

typedef struct {
    const hyb_index *const *indexes;
    size_t count, stride; /* between its counts */
    bool *is_paired;      /* in a tile: whether an input is counted one pair at a time */
} side;

typedef struct {
    side rows, columns;
    uint64_t *counts;
} tile;

/* An input that is far larger than nearly all of the other side is not decoded, but looked up. A
 * window costs about twice as much for each entry as a pair does, but it
 * reads a packed or remote index in fewer waits. */
static bool suits_pairs(const hyb_index *input, const side *other) {
    const uint64_t most =
        input->image.source->layer->fetch ? entries_of(input) : 2 * entries_of(input);
    uint64_t cost = 0;
    for (size_t i = 0; i < other->count && cost < most; i++) {
        const uint64_t entries = entries_of(other->indexes[i]);
        if (!other->is_paired[i])
            cost += CALL_COST + min64(PROBE_COST * entries, entries_of(input) + entries);
    }
    return cost < most;
}

static hyb_status probe_column(void *context, hyb_task *task, hyb_error *error) {
    const tile *const t = context;
    const hyb_index *const column = t->columns.indexes[task->number];
    for (size_t i = 0; t->columns.is_paired[task->number] && i < t->rows.count; i++)
        if (!t->rows.is_paired[i])
            TRY(column->sets->count_common(
                t->rows.indexes[i], column,
                &t->counts[i * t->rows.stride + task->number * t->columns.stride], error));
    return HYB_OK;
}

/* Counts the columns that are looked up, and says whether any other is left. */
static hyb_status probe_columns(tile t, bool *is_any_left, hyb_error *error) {
    size_t probed = 0;
    for (size_t j = 0; j < t.columns.count; j++)
        probed += t.columns.is_paired[j] = suits_pairs(t.columns.indexes[j], &t.rows);
    *is_any_left = probed < t.columns.count;
    return probed ? hyb_pool_run(t.columns.count, probe_column, &t, error) : HYB_OK;
}

/* Adds the inputs of a side that are not looked up, and counts them in *count. */
static bool add_inputs(hyb_plan *plan, hyb_matrix *m, const side *own, size_t *count) {
    for (size_t j = 0; j < own->count; j++) {
        const hyb_index *const index = own->indexes[j];
        if (own->is_paired[j]) continue;
        const size_t i = m->rows + m->columns;
        m->inputs[i] =
            (hyb_matrix_input){hyb_plan_leaf(plan, index, false),
                               index->count[1] > plan->length >> LISTED_SHIFT, j * own->stride};
        m->zeros_until[i] = 0;
        if (!m->inputs[i].cursor) return false;
        ++*count;
    }
    return true;
}

/* Rows whose ones all fit in one list need no words, and no more room than a single row. */
static bool take_buffers(hyb_plan *plan, hyb_matrix *m, uint64_t row_ones) {
    const bool are_tiny = row_ones < WIDEST_WINDOW >> LISTED_SHIFT && m->length >= WIDEST_WINDOW;
    const uint64_t rows = are_tiny ? 1 : m->rows;
    const uint64_t bits = min64(MATRIX_BITS >> bit_width(rows - 1), WIDEST_WINDOW);
    m->window_bits = UINT64_C(1) << bit_width(min64(m->length | (BLOCK_BITS - 1), bits - 1));
    const uint64_t most_listed = m->window_bits >> LISTED_SHIFT;
    m->words = hyb_plan_take(plan, (rows + 1) * m->window_bits / 8);
    m->listed = hyb_plan_take(plan, rows * most_listed * sizeof *m->listed);
    m->chains = hyb_plan_take(plan, sizeof *m->chains << MOST_HASH_BITS);
    m->positions = hyb_plan_take(plan, most_listed * sizeof *m->positions);
    return m->words && m->listed && m->chains && m->positions;
}

static hyb_status count_in_windows(hyb_plan *plan, const tile *t, hyb_error *error) {
    hyb_matrix *const m = hyb_plan_take(plan, sizeof *m);
    if (!m) return FAIL_MEMORY(error, SET_LABEL);
    uint64_t row_ones = 0;
    for (size_t i = 0; i < t->rows.count; i++) {
        const hyb_index *const row = t->rows.indexes[i];
        if (t->rows.is_paired[i]) continue;
        row_ones += min64(row->count[1], UINT64_MAX / MATRIX_ROWS);
        plan->length = max64(plan->length, row->length);
    }
    m->rows = m->columns = 0;
    m->counts = t->counts;
    m->length = plan->length;
    if (!add_inputs(plan, m, &t->rows, &m->rows) ||
        !add_inputs(plan, m, &t->columns, &m->columns) || !take_buffers(plan, m, row_ones))
        return FAIL_MEMORY(error, SET_LABEL);
    cursor_start(&m->cursor, plan->kernel->advance_matrix, UINT64_MAX, row_ones);
    plan->root = &m->cursor;
    plan_read_ahead(plan, true);
    return plan->kernel->count(plan->root, 0, plan->length, &(uint64_t){0}, error);
}

static hyb_status count_tile(const tile *t, hyb_error *error) {
    bool has_columns = false, has_rows = true;
    TRY(probe_columns(*t, &has_columns, error));
    if (has_columns && t->rows.count > 1)
        TRY(probe_columns((tile){t->columns, t->rows, t->counts}, &has_rows, error));
    if (!has_columns || !has_rows) return HYB_OK;
    hyb_plan plan;
    hyb_plan_start(&plan, t->rows.indexes[0]->sets, 0);
    const hyb_status status = count_in_windows(&plan, t, error);
    hyb_plan_free(&plan);
    return status;
}

static side part_of(side whole, size_t first, size_t most, bool *flags) {
    return (side){whole.indexes + first, (size_t)min64(whole.count - first, most), whole.stride,
                  flags};
}

hyb_status hyb_count_pairs(const hyb_index *const *rows, size_t row_count,
                           const hyb_index *const *columns, size_t column_count, uint64_t *counts,
                           hyb_error *error) {
    if (!row_count || !column_count) return HYB_OK;
    if (!counts) return FAIL_NULL(error);
    if (row_count > SIZE_MAX / sizeof *counts / column_count)
        return FAIL(error, HYB_ERROR_LIMIT, SET_LABEL, "%zu by %zu counts do not fit in memory",
                    row_count, column_count);
    TRY(hyb_check_combination(HYB_AND, rows, row_count, &(uint64_t){0}, error));
    TRY(hyb_check_combination(HYB_AND, columns, column_count, &(uint64_t){0}, error));
    memset(counts, 0, row_count * column_count * sizeof *counts);
    const side given[] = {{rows, row_count, column_count, NULL}, {columns, column_count, 1, NULL}};
    const side few = given[row_count > column_count], many = given[row_count <= column_count];
    for (size_t i = 0; i < few.count; i += MATRIX_ROWS)
        for (size_t j = 0; j < many.count; j += MATRIX_COLUMNS) {
            bool flags[MATRIX_ROWS + MATRIX_COLUMNS] = {0};
            const tile t = {part_of(few, i, MATRIX_ROWS, flags),
                            part_of(many, j, MATRIX_COLUMNS, flags + MATRIX_ROWS),
                            .counts = counts + i * few.stride + j * many.stride};
            TRY(count_tile(&t, error));
        }
    return HYB_OK;
}
