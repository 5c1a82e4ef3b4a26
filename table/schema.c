#include "table/schema.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "table/ordered.h"
#include "util/grow.h"

const char *hyb_column_kind_name(hyb_column_kind kind) {
    return kind == HYB_COLUMN_CATEGORY ? "category" : kind == HYB_COLUMN_LIST ? "list" : "ordered";
}

void hyb_schema_free(hyb_schema *schema) {
    hyb_dictionary_free(&schema->keys);
    free(schema->columns);
}

hyb_schema_column *hyb_schema_next(const hyb_schema *schema, const hyb_schema_column *previous) {
    for (size_t i = previous ? (size_t)(previous - schema->columns) + 1 : 0; i < schema->keys.count;
         i++)
        if (schema->columns[i].exists) return &schema->columns[i];
    return NULL;
}

hyb_schema_column *hyb_schema_find(const hyb_schema *schema, field key) {
    const uint32_t number = dictionary_find(&schema->keys, key);
    return number != NO_KEY && schema->columns[number].exists ? &schema->columns[number] : NULL;
}

hyb_schema_column *hyb_schema_owner(const hyb_schema *schema, const char *name) {
    hyb_schema_column *owner = NULL;
    for (size_t size = schema->keys.count ? strlen(name) : 0; size && !owner; size--)
        if (!name[size] || name[size - 1] == '/')
            owner = hyb_schema_find(schema, (field){name, size});
    return owner;
}

hyb_schema_column *hyb_schema_put(hyb_schema *schema, field key, hyb_column_kind kind,
                                  uint64_t rows) {
    assert(key.size <= MOST_KEY_BYTES);
    const uint32_t count = schema->keys.count;
    uint32_t number = dictionary_find(&schema->keys, key);
    hyb_schema_column *const grown =
        grown_to(schema->columns, &schema->room, (size_t)count + (number == NO_KEY), sizeof *grown);
    if (!grown) return NULL;
    schema->columns = grown;
    if (number == NO_KEY && !hyb_dictionary_add(&schema->keys, key)) return NULL;
    if (number == NO_KEY) number = count;
    hyb_schema_column *const column = &schema->columns[number];
    *column = (hyb_schema_column){.kind = kind, .rows = rows, .exists = true, .unsaved = true};
    memcpy(column->key, key.start, key.size);
    return column;
}

hyb_status hyb_next_value(hyb_snapshot *snapshot, const hyb_schema *schema, const char *prefix,
                          hyb_brief *entry, hyb_error *error) {
    const hyb_schema_column *owner = NULL;
    do TRY(hyb_next_entry(snapshot, prefix, entry, error));
    while ((owner = hyb_schema_owner(schema, entry->name)) && strlen(owner->key) > strlen(prefix));
    return HYB_OK;
}

/* ---- Reading the records ---- */

/* One of an unknown kind is a later release's, and is passed over. */
static hyb_status take_record(hyb_snapshot *snapshot, const hyb_member *member, void *schema,
                              bool *stop, hyb_error *error) {
    (void)stop;
    hyb_whole_entry record;
    hyb_member_describe(member, &record);
    const char *const key = record.name + SCHEMA_PREFIX_SIZE;
    const char *const kind_name = tag_value(record.tags, record.entry.tag_count, COLUMN_TAG);
    const char *const format = tag_value(record.tags, record.entry.tag_count, FORMAT_TAG);
    for (hyb_column_kind kind = 0; *key && kind_name && kind <= HYB_COLUMN_ORDERED; kind++) {
        if (strcmp(kind_name, hyb_column_kind_name(kind)) != 0) continue;
        hyb_schema_column *const column =
            hyb_schema_put(schema, text_field(key), kind, record.entry.length);
        if (!column) return FAIL_MEMORY(error, snapshot->catalog->path);
        column->exists = is_prefix_key(key) == (kind != HYB_COLUMN_ORDERED);
        column->unsaved = !column->exists;
        if (format && strlen(format) <= HYB_MAX_FORMAT)
            memcpy(column->format, format, strlen(format));
    }
    return HYB_OK;
}

hyb_status hyb_schema_read(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error) {
    return hyb_members_visit(snapshot, SCHEMA_PREFIX, take_record, schema, error);
}

/* Damage is left for whoever reads the column, so that it can still be replaced. */
static hyb_status confirm_ordered(hyb_snapshot *snapshot, hyb_schema_column *column,
                                  hyb_error *error) {
    hyb_index *index = NULL;
    hyb_ordered stored;
    hyb_error cause;
    hyb_status status = hyb_snapshot_get(snapshot, column->key, 0, &index, &cause);
    if (status == HYB_OK) status = hyb_ordered_open(index, &stored, &cause);
    hyb_close(index);
    if (status == HYB_OK) column->rows = stored.rows;
    column->exists = status != HYB_ERROR_KIND && status != HYB_ERROR_NOT_FOUND;
    return status == HYB_ERROR_IO || status == HYB_ERROR_MEMORY ? pass_on(&cause, error) : HYB_OK;
}

static hyb_status confirm_values(hyb_snapshot *snapshot, hyb_schema_column *column,
                                 hyb_error *error) {
    hyb_brief value = {0};
    if (!column->rows) return HYB_OK;
    do TRY(hyb_next_entry(snapshot, column->key, &value, error));
    while (*value.name && value.length != column->rows);
    column->exists = *value.name;
    return HYB_OK;
}

hyb_status hyb_schema_prune(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error) {
    if (snapshot->catalog->backend->has_complete_schema(snapshot)) return HYB_OK;
    FOR_EACH_COLUMN(column, schema) {
        const uint64_t recorded = column->rows;
        TRY((column->kind == HYB_COLUMN_ORDERED ? confirm_ordered : confirm_values)(snapshot,
                                                                                    column, error));
        column->unsaved = !column->exists || column->rows != recorded;
    }
    return HYB_OK;
}

hyb_status hyb_schema_load(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error) {
    TRY(hyb_schema_read(snapshot, schema, error));
    return hyb_schema_prune(snapshot, schema, error);
}

/* ---- The public calls ---- */

hyb_status hyb_snapshot_columns(hyb_snapshot *snapshot,
                                bool (*visit)(const hyb_column *, uint64_t, void *), void *context,
                                hyb_error *error) {
    if (!snapshot || !visit) return FAIL_NULL(error);
    hyb_schema schema = {0};
    const hyb_status status = hyb_schema_load(snapshot, &schema, error);
    FOR_EACH_COLUMN(column, &schema) {
        char name[HYB_MAX_NAME + 1] = "";
        memcpy(name, column->key, name_in_key(column->key).size);
        if (status != HYB_OK || !visit(&(hyb_column){name, column->kind}, column->rows, context))
            break;
    }
    hyb_schema_free(&schema);
    return status;
}

hyb_status hyb_snapshot_column_format(hyb_snapshot *snapshot, const hyb_column *column,
                                      char format[HYB_MAX_FORMAT + 1], hyb_error *error) {
    if (!snapshot || !column || !column->name || !format) return FAIL_NULL(error);
    char key[HYB_MAX_NAME + 1];
    snprintf(key, sizeof key, "%s%s", column->name, column->kind == HYB_COLUMN_ORDERED ? "" : "/");
    hyb_schema schema = {0};
    const hyb_status status = hyb_schema_read(snapshot, &schema, error);
    const hyb_schema_column *const found = hyb_schema_find(&schema, text_field(key));
    snprintf(format, HYB_MAX_FORMAT + 1, "%s", found ? found->format : "");
    hyb_schema_free(&schema);
    return status;
}
