/* The public changes to entries. Each tells the transaction's schema what it has touched, and a
 * column's name stands for the whole column. */
#include <stdio.h>

#include "table/constraints.h"
#include "table/ordered.h"

/* ---- Adding ---- */

hyb_status hyb_transaction_add(hyb_transaction *transaction, const char *name,
                               const hyb_index *index, const hyb_tag *tags, size_t tag_count,
                               unsigned flags, hyb_error *error) {
    if (!transaction || !name || !index) return FAIL_NULL(error);
    hyb_table_changes *changes = NULL;
    hyb_ordered ordered;
    hyb_error cause;
    TRY(hyb_table_changes_of(transaction, &changes, error));
    TRY(refuse_reserved(changes->path, name, error));
    const bool is_column =
        !is_prefix_key(name) && hyb_ordered_open(index, &ordered, NULL) == HYB_OK;
    if (is_column) {
        TRY(hyb_admit_column(changes, name, flags, error));
        TRY(hyb_ordered_verify(index, error));
    }
    TRY(hyb_entry_add(transaction, name, index, tags, tag_count, flags, error));
    hyb_note_edit(changes, name);
    if (!is_column) return HYB_OK;
    const hyb_schema_column column = {
        .kind = HYB_COLUMN_ORDERED, .rows = ordered.rows, .origin = ++changes->origin};
    return fail_transaction_unless(hyb_define_column(changes, name, column, &cause), changes,
                                   &cause, error);
}

hyb_status hyb_transaction_create_writer(hyb_transaction *transaction, const char *name,
                                         const hyb_tag *tags, size_t tag_count, unsigned flags,
                                         const hyb_writer_options *options, hyb_writer **out,
                                         hyb_error *error) {
    if (out) *out = NULL;
    if (!transaction || !name || !out) return FAIL_NULL(error);
    hyb_table_changes *changes = NULL;
    TRY(hyb_table_changes_of(transaction, &changes, error));
    TRY(refuse_reserved(changes->path, name, error));
    TRY(hyb_entry_create_writer(transaction, name, tags, tag_count, flags, options, out, error));
    hyb_note_edit(changes, name);
    return HYB_OK;
}

/* ---- Removing and renaming ---- */

/* The keys that a name can have, as an ordered column and as a category or a list. */
typedef struct {
    char of[2][HYB_MAX_NAME + 2];
} column_keys;

static column_keys keys_of(const char *name) {
    column_keys keys;
    snprintf(keys.of[0], sizeof keys.of[0], "%s", name);
    snprintf(keys.of[1], sizeof keys.of[1], "%s/", name);
    return keys;
}

/* What a caller's name stands for. An entry that is no column comes before a column of its name. */
typedef struct {
    column_keys keys;
    bool is_column[2];
    bool is_intact_entry;
} meaning;

static hyb_status resolve(hyb_table_changes *changes, const char *name, meaning *m,
                          hyb_error *error) {
    hyb_row row;
    TRY(hyb_check_name(changes->transaction->catalog, name, error));
    TRY(look_up(changes->transaction, span_of(name), &row, error));
    m->keys = keys_of(name);
    m->is_intact_entry = row.value.bytes && hyb_record_is_intact(row.name, row.value);
    m->is_column[0] = !is_prefix_key(name) && hyb_schema_find(&changes->schema, text_field(name));
    m->is_column[1] = (m->is_column[0] || !row.value.bytes) &&
                      hyb_schema_find(&changes->schema, text_field(m->keys.of[1]));
    return HYB_OK;
}

hyb_status hyb_transaction_remove(hyb_transaction *transaction, const char *name,
                                  hyb_error *error) {
    if (!transaction || !name) return FAIL_NULL(error);
    hyb_table_changes *changes = NULL;
    hyb_error cause;
    meaning m;
    TRY(hyb_table_changes_of(transaction, &changes, error));
    TRY(resolve(changes, name, &m, error));
    if (m.is_column[0] || m.is_column[1])
        return fail_transaction_unless(
            hyb_clear_column(changes, m.keys.of[!m.is_column[0]], &cause), changes, &cause, error);
    if (starts_with(span_of(name), span_of(SCHEMA_PREFIX)) &&
        hyb_schema_find(&changes->schema, text_field(name + SCHEMA_PREFIX_SIZE)))
        return refuse_reserved(changes->path, name, error);
    TRY(hyb_entry_remove(transaction, name, error));
    /* Nothing can be done to a column until its damaged record is gone, so that is always allowed.
     */
    if (m.is_intact_entry) hyb_note_edit(changes, name);
    return HYB_OK;
}

static hyb_status move_values(hyb_table_changes *changes, const char *key, const char *new_key,
                              hyb_error *error) {
    for (hyb_brief value = {0};;) {
        char name[2 * HYB_MAX_NAME + 2];
        TRY(hyb_unless_cancelled(changes->path, error));
        TRY(hyb_next_value(view_of(changes), &changes->schema, key, &value, error));
        if (!*value.name) return HYB_OK;
        snprintf(name, sizeof name, "%s%s", new_key, value.name + strlen(key));
        if (strcmp(hyb_schema_owner(&changes->schema, name)->key, new_key) != 0)
            return FAIL(error, HYB_ERROR_EXISTS, changes->path,
                        "%.100s would be mistaken for a value of another column", name);
        TRY(hyb_entry_rename(changes->transaction, value.name, name, 0, error));
    }
}

static hyb_status move_column(hyb_table_changes *changes, const meaning *from,
                              const column_keys *to, unsigned flags, hyb_error *error) {
    for (size_t form = 0; form < 2; form++)
        if (from->is_column[form] && flags) TRY(hyb_clear_column(changes, to->of[form], error));
    for (size_t form = 0; form < 2; form++) {
        const char *const key = from->keys.of[form];
        if (!from->is_column[form]) continue;
        TRY(hyb_define_column(changes, to->of[form],
                              *hyb_schema_find(&changes->schema, text_field(key)), error));
        TRY(form ? move_values(changes, key, to->of[form], error)
                 : hyb_entry_rename(changes->transaction, key, to->of[form], 0, error));
        TRY(hyb_clear_key(changes, key, error));
    }
    return HYB_OK;
}

static hyb_status rename_column(hyb_table_changes *changes, const meaning *from,
                                const char *new_name, unsigned flags, hyb_error *error) {
    const column_keys to = keys_of(new_name);
    hyb_error cause;
    TRY(hyb_transaction_admit(changes->transaction, new_name, flags, error));
    if (is_prefix_key(new_name) || starts_with(span_of(new_name), span_of(from->keys.of[1])))
        return FAIL_MISUSE(error, changes->path,
                           "\"%.60s\" cannot be the new name of the column %.60s", new_name,
                           from->keys.of[0]);
    if (!flags && hyb_schema_find(&changes->schema, text_field(to.of[1])))
        return fail_name_taken(changes->transaction->catalog, new_name, error);
    for (size_t form = 0; form < 2; form++)
        if (from->is_column[form]) TRY(hyb_admit_column(changes, to.of[form], flags, error));
    return fail_transaction_unless(move_column(changes, from, &to, flags, &cause), changes, &cause,
                                   error);
}

hyb_status hyb_transaction_rename(hyb_transaction *transaction, const char *name,
                                  const char *new_name, unsigned flags, hyb_error *error) {
    if (!transaction || !name || !new_name) return FAIL_NULL(error);
    hyb_table_changes *changes = NULL;
    meaning m;
    TRY(hyb_table_changes_of(transaction, &changes, error));
    TRY(refuse_reserved(changes->path, name, error));
    TRY(refuse_reserved(changes->path, new_name, error));
    TRY(resolve(changes, name, &m, error));
    if (m.is_column[0] || m.is_column[1])
        return strcmp(name, new_name) == 0 ? HYB_OK
                                           : rename_column(changes, &m, new_name, flags, error);
    TRY(hyb_entry_rename(transaction, name, new_name, flags, error));
    hyb_note_edit(changes, name);
    hyb_note_edit(changes, new_name);
    return HYB_OK;
}

/* ---- Importing ---- */

typedef struct {
    hyb_table_changes *changes;
    hyb_schema source; /* its columns that the prefix selects whole */
    unsigned flags;
} importing;

static hyb_status import_member(hyb_snapshot *from, const hyb_member *member, void *context,
                                bool *stop, hyb_error *error) {
    (void)stop;
    const importing *const i = context;
    hyb_whole_entry whole;
    hyb_member_describe(member, &whole);
    if (is_in_schema(&whole.entry)) { /* the commit writes those of the kinds that it knows */
        const field key = text_field(whole.name + SCHEMA_PREFIX_SIZE);
        if (dictionary_find(&i->source.keys, key) != NO_KEY ||
            hyb_schema_find(&i->changes->schema, key))
            return HYB_OK;
    }
    const hyb_schema_column *const own = hyb_schema_owner(&i->source, whole.name),
                                   *const new = hyb_schema_owner(&i->changes->schema, whole.name);
    if (!own || strcmp(own->key, new->key) != 0) hyb_note_edit(i->changes, whole.name);
    if (own && strcmp(own->key, new->key) != 0)
        return FAIL(error, HYB_ERROR_EXISTS, member->label,
                    "would be mistaken for a value of the column %.*s", COLUMN_NAME(new));
    return hyb_entry_copy(i->changes->transaction, from, member, whole.name, i->flags, error);
}

static hyb_status import(importing *i, hyb_snapshot *from, const char *prefix, hyb_error *error) {
    hyb_table_changes *const changes = i->changes;
    TRY(hyb_require_prefix(from, prefix, error));
    TRY(hyb_schema_migrate(from, &i->source, error));
    FOR_EACH_COLUMN(column, &i->source) {
        column->exists = starts_with(span_of(column->key), span_of(prefix));
        if (!column->exists) continue;
        TRY(hyb_admit_column(changes, column->key, i->flags, error));
        if (column->kind == HYB_COLUMN_ORDERED)
            TRY(hyb_verify_ordered_entry(from, column->key, &column->rows, error));
        if (i->flags) TRY(hyb_clear_column(changes, column->key, error));
    }
    changes->origin++;
    FOR_EACH_COLUMN(column, &i->source) {
        column->origin = changes->origin;
        TRY(hyb_define_column(changes, column->key, *column, error));
    }
    return hyb_members_visit(from, prefix, import_member, i, error);
}

hyb_status hyb_transaction_import(hyb_transaction *transaction, hyb_snapshot *from,
                                  const char *prefix, unsigned flags, hyb_error *error) {
    if (!transaction || !from) return FAIL_NULL(error);
    importing i = {.flags = flags};
    hyb_error cause;
    TRY(hyb_table_changes_of(transaction, &i.changes, error));
    const hyb_status status = import(&i, from, prefix ? prefix : "", &cause);
    hyb_schema_free(&i.source);
    return fail_transaction_unless(status, i.changes, &cause, error);
}
