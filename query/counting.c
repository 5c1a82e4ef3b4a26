/* Counting by one column or two. The values are opened a batch at a time, and are the sides of a
 * matrix of counts. A filter is computed once. */
#include <stdio.h>
#include <stdlib.h>

#include "query/binding.h"
#include "reader/pool.h"
#include "reader/sets/matrix.h"
#include "table/schema.h"
#include "util/grow.h"

/* The values of one column. */
typedef struct values {
    hyb_snapshot *snapshot;
    unsigned flags;
    char prefix[HYB_MAX_NAME + 1];
    hyb_schema schema;
    bool needs_indexes; /* else their records are enough */
    hyb_status (*take_batch)(struct values *batch, bool *stop, hyb_error *error);
    struct counting *counting;

    size_t count, most;
    hyb_member *members;
    hyb_index *indexes[MATRIX_COLUMNS];
} values;

/* A count of a cross table, which waits until its row is complete. */
typedef struct {
    uint64_t count;
    size_t row, name; /* the offset of its column's value among the names */
} cell;

typedef struct counting {
    values sides[2];
    const hyb_index *filter; /* or NULL for all rows */
    bool (*visit)(const char *value, uint64_t count, void *context);
    hyb_cell_visitor *visit_cell;
    void *context;

    const hyb_index *rows[MATRIX_ROWS];
    uint64_t *counts;
    cell *cells;
    char *names;
    size_t cell_count, cell_room, names_size, names_room;
} counting;

/* A label ends in the name. */
static const char *name_of(const hyb_member *member) {
    return member->label + strlen(member->label) - member->name.size;
}

static const char *value_of(const values *v, size_t i) {
    return name_of(&v->members[i]) + strlen(v->prefix);
}

static hyb_status open_value(void *context, hyb_task *task, hyb_error *error) {
    values *const v = context;
    const hyb_member *const member = &v->members[task->number];
    if (!v->needs_indexes && member->record.kind == HYB_KIND_BITVECTOR) return HYB_OK;
    TRY(hyb_index_cache_take(v->snapshot, member, v->flags, &v->indexes[task->number], error));
    return require_bitvector(v->indexes[task->number], error);
}

static hyb_status finish_batch(values *v, bool *stop, hyb_error *error) {
    memset(v->indexes, 0, sizeof v->indexes);
    hyb_status status = hyb_pool_run(v->count, open_value, v, error);
    if (status == HYB_OK && v->count) status = v->take_batch(v, stop, error);
    while (v->count) hyb_index_cache_return(v->snapshot->catalog->cache, v->indexes[--v->count]);
    return status;
}

static hyb_status take_value(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                             bool *stop, hyb_error *error) {
    values *const v = context;
    (void)snapshot;
    const hyb_schema_column *const owner = hyb_schema_owner(&v->schema, name_of(member));
    if (!owner || strlen(owner->key) <= strlen(v->prefix)) v->members[v->count++] = *member;
    return v->count == v->most ? finish_batch(v, stop, error) : HYB_OK;
}

static hyb_status visit_batches(values *v, hyb_error *error) {
    TRY(hyb_members_visit(v->snapshot, v->prefix, take_value, v, error));
    return finish_batch(v, &(bool){false}, error);
}

/* Only the columns at or below the prefix bear on the count. */
static hyb_status load_columns(values *v, hyb_error *error) {
    TRY(hyb_schema_read(v->snapshot, &v->schema, error));
    FOR_EACH_COLUMN(column, &v->schema)
    column->exists = strncmp(column->key, v->prefix, strlen(v->prefix) - 1) == 0;
    return hyb_schema_prune(v->snapshot, &v->schema, error);
}

static hyb_status require_values(values *v, hyb_error *error) {
    hyb_snapshot *const snapshot = v->snapshot;
    const char *const prefix = v->prefix;
    const field name = name_in_key(prefix);
    hyb_brief first = {0};
    TRY(hyb_next_entry(snapshot, prefix, &first, error));
    TRY(load_columns(v, error));
    if (*first.name || hyb_schema_find(&v->schema, text_field(prefix))) return HYB_OK;
    const hyb_schema_column *const found = hyb_schema_find(&v->schema, name);
    if (found && found->kind != HYB_COLUMN_ORDERED)
        return FAIL_MISUSE(error, snapshot->catalog->path,
                           "to count by %.*s, write its name without the slash",
                           COLUMN_NAME(found));
    if (found)
        return FAIL_MISUSE(error, snapshot->catalog->path,
                           "%.*s is an ordered column; to count by its values, import it as a "
                           "category too",
                           SHOWN(name));
    const hyb_scope scope = {.label = snapshot->catalog->path, .snapshot = snapshot};
    return hyb_scope_refuse_column(&scope, prefix, error);
}

/* The caller frees the bytes, after closing the index. */
static hyb_status compute(const hyb_node *rows, void **bytes, hyb_index **out, hyb_error *error) {
    const hyb_writer_options options = {sizeof options, .compact = 1,
                                        .optimize = HYB_OPTIMIZE_SPEED};
    hyb_result *result = NULL;
    hyb_writer *writer = NULL;
    size_t size = 0;
    TRY(hyb_evaluate_node(rows, &result, error));
    hyb_status status = hyb_writer_create_memory(bytes, &size, &options, &writer, error);
    if (status == HYB_OK) status = hyb_writer_append_result(writer, result, HYB_NONE, error);
    hyb_result_close(result);
    if (status != HYB_OK) hyb_writer_abort(writer);
    TRY(status);
    TRY(hyb_writer_finish(writer, error));
    return hyb_open_memory(*bytes, size, HYB_OPEN_UNCHECKED, out, error);
}

/* ---- One column ---- */

static hyb_status count_batch(values *v, bool *stop, hyb_error *error) {
    const counting *const c = v->counting;
    uint64_t counts[MATRIX_COLUMNS];
    if (c->filter)
        TRY(hyb_count_pairs(&c->filter, 1, (const hyb_index *const *)v->indexes, v->count, counts,
                            error));
    for (size_t i = 0; i < v->count && !*stop; i++) {
        const uint64_t count = c->filter ? counts[i] : v->members[i].record.ones;
        *stop = count && !c->visit(value_of(v, i), count, c->context);
    }
    return HYB_OK;
}

/* ---- Two columns: each batch of the first meets every batch of the second ---- */

static bool make_room(counting *c, size_t cells, size_t name_size) {
    cell *const more = grown_to(c->cells, &c->cell_room, c->cell_count + cells, sizeof *more);
    char *const names = grown_to(c->names, &c->names_room, c->names_size + name_size, 1);
    if (more) c->cells = more;
    if (names) c->names = names;
    return more && names;
}

static hyb_status gather_cells(values *v, bool *stop, hyb_error *error) {
    counting *const c = v->counting;
    const size_t rows = c->sides[0].count;
    (void)stop;
    TRY(hyb_count_pairs((const hyb_index *const *)v->indexes, v->count, c->rows, rows, c->counts,
                        error));
    for (size_t i = 0; i < v->count; i++) {
        const size_t size = strlen(value_of(v, i)) + 1, before = c->cell_count;
        if (!make_room(c, rows, size)) return FAIL_MEMORY(error, v->snapshot->catalog->path);
        for (size_t row = 0; row < rows; row++)
            if (c->counts[i * rows + row])
                c->cells[c->cell_count++] = (cell){c->counts[i * rows + row], row, c->names_size};
        memcpy(c->names + c->names_size, value_of(v, i), size);
        c->names_size += c->cell_count > before ? size : 0;
    }
    return HYB_OK;
}

static int by_row_and_name(const void *a, const void *b) {
    const cell *const x = a, *const y = b;
    return x->row != y->row ? (x->row > y->row) - (x->row < y->row)
                            : (x->name > y->name) - (x->name < y->name);
}

static hyb_status cross_batch(values *v, bool *stop, hyb_error *error) {
    counting *const c = v->counting;
    void *bytes[MATRIX_ROWS] = {0};
    hyb_index *filtered[MATRIX_ROWS] = {0};
    hyb_status status = HYB_OK;
    for (size_t i = 0; i < v->count && status == HYB_OK; i++) {
        const hyb_node both[] = {{HYB_NODE_INDEX, v->indexes[i], 0},
                                 {HYB_NODE_INDEX, c->filter, 0}};
        if (c->filter)
            status = compute(&(hyb_node){HYB_NODE_AND, both, 2}, &bytes[i], &filtered[i], error);
        c->rows[i] = c->filter ? filtered[i] : v->indexes[i];
    }
    c->cell_count = c->names_size = 0;
    if (status == HYB_OK) status = visit_batches(&c->sides[1], error);
    for (size_t i = 0; i < v->count; i++) {
        hyb_close(filtered[i]);
        free(bytes[i]);
    }
    TRY(status);
    if (c->cell_count) qsort(c->cells, c->cell_count, sizeof *c->cells, by_row_and_name);
    for (size_t i = 0; i < c->cell_count && !*stop; i++)
        *stop = !c->visit_cell(value_of(v, c->cells[i].row), c->names + c->cells[i].name,
                               c->cells[i].count, c->context);
    return HYB_OK;
}

/* ---- Either ---- */

static hyb_status start_side(values *v, const char *column, hyb_error *error) {
    const char *const path = v->snapshot->catalog->path;
    if (snprintf(v->prefix, sizeof v->prefix, "%s/", column) > HYB_MAX_NAME)
        return FAIL(error, HYB_ERROR_LIMIT, path, "a column's name has fewer than %d bytes",
                    HYB_MAX_NAME);
    v->members = malloc(v->most * sizeof *v->members);
    return v->members ? require_values(v, error) : FAIL_MEMORY(error, path);
}

static hyb_status check_filter(const values *v, const hyb_index *filter, hyb_error *error) {
    const hyb_schema_column *const column = hyb_schema_find(&v->schema, text_field(v->prefix));
    TRY(require_bitvector(filter, error));
    return column && filter->length > column->rows
               ? fail_longer_than_column(v->snapshot->catalog->path, column->key, column->rows,
                                         filter->length, error)
               : HYB_OK;
}

static hyb_status count_by(counting *c, hyb_snapshot *snapshot, const char *const *columns,
                           const hyb_node *rows, unsigned flags, hyb_error *error) {
    const size_t sides = c->visit_cell ? 2 : 1;
    void *bytes = NULL;
    hyb_index *computed = NULL;
    hyb_status status = HYB_OK;
    for (size_t i = 0; i < sides && status == HYB_OK; i++) {
        const bool are_rows = i + 1 < sides;
        c->sides[i] = (values){.snapshot = snapshot,
                               .flags = flags,
                               .needs_indexes = rows || sides == 2,
                               .take_batch = are_rows ? cross_batch
                                             : i      ? gather_cells
                                                      : count_batch,
                               .counting = c,
                               .most = are_rows ? MATRIX_ROWS : MATRIX_COLUMNS};
        status = start_side(&c->sides[i], columns[i], error);
    }
    const bool ready = !rows || (rows->kind == HYB_NODE_INDEX && rows->of);
    if (status == HYB_OK && !ready) status = compute(rows, &bytes, &computed, error);
    c->filter = rows && ready ? rows->of : computed;
    for (size_t i = 0; i < sides && status == HYB_OK && c->filter; i++)
        status = check_filter(&c->sides[i], c->filter, error);
    if (status == HYB_OK) status = visit_batches(&c->sides[0], error);
    for (size_t i = 0; i < sides; i++) {
        free(c->sides[i].members);
        hyb_schema_free(&c->sides[i].schema);
    }
    hyb_close(computed);
    free(bytes);
    return status;
}

hyb_status hyb_snapshot_count_by(hyb_snapshot *snapshot, const char *column, const hyb_node *rows,
                                 unsigned flags, bool (*visit)(const char *, uint64_t, void *),
                                 void *context, hyb_error *error) {
    if (!snapshot || !column || !visit) return FAIL_NULL(error);
    counting c = {.visit = visit, .context = context};
    return count_by(&c, snapshot, &column, rows, flags, error);
}

hyb_status hyb_snapshot_cross_table(hyb_snapshot *snapshot, const char *first, const char *second,
                                    const hyb_node *rows, unsigned flags, hyb_cell_visitor *visit,
                                    void *context, hyb_error *error) {
    if (!snapshot || !first || !second || !visit) return FAIL_NULL(error);
    counting c = {.visit_cell = visit,
                  .context = context,
                  .counts = malloc(sizeof(uint64_t) * MATRIX_ROWS * MATRIX_COLUMNS)};
    const hyb_status status =
        c.counts ? count_by(&c, snapshot, (const char *[]){first, second}, rows, flags, error)
                 : FAIL_MEMORY(error, snapshot->catalog->path);
    free(c.counts);
    free(c.cells);
    free(c.names);
    return status;
}
