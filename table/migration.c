/* Release 1.1 kept no schema, and 1.2 dropped a column from it on a rename or a partial copy. Such
 * columns are found here by their entries, once, and recorded from then on. */
#include "table/schema.h"

typedef struct {
    hyb_snapshot *snapshot;
    hyb_schema *schema;
    bool has_records;
} search;

static bool has_column_of(const hyb_schema *schema, uint64_t rows) {
    FOR_EACH_COLUMN(column, schema)
    if (column->rows == rows) return true;
    return false;
}

/* Beside a recorded table, only what has its rows can be another of its columns. */
static hyb_status record(const search *s, const char *key, hyb_column_kind kind, uint64_t rows,
                         hyb_error *error) {
    if (s->has_records && !has_column_of(s->schema, rows)) return HYB_OK;
    return hyb_schema_put(s->schema, text_field(key), kind, rows)
               ? HYB_OK
               : FAIL_MEMORY(error, s->snapshot->catalog->path);
}

static bool is_verdict(hyb_status status) {
    return status == HYB_ERROR_MISUSE || status == HYB_ERROR_KIND || status == HYB_ERROR_DAMAGED ||
           status == HYB_ERROR_UNSUPPORTED;
}

static hyb_status try_ordered(const search *s, const char *name, hyb_error *error) {
    uint64_t rows = 0;
    hyb_error cause;
    if (strlen(name) > MOST_KEY_BYTES || is_prefix_key(name) ||
        hyb_schema_find(s->schema, text_field(name)))
        return HYB_OK;
    const hyb_status status = hyb_verify_ordered_entry(s->snapshot, name, &rows, &cause);
    if (status == HYB_OK) return record(s, name, HYB_COLUMN_ORDERED, rows, error);
    return is_verdict(status) ? HYB_OK : pass_on(&cause, error);
}

/* A single index of all ones may as well be a chromosome that a BED file covers. So it counts only
 * beside another column of its length. */
static hyb_status try_category(const search *s, const char *key, hyb_error *error) {
    hyb_brief first = {0};
    hyb_error cause;
    TRY(hyb_next_value(s->snapshot, s->schema, key, &first, error));
    if (!*first.name || first.is_sequence || hyb_schema_owner(s->schema, key) ||
        (first.ones == first.length && !has_column_of(s->schema, first.length)))
        return HYB_OK;
    const hyb_status status =
        hyb_require_whole(s->snapshot, s->schema, key, HYB_COLUMN_CATEGORY, first.length, &cause);
    if (status == HYB_OK) return record(s, key, HYB_COLUMN_CATEGORY, first.length, error);
    return is_verdict(status) ? HYB_OK : pass_on(&cause, error);
}

/* Tries each prefix at the first name that has it, so a short one comes before those below it. That
 * makes url/ the column, where url/http:/ would be whole too. */
static hyb_status try_all(const search *s, hyb_error *error) {
    for (hyb_brief entry = {0}, before = {0};; before = entry) {
        TRY(hyb_next_entry(s->snapshot, "", &entry, error));
        if (!*entry.name) return HYB_OK;
        if (starts_with(span_of(entry.name), span_of(SCHEMA_PREFIX))) continue;
        if (entry.kind == HYB_KIND_ARRAY) TRY(try_ordered(s, entry.name, error));
        char key[MOST_KEY_BYTES + 1] = "";
        for (size_t size = 1; size <= MOST_KEY_BYTES && entry.name[size - 1]; size++) {
            key[size - 1] = entry.name[size - 1];
            if (key[size - 1] == '/' && strncmp(key, before.name, size) != 0)
                TRY(try_category(s, key, error));
        }
    }
}

/* A column that is found can make another whole, as price/unit does price, so this repeats. */
hyb_status hyb_schema_migrate(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error) {
    TRY(hyb_schema_load(snapshot, schema, error));
    if (snapshot->catalog->backend->has_complete_schema(snapshot)) return HYB_OK;
    const search s = {snapshot, schema, hyb_schema_next(schema, NULL) != NULL};
    for (uint32_t known = NO_KEY; known != schema->keys.count;) {
        known = schema->keys.count;
        TRY(try_all(&s, error));
    }
    return HYB_OK;
}
