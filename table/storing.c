/* Putting a table into a transaction. To append, each index is written again, as its old bits and
 * then its new rows. */
#include <assert.h>

#include "table/constraints.h"
#include "table/table.h"
#include "writer/writer.h"

typedef struct {
    hyb_table_changes *changes;
    hyb_table *table;
    const hyb_tag *tags;
    size_t tag_count;
    unsigned flags;
    hyb_writer_options options;
    uint64_t old_rows, rows; /* the first is 0 unless they are appended to */
} storing;

#define FOR_EACH_GIVEN(column, s)                                                                  \
    for (table_column * (column) = (s)->table->columns;                                            \
         (column) < (s)->table->columns + (s)->table->keys.count; (column)++)

static hyb_schema_column *stored_as(const storing *s, const table_column *column) {
    return hyb_schema_find(&s->changes->schema, text_field(column->key));
}

/* ---- Whether the rows can be appended ---- */

static hyb_status match_ordered(const storing *s, table_column *column, hyb_error *error) {
    hyb_index *index = NULL;
    hyb_ordered stored;
    TRY(hyb_snapshot_get(view_of(s->changes), column->key, 0, &index, error));
    const hyb_status status = hyb_ordered_open(index, &stored, error);
    hyb_close(index);
    TRY(status);
    if (stored.rows != s->old_rows)
        return FAIL_DAMAGED(error, s->changes->path,
                            "the column %.*s has a different number of rows from its schema",
                            COLUMN_NAME(column));
    if (hyb_type_join(&column->slicer->type, stored.type)) return HYB_OK;
    return FAIL_MISUSE(
        error, s->changes->path, "cannot append %s to the column %.*s, which holds %s",
        hyb_type_name(column->slicer->type), COLUMN_NAME(column), hyb_type_name(stored.type));
}

static hyb_status match_column(const storing *s, table_column *column, hyb_error *error) {
    const hyb_schema_column *const old = stored_as(s, column);
    if (!old)
        return FAIL_MISUSE(error, s->changes->path,
                           "cannot append: the table has no %s column %.*s",
                           column->slicer ? "ordered" : "category or list", COLUMN_NAME(column));
    if (column->slicer) return match_ordered(s, column, error);
    if (column->undecided && old->kind != column->kind)
        return hyb_table_decide(s->table, column, old->kind);
    if (old->kind == column->kind) return HYB_OK;
    hyb_brief first = {0}; /* A category of only missing values may turn out to be a list. */
    TRY(hyb_next_value(view_of(s->changes), &s->changes->schema, column->key, &first, error));
    if (column->kind == HYB_COLUMN_LIST && strcmp(first.name, column->key) == 0 &&
        first.ones == old->rows)
        return HYB_OK;
    return FAIL_MISUSE(
        error, s->changes->path, "cannot append a %s to the column %.*s, which is a %s",
        hyb_column_kind_name(column->kind), COLUMN_NAME(column), hyb_column_kind_name(old->kind));
}

/* Indexes that were added one by one become a column, if they are whole and rows are appended to
 * them. Migration also leaves a list or a lone constant column of an earlier release to this. */
static hyb_status adopt(const storing *s, const table_column *column, hyb_error *error) {
    hyb_table_changes *const changes = s->changes;
    hyb_brief first = {0};
    if (column->slicer || hyb_schema_owner(&changes->schema, column->key)) return HYB_OK;
    TRY(hyb_next_value(view_of(changes), &changes->schema, column->key, &first, error));
    if (!*first.name) return HYB_OK;
    TRY(hyb_require_whole(view_of(changes), &changes->schema, column->key, column->kind,
                          first.length, error));
    return hyb_define_column(changes, column->key,
                             (hyb_schema_column){.kind = column->kind,
                                                 .rows = first.length,
                                                 .origin = ++changes->origin},
                             error);
}

/* Leaves old_rows at 0 if there is no table yet, or one with no rows. */
static hyb_status check_append(storing *s, hyb_error *error) {
    const hyb_schema *const schema = &s->changes->schema;
    FOR_EACH_GIVEN(column, s) {
        TRY(hyb_admit_column(s->changes, column->key, HYB_CATALOG_REPLACE, error));
        TRY(adopt(s, column, error));
    }
    FOR_EACH_COLUMN(old, schema) TRY(hyb_settle_column(s->changes, old, error));
    const hyb_schema_column *const first = hyb_schema_next(schema, NULL);
    FOR_EACH_COLUMN(old, schema) {
        if (old->rows != first->rows)
            return FAIL_MISUSE(error, s->changes->path,
                               "cannot append: %.*s has %" PRIu64 " rows, and %.*s has %" PRIu64,
                               COLUMN_NAME(first), first->rows, COLUMN_NAME(old), old->rows);
        s->old_rows = old->rows;
    }
    FOR_EACH_GIVEN(column, s) {
        if (s->old_rows)
            TRY(match_column(s, column, error));
        else if (!stored_as(s, column))
            TRY(hyb_admit_column(s->changes, column->key, 0, error));
    }
    FOR_EACH_COLUMN(old, schema)
    if (dictionary_find(&s->table->keys, text_field(old->key)) == NO_KEY)
        return FAIL_MISUSE(error, s->changes->path,
                           "cannot append: the table's %s column %.*s must be given too",
                           hyb_column_kind_name(old->kind), COLUMN_NAME(old));
    return s->rows <= HYB_MAX_LENGTH - min64(s->old_rows, HYB_MAX_LENGTH)
               ? HYB_OK
               : FAIL(error, HYB_ERROR_LIMIT, s->changes->path, "a table has at most 2^63 rows");
}

/* ---- Writing entries ---- */

/* What an entry that is appended to gives to its successor. */
typedef struct {
    hyb_index *index; /* NULL if there is none */
    hyb_tag tags[MAX_TAGS];
    size_t tag_count;
    uint8_t text[MAX_TAG_BYTES];
    const char *name;
} old_entry;

static hyb_status open_old(hyb_snapshot *snapshot, const hyb_member *member, void *context,
                           bool *stop, hyb_error *error) {
    old_entry *const old = context;
    const hyb_span tags = member->record.tags;
    *stop = true;
    if (compare_spans(member->name, span_of(old->name)) != 0) return HYB_OK;
    hyb_tags_parse((hyb_span){memcpy(old->text, tags.bytes, tags.size), tags.size}, old->tags,
                   &old->tag_count);
    return hyb_member_open(snapshot, member, 0, &old->index, error);
}

typedef hyb_status entry_filler(storing *s, table_column *column, const hyb_index *old,
                                hyb_writer *writer, hyb_error *error);

static hyb_status write_entry(storing *s, table_column *column, const char *name,
                              entry_filler *fill, hyb_error *error) {
    old_entry old;
    old.index = NULL;
    old.tag_count = 0;
    old.name = name;
    hyb_writer *writer = NULL;
    if (s->old_rows) TRY(hyb_members_visit(view_of(s->changes), name, open_old, &old, error));
    hyb_status status =
        hyb_entry_create_writer(s->changes->transaction, name, s->tag_count ? s->tags : old.tags,
                                s->tag_count ? s->tag_count : old.tag_count, HYB_CATALOG_REPLACE,
                                &s->options, &writer, error);
    if (status == HYB_OK && old.index && !column->slicer && hyb_length(old.index) != s->old_rows)
        status = FAIL_MISUSE(error, s->changes->path,
                             "cannot append: %.60s does not have the column's %" PRIu64 " rows",
                             name, s->old_rows);
    if (status == HYB_OK) status = fill(s, column, old.index, writer, error);
    hyb_close(old.index);
    if (status == HYB_OK) return hyb_writer_finish(writer, error);
    hyb_writer_abort(writer);
    return status;
}

static hyb_status pad_to(hyb_writer *writer, uint64_t length, hyb_error *error) {
    return hyb_writer_append_run(writer, 0, length - hyb_writer_length(writer), error);
}

static hyb_status fill_unchanged(storing *s, table_column *column, const hyb_index *old,
                                 hyb_writer *writer, hyb_error *error) {
    (void)column;
    if (old) TRY(hyb_writer_append_combined(writer, HYB_OR, &old, 1, error));
    return pad_to(writer, s->old_rows + s->rows, error);
}

static hyb_status fill_value(storing *s, table_column *column, const hyb_index *old,
                             hyb_writer *writer, hyb_error *error) {
    if (old) TRY(hyb_writer_append_combined(writer, HYB_OR, &old, 1, error));
    TRY(pad_to(writer, s->old_rows, error));
    TRY(hyb_writer_append_sorted(writer, s->table->rows, error));
    return fill_unchanged(s, column, NULL, writer, error);
}

static hyb_status fill_ordered(storing *s, table_column *column, const hyb_index *old,
                               hyb_writer *writer, hyb_error *error) {
    (void)s;
    hyb_ordered stored;
    if (old) TRY(hyb_ordered_open(old, &stored, error));
    return hyb_slicer_write(column->slicer, old ? &stored : NULL, writer, error);
}

static hyb_status write_values(storing *s, hyb_error *error) {
    for (;;) {
        const char *name = NULL;
        TRY(hyb_sorter_peek(s->table->rows, &name, error));
        if (!name) return HYB_OK;
        const hyb_schema_column *const owner = hyb_schema_owner(&s->changes->schema, name);
        assert(owner);
        const uint32_t number = dictionary_find(&s->table->keys, text_field(owner->key));
        if (number == NO_KEY || owner->kind == HYB_COLUMN_ORDERED)
            return FAIL(
                error, HYB_ERROR_EXISTS, s->changes->path,
                "the value %s would be mistaken for a value of the column %.*s; rename that column",
                name, COLUMN_NAME(owner));
        TRY(write_entry(s, &s->table->columns[number], name, fill_value, error));
    }
}

/* Those that none of the new rows has. */
static hyb_status lengthen_values(storing *s, table_column *column, hyb_error *error) {
    for (hyb_brief entry = {0};;) {
        TRY(hyb_next_value(view_of(s->changes), &s->changes->schema, column->key, &entry, error));
        if (!*entry.name) return HYB_OK;
        if (entry.length != s->old_rows + s->rows)
            TRY(write_entry(s, column, entry.name, fill_unchanged, error));
    }
}

/* An append keeps the format that the column was first imported with. */
static hyb_status define(const storing *s, const table_column *column, hyb_error *error) {
    const hyb_schema_column *const old = stored_as(s, column);
    hyb_schema_column new = {
        .kind = column->kind, .rows = s->old_rows + s->rows, .origin = s->changes->origin};
    memcpy(new.format, old && *old->format ? old->format : column->format, sizeof new.format);
    return hyb_define_column(s->changes, column->key, new, error);
}

static hyb_status write_table(storing *s, hyb_error *error) {
    FOR_EACH_GIVEN(column, s) {
        if (column->undecided && hyb_table_decide(s->table, column, HYB_COLUMN_CATEGORY) != HYB_OK)
            return pass_on(&s->table->failure, error);
        const hyb_schema_column *const old = stored_as(s, column);
        if (s->old_rows && old->kind != column->kind)
            TRY(hyb_entry_remove(s->changes->transaction, column->key, error));
        column->has_values |= s->old_rows && old->kind == column->kind;
        if (s->flags == HYB_CATALOG_REPLACE) TRY(hyb_clear_column(s->changes, column->key, error));
    }
    s->changes->origin++;
    FOR_EACH_GIVEN(column, s) TRY(define(s, column, error));
    TRY(write_values(s, error));
    FOR_EACH_GIVEN(column, s) {
        if (column->slicer)
            TRY(write_entry(s, column, column->key, fill_ordered, error));
        else if (s->old_rows && column->has_values)
            TRY(lengthen_values(s, column, error));
        else if (s->rows && !column->has_values) /* lists that are all empty still have a length */
            TRY(write_entry(s, column, column->key, fill_unchanged, error));
    }
    return HYB_OK;
}

/* ---- The call ---- */

static hyb_status check(storing *s, const hyb_writer_options *options, hyb_error *error) {
    const hyb_writer_options for_speed = {sizeof for_speed, .optimize = HYB_OPTIMIZE_SPEED};
    const table_column *const first = s->table->columns;
    const char *const path = s->changes->path;
    uint8_t room[MAX_TAG_BYTES];
    size_t size = 0;
    if (s->changes->damage.status != HYB_OK) return pass_on(&s->changes->damage, error);
    const char *const fault = hyb_tags_encode(s->tags, s->tag_count, room, &size);
    if (fault) return FAIL_MISUSE(error, path, "%s", fault);
    if (s->flags && s->flags != HYB_CATALOG_REPLACE && s->flags != HYB_CATALOG_APPEND)
        return FAIL_MISUSE(error, path, "the flags ask both to replace and to append");
    if (!s->table->keys.count) return FAIL_MISUSE(error, path, "the table has no column");
    TRY(hyb_writer_resolve_options(options ? options : &for_speed, path, &s->options, error));
    s->options.struct_size = sizeof s->options;
    s->rows = first->rows;
    FOR_EACH_GIVEN(column, s) {
        if (column->rows != s->rows)
            return FAIL_MISUSE(error, path,
                               "the column %.*s has %" PRIu64 " rows, and %.*s has %" PRIu64,
                               COLUMN_NAME(first), s->rows, COLUMN_NAME(column), column->rows);
        if (s->flags != HYB_CATALOG_APPEND)
            TRY(hyb_admit_column(s->changes, column->key, s->flags, error));
    }
    return s->flags == HYB_CATALOG_APPEND ? check_append(s, error) : HYB_OK;
}

hyb_status hyb_transaction_add_table(hyb_transaction *transaction, hyb_table *table,
                                     const hyb_tag *tags, size_t tag_count, unsigned flags,
                                     const hyb_writer_options *options, hyb_error *warning,
                                     hyb_error *error) {
    if (warning) *warning = (hyb_error){0};
    if (!transaction || !table) return FAIL_NULL(error);
    storing s = {NULL, table, tags, tag_count, .flags = flags};
    TRY(hyb_table_changes_of(transaction, &s.changes, error));
    if (table->failure.status != HYB_OK) return pass_on(&table->failure, error);
    hyb_error cause;
    hyb_status status = check(&s, options, error);
    if (status == HYB_OK && (s.rows || !s.old_rows))
        status = fail_transaction_unless(write_table(&s, &cause), s.changes, &cause, error);
    hyb_report(&table->failure, HYB_ERROR_MISUSE, TABLE_LABEL, "it has been added");
    return status;
}
