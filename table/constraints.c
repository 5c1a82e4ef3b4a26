#include "table/constraints.h"

#include <stdio.h>
#include <stdlib.h>

static void drop(hyb_schema_column *column) {
    column->exists = false;
    column->unsaved = true;
}

void hyb_note_edit(hyb_table_changes *changes, const char *name) {
    hyb_schema_column *const owner = hyb_schema_owner(&changes->schema, name);
    if (owner) owner->edited = true;
}

static hyb_status settle_ordered(hyb_table_changes *changes, hyb_schema_column *column,
                                 hyb_error *error) {
    hyb_error cause;
    uint64_t rows = column->rows;
    const hyb_status status =
        hyb_verify_ordered_entry(view_of(changes), column->key, &rows, &cause);
    if (status == HYB_ERROR_NOT_FOUND || status == HYB_ERROR_KIND) drop(column);
    if (rows != column->rows) column->origin = ++changes->origin;
    column->rows = rows;
    column->unsaved = true;
    return status == HYB_OK || !column->exists ? HYB_OK : pass_on(&cause, error);
}

hyb_status hyb_settle_column(hyb_table_changes *changes, hyb_schema_column *column,
                             hyb_error *error) {
    hyb_brief first = {0};
    if (!column->edited) return HYB_OK;
    if (column->kind == HYB_COLUMN_ORDERED) return settle_ordered(changes, column, error);
    TRY(hyb_next_value(view_of(changes), &changes->schema, column->key, &first, error));
    if (*first.name)
        return hyb_require_whole(view_of(changes), &changes->schema, column->key, column->kind,
                                 column->rows, error);
    if (column->rows) drop(column);
    return HYB_OK;
}

/* ---- Making room for a column ---- */

hyb_status hyb_check_column_key(const char *label, const char *key, hyb_error *error) {
    if (strlen(key) > MOST_KEY_BYTES)
        return FAIL(error, HYB_ERROR_LIMIT, label, "a column's name has at most %d bytes: %.60s...",
                    MOST_KEY_BYTES - is_prefix_key(key), key);
    return refuse_reserved(label, key, error);
}

hyb_status hyb_admit_column(hyb_table_changes *changes, const char *key, unsigned flags,
                            hyb_error *error) {
    TRY(hyb_check_column_key(changes->path, key, error));
    if (!is_prefix_key(key)) return hyb_transaction_admit(changes->transaction, key, flags, error);
    hyb_brief first = {0};
    TRY(hyb_check_name(changes->transaction->catalog, key, error));
    if (flags & HYB_CATALOG_REPLACE) return HYB_OK;
    TRY(hyb_next_entry(view_of(changes), key, &first, error));
    return *first.name ? fail_name_taken(changes->transaction->catalog, first.name, error) : HYB_OK;
}

static hyb_status remove_if_present(hyb_transaction *transaction, const char *name,
                                    hyb_error *error) {
    hyb_row row;
    TRY(look_up(transaction, span_of(name), &row, error));
    if (!row.value.bytes) return HYB_OK;
    return hyb_entry_remove(transaction, name, error);
}

hyb_status hyb_clear_key(hyb_table_changes *changes, const char *key, hyb_error *error) {
    hyb_schema_column *const column = hyb_schema_find(&changes->schema, text_field(key));
    if (!is_prefix_key(key)) {
        hyb_note_edit(changes, key);
        TRY(remove_if_present(changes->transaction, key, error));
    }
    for (hyb_brief value = {0}; is_prefix_key(key);) {
        TRY(hyb_unless_cancelled(changes->path, error));
        TRY(hyb_next_value(view_of(changes), &changes->schema, key, &value, error));
        if (!*value.name) break;
        hyb_note_edit(changes, value.name);
        TRY(hyb_entry_remove(changes->transaction, value.name, error));
    }
    if (column) drop(column);
    return HYB_OK;
}

hyb_status hyb_clear_column(hyb_table_changes *changes, const char *key, hyb_error *error) {
    char other[HYB_MAX_NAME + 2];
    snprintf(other, sizeof other, "%.*s%s", (int)name_in_key(key).size, key,
             is_prefix_key(key) ? "" : "/");
    TRY(hyb_clear_key(changes, key, error));
    return hyb_schema_find(&changes->schema, text_field(other)) &&
                   is_prefix_key(other) != is_prefix_key(key)
               ? hyb_clear_key(changes, other, error)
               : HYB_OK;
}

/* A writer that is unfinished may yet put an entry among the column's. */
hyb_status hyb_define_column(hyb_table_changes *changes, const char *key, hyb_schema_column like,
                             hyb_error *error) {
    hyb_schema_column *const column =
        hyb_schema_put(&changes->schema, text_field(key), like.kind, like.rows);
    if (!column) return FAIL_MEMORY(error, changes->path);
    memcpy(column->format, like.format, sizeof like.format);
    column->origin = like.origin;
    column->edited = like.edited || changes->transaction->writers;
    return HYB_OK;
}

hyb_status hyb_transaction_clear_group(hyb_transaction *transaction, const char *prefix,
                                       unsigned flags, hyb_error *error) {
    if (!transaction || !prefix) return FAIL_NULL(error);
    hyb_table_changes *changes = NULL;
    TRY(hyb_table_changes_of(transaction, &changes, error));
    if (!is_prefix_key(prefix) || flags & ~HYB_CATALOG_REPLACE)
        return FAIL_MISUSE(
            error, changes->path,
            "a group's prefix must end in a slash, and the only flag is HYB_CATALOG_REPLACE");
    TRY(hyb_admit_column(changes, prefix, flags, error));
    hyb_error failure;
    return fail_transaction_unless(hyb_clear_key(changes, prefix, &failure), changes, &failure,
                                   error);
}

/* ---- Committing ---- */

/* Earlier releases let columns differ in their rows. So those that a transaction leaves alone, or
 * restores together, are not compared with each other. */
static hyb_status require_equal_rows(const hyb_table_changes *changes, hyb_error *error) {
    FOR_EACH_COLUMN(column, &changes->schema) {
        const hyb_schema_column *rival = NULL;
        bool agrees = !column->origin;
        for (const hyb_schema_column *other = NULL;
             !agrees && (other = hyb_schema_next(&changes->schema, other));) {
            if (other->origin >= column->origin) continue;
            rival = other;
            agrees = other->rows == column->rows;
        }
        if (rival && !agrees)
            return FAIL_MISUSE(
                error, changes->path,
                "the column %.*s would have %" PRIu64 " rows, but %.*s has %" PRIu64
                "; a catalog holds one table, so replace or remove the columns that differ",
                COLUMN_NAME(column), column->rows, COLUMN_NAME(rival), rival->rows);
    }
    return HYB_OK;
}

static hyb_status save(hyb_transaction *transaction, const hyb_schema_column *column,
                       hyb_error *error) {
    const hyb_tag tags[] = {{COLUMN_TAG, hyb_column_kind_name(column->kind)},
                            {FORMAT_TAG, column->format}};
    char name[HYB_MAX_NAME + 1];
    hyb_writer *writer = NULL;
    snprintf(name, sizeof name, SCHEMA_PREFIX "%s", column->key);
    if (!column->exists) return remove_if_present(transaction, name, error);
    TRY(hyb_entry_create_writer(transaction, name, tags, *column->format ? 2 : 1,
                                HYB_CATALOG_REPLACE, NULL, &writer, error));
    const hyb_status status = hyb_writer_append_run(writer, 0, column->rows, error);
    if (status == HYB_OK) return hyb_writer_finish(writer, error);
    hyb_writer_abort(writer);
    return status;
}

static hyb_status before_commit(hyb_transaction *transaction, hyb_error *error) {
    hyb_table_changes *const changes = (hyb_table_changes *)transaction->constraints;
    const hyb_schema *const schema = &changes->schema;
    FOR_EACH_COLUMN(column, schema) TRY(hyb_settle_column(changes, column, error));
    TRY(require_equal_rows(changes, error));
    for (uint32_t i = 0; i < schema->keys.count; i++)
        if (schema->columns[i].unsaved) TRY(save(transaction, &schema->columns[i], error));
    return changes->damage.status != HYB_OK ||
                   transaction->catalog->backend->has_complete_schema(view_of(changes))
               ? HYB_OK
               : transaction->destination->mark_schema_complete(transaction, error);
}

static void release(hyb_constraints *self) {
    hyb_schema_free(&((hyb_table_changes *)self)->schema);
    free(self);
}

/* A damaged record must not stand in the way of its own removal. */
hyb_status hyb_table_changes_of(hyb_transaction *transaction, hyb_table_changes **out,
                                hyb_error *error) {
    TRY(hyb_transaction_outcome(transaction, error));
    if ((*out = (hyb_table_changes *)transaction->constraints)) return HYB_OK;
    hyb_table_changes *const changes = malloc(sizeof *changes);
    if (!changes) return FAIL_MEMORY(error, transaction->catalog->path);
    *changes = (hyb_table_changes){
        {before_commit, release}, transaction, .path = transaction->catalog->path};
    hyb_error cause;
    const hyb_status status = hyb_schema_migrate(view_of(changes), &changes->schema, &cause);
    if (status == HYB_ERROR_DAMAGED || status == HYB_ERROR_UNSUPPORTED) {
        changes->damage = cause;
    } else if (status != HYB_OK) {
        release(&changes->constraints);
        return pass_on(&cause, error);
    }
    transaction->constraints = &(*out = changes)->constraints;
    return HYB_OK;
}
