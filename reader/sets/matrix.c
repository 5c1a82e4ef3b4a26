/* hyb_count_pairs. The shorter side becomes the rows, and both are cut into tiles, so that memory
 * is bounded. */
#include "reader/sets/matrix.h"

#include "reader/pool.h"
#include "reader/sets/plan.h"

enum {
    WIDEST_WINDOW = 1 << 20,
    PROBE_COST = 32 /* looking up one position costs about as much as decoding this many */
};

typedef struct {
    const hyb_index *const *indexes;
    size_t count, stride; /* between its counts */
} side;

typedef struct {
    side rows, columns;
    uint64_t *counts;
    uint64_t row_ones, row_length;
} tile;

/* A column that is far larger than all the rows together is not decoded, but looked up. */
static bool is_probed(const tile *t, const hyb_index *column) {
    return column->entries / PROBE_COST > t->row_ones;
}

static hyb_status probe_column(void *context, hyb_task *task, hyb_error *error) {
    const tile *const t = context;
    const hyb_index *const column = t->columns.indexes[task->number];
    for (size_t i = 0; is_probed(t, column) && i < t->rows.count; i++)
        TRY(column->sets->count_common(
            t->rows.indexes[i], column,
            &t->counts[i * t->rows.stride + task->number * t->columns.stride], error));
    return HYB_OK;
}

static bool add_input(hyb_plan *plan, hyb_matrix *m, const hyb_index *index, size_t offset) {
    const size_t i = m->rows + m->columns;
    m->inputs[i] = (hyb_matrix_input){hyb_plan_leaf(plan, index, false),
                                      index->count[1] > plan->length >> LISTED_SHIFT, offset};
    m->zeros_until[i] = 0;
    return m->inputs[i].cursor;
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
    m->rows = m->columns = 0;
    m->counts = t->counts;
    m->length = plan->length;
    bool has_room = true;
    for (; has_room && m->rows < t->rows.count; m->rows++)
        has_room = add_input(plan, m, t->rows.indexes[m->rows], m->rows * t->rows.stride);
    for (size_t j = 0; has_room && j < t->columns.count; j++) {
        if (is_probed(t, t->columns.indexes[j])) continue;
        has_room = add_input(plan, m, t->columns.indexes[j], j * t->columns.stride);
        m->columns++;
    }
    if (!has_room || !take_buffers(plan, m, t->row_ones)) return FAIL_MEMORY(error, SET_LABEL);
    cursor_start(&m->cursor, plan->kernel->advance_matrix, UINT64_MAX, t->row_ones);
    plan->root = &m->cursor;
    plan_read_ahead(plan, true);
    return plan->kernel->count(plan->root, 0, plan->length, &(uint64_t){0}, error);
}

static hyb_status count_tile(tile *t, hyb_error *error) {
    size_t probed = 0;
    for (size_t i = 0; i < t->rows.count; i++) {
        t->row_ones += min64(t->rows.indexes[i]->count[1], UINT64_MAX / MATRIX_ROWS);
        t->row_length = max64(t->row_length, t->rows.indexes[i]->length);
    }
    for (size_t j = 0; j < t->columns.count; j++) probed += is_probed(t, t->columns.indexes[j]);
    if (probed) TRY(hyb_pool_run(t->columns.count, probe_column, t, error));
    if (probed == t->columns.count) return HYB_OK;
    hyb_plan plan;
    hyb_plan_start(&plan, t->rows.indexes[0]->sets, t->row_length);
    const hyb_status status = count_in_windows(&plan, t, error);
    hyb_plan_free(&plan);
    return status;
}

static side part_of(side whole, size_t first, size_t most) {
    return (side){whole.indexes + first, (size_t)min64(whole.count - first, most), whole.stride};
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
    const side given[] = {{rows, row_count, column_count}, {columns, column_count, 1}};
    const side few = given[row_count > column_count], many = given[row_count <= column_count];
    for (size_t i = 0; i < few.count; i += MATRIX_ROWS)
        for (size_t j = 0; j < many.count; j += MATRIX_COLUMNS) {
            tile t = {part_of(few, i, MATRIX_ROWS), part_of(many, j, MATRIX_COLUMNS),
                      .counts = counts + i * few.stride + j * many.stride};
            TRY(count_tile(&t, error));
        }
    return HYB_OK;
}
