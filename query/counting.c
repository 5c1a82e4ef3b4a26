/* Counting by a column. The filter is computed once, and then meets each value's index, as the
 * tasks of a pool. */
#include <stdio.h>
#include <stdlib.h>

#include "query/binding.h"
#include "reader/pool.h"
#include "reader/sets/plan.h"
#include "table/schema.h"

/* A filter as plain words, which spares decoding it for each value. */
typedef struct {
    hyb_cursor cursor;
    const hyb_index *index; /* or NULL for all rows */
    uint64_t *words;        /* or NULL */
    uint64_t start, end;    /* of those */
} filter;

static hyb_status advance(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    enum { WORTH_SKIPPING = 1 << 13, PIECE_BITS = 1 << 16 };
    const filter *const f = (const filter *)cursor;
    (void)error;
    if (position >= f->end) return yield_uniform(cursor, 0, HYB_MAX_LENGTH);
    if (position < f->start) return yield_uniform(cursor, 0, f->start);
    const uint64_t base = block_start(position), *const words = f->words + (base - f->start) / 64;
    const uint64_t next = words[0] | words[1] | words[2] | words[3]
                              ? position
                              : min64(hyb_next1(f->index, position), f->end);
    if (next > position + WORTH_SKIPPING) return yield_uniform(cursor, 0, block_start(next));
    return yield_words(cursor, words, base, min64(base + PIECE_BITS, f->end));
}

/* Only where that takes memory in step with the index's own. */
static hyb_status expand(filter *f, hyb_error *error) {
    enum { MOST_GROWTH = 16 };
    TRY(require_bitvector(f->index, error));
    const uint64_t first = hyb_select1(f->index, 0),
                   last = hyb_select1(f->index, hyb_ones(f->index) - 1);
    if (last >= f->index->length || first > last) return HYB_OK;
    f->start = block_start(first);
    f->end = last + 1;
    const uint64_t size = (block_start(last) + BLOCK_BITS - f->start) / 8;
    if (size / MOST_GROWTH > f->index->info.bytes || size > SIZE_MAX) return HYB_OK;
    f->words = calloc((size_t)size, 1);
    return f->words ? hyb_read_bits(f->index, f->start, f->end, f->words, error) : HYB_OK;
}

static hyb_status count_in(filter f, const hyb_index *value, uint64_t *count, hyb_error *error) {
    TRY(require_bitvector(value, error));
    if (!f.words)
        return hyb_count_combined(HYB_AND, (const hyb_index *[]){value, f.index}, 2, count, error);
    hyb_plan plan; /* which needs no memory for so few */
    hyb_plan_start(&plan, value->sets, f.end);
    cursor_start(&f.cursor, advance, 0, 1);
    hyb_cursor *both[] = {&f.cursor, hyb_plan_leaf(&plan, value, false)};
    plan.root = hyb_plan_join(&plan, HYB_AND, both, 2);
    plan.root->ones = hyb_ones(f.index);
    plan_read_ahead(&plan, true);
    return plan.kernel->count(plan.root, f.start, f.end, count, error);
}

enum { VALUES_AT_ONCE = 256 };

typedef struct {
    hyb_snapshot *snapshot;
    char prefix[HYB_MAX_NAME + 1];
    hyb_schema schema;
    filter rows;
    unsigned flags;
    bool (*visit)(const char *value, uint64_t count, void *context);
    void *context;

    size_t waiting;
    hyb_member *values;
    uint64_t counts[VALUES_AT_ONCE];
} counting;

static hyb_status count_value(void *context, hyb_task *task, hyb_error *error) {
    counting *const c = context;
    const hyb_member *const member = &c->values[task->number];
    hyb_index *value = NULL;
    c->counts[task->number] = member->record.ones;
    if (!c->rows.index && member->record.kind == HYB_KIND_BITVECTOR) return HYB_OK;
    TRY(hyb_index_cache_take(c->snapshot, member, c->flags, &value, error));
    const hyb_status status = count_in(c->rows, value, &c->counts[task->number], error);
    hyb_index_cache_return(c->snapshot->catalog->cache, value);
    return status;
}

/* A label ends in the name. */
static const char *name_of(const hyb_member *member) {
    return member->label + strlen(member->label) - member->name.size;
}

static hyb_status count_waiting(counting *c, bool *stop, hyb_error *error) {
    const size_t count = c->waiting, skipped = strlen(c->prefix);
    c->waiting = 0;
    TRY(hyb_pool_run(count, count_value, c, error));
    for (size_t i = 0; i < count && !*stop; i++)
        *stop =
            c->counts[i] && !c->visit(name_of(&c->values[i]) + skipped, c->counts[i], c->context);
    return HYB_OK;
}

static hyb_status take_value(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                             bool *stop, hyb_error *error) {
    counting *const c = context;
    (void)snapshot;
    const hyb_schema_column *const owner = hyb_schema_owner(&c->schema, name_of(member));
    if (!owner || strlen(owner->key) <= strlen(c->prefix)) c->values[c->waiting++] = *member;
    return c->waiting == VALUES_AT_ONCE ? count_waiting(c, stop, error) : HYB_OK;
}

static hyb_status count_values(counting *c, hyb_error *error) {
    const hyb_schema_column *const column = hyb_schema_find(&c->schema, text_field(c->prefix));
    if (c->rows.index) TRY(expand(&c->rows, error));
    if (column && c->rows.index && c->rows.index->length > column->rows)
        return fail_longer_than_column(c->snapshot->catalog->path, column->key, column->rows,
                                       c->rows.index->length, error);
    if (!(c->values = malloc(VALUES_AT_ONCE * sizeof *c->values)))
        return FAIL_MEMORY(error, c->snapshot->catalog->path);
    TRY(hyb_members_visit(c->snapshot, c->prefix, take_value, c, error));
    return count_waiting(c, &(bool){false}, error);
}

/* Only the columns at or below the prefix bear on the count. */
static hyb_status load_columns(counting *c, hyb_error *error) {
    TRY(hyb_schema_read(c->snapshot, &c->schema, error));
    FOR_EACH_COLUMN(column, &c->schema)
    column->exists = strncmp(column->key, c->prefix, strlen(c->prefix) - 1) == 0;
    return hyb_schema_prune(c->snapshot, &c->schema, error);
}

static hyb_status require_values(counting *c, hyb_error *error) {
    hyb_snapshot *const snapshot = c->snapshot;
    const char *const prefix = c->prefix;
    const field name = name_in_key(prefix);
    hyb_brief first = {0};
    TRY(hyb_next_entry(snapshot, prefix, &first, error));
    TRY(load_columns(c, error));
    if (*first.name || hyb_schema_find(&c->schema, text_field(prefix))) return HYB_OK;
    const hyb_schema_column *const found = hyb_schema_find(&c->schema, name);
    if (found && found->kind != HYB_COLUMN_ORDERED)
        return FAIL_MISUSE(error, snapshot->catalog->path, "the column is %.*s, with no slash",
                           COLUMN_NAME(found));
    if (found)
        return FAIL_MISUSE(error, snapshot->catalog->path,
                           "%.*s is an ordered column; to count by its values, import it as a "
                           "category too",
                           SHOWN(name));
    const hyb_scope scope = {.label = snapshot->catalog->path, .snapshot = snapshot};
    return hyb_scope_refuse(&scope, &(hyb_step){.kind = STEP_GROUP, .name = prefix}, error);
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

hyb_status hyb_snapshot_count_by(hyb_snapshot *snapshot, const char *column, const hyb_node *rows,
                                 unsigned flags, bool (*visit)(const char *, uint64_t, void *),
                                 void *context, hyb_error *error) {
    if (!snapshot || !column || !visit) return FAIL_NULL(error);
    counting c = {.snapshot = snapshot, .flags = flags, .visit = visit, .context = context};
    if (snprintf(c.prefix, sizeof c.prefix, "%s/", column) > HYB_MAX_NAME)
        return FAIL(error, HYB_ERROR_LIMIT, snapshot->catalog->path,
                    "a column's name has fewer than %d bytes", HYB_MAX_NAME);
    void *bytes = NULL;
    hyb_index *computed = NULL;
    const bool ready = !rows || (rows->kind == HYB_NODE_INDEX && rows->of);
    hyb_status status = require_values(&c, error);
    if (status == HYB_OK && !ready) status = compute(rows, &bytes, &computed, error);
    c.rows.index = rows && ready ? rows->of : computed;
    if (status == HYB_OK) status = count_values(&c, error);
    free(c.values);
    hyb_schema_free(&c.schema);
    free(c.rows.words);
    hyb_close(computed);
    free(bytes);
    return status;
}
