/* The schema: the one record of which columns a catalog's table has. Each column has an entry under
 * SCHEMA_PREFIX, which listings leave out. See spec/table.md. */
#ifndef HYB_TABLE_SCHEMA_H
#define HYB_TABLE_SCHEMA_H

#include "catalog/catalog.h"
#include "util/dictionary.h"

enum { MOST_KEY_BYTES = HYB_MAX_NAME - SCHEMA_PREFIX_SIZE };

typedef struct {
    /* The name of an ordered column, and NAME/ of any other. One name can have both forms. */
    char key[MOST_KEY_BYTES + 1];
    char format[HYB_MAX_FORMAT + 1];
    hyb_column_kind kind;
    uint64_t rows;
    bool exists; /* false once it has been removed, or if its record is stale */

    /* The rest is for a transaction. */
    bool unsaved;    /* its record is yet to be written or removed */
    bool edited;     /* its entries have been changed one by one, so it may not be whole */
    uint64_t origin; /* the number of the call that last gave it rows, or 0 if none has */
} hyb_schema_column;

/* Zero it, and free it even after a failure. */
typedef struct {
    hyb_dictionary keys; /* which number the columns */
    hyb_schema_column *columns;
    size_t room;
} hyb_schema;

#define FOR_EACH_COLUMN(column, schema)                                                            \
    for (hyb_schema_column * (column) = NULL; ((column) = hyb_schema_next(schema, column));)

/* For "%.*s" in a message. */
#define COLUMN_NAME(column) SHOWN(name_in_key((column)->key))

static inline bool is_prefix_key(const char *key) { return *key && key[strlen(key) - 1] == '/'; }

static inline field name_in_key(const char *key) {
    return (field){key, strlen(key) - is_prefix_key(key)};
}

static inline hyb_status fail_longer_than_column(const char *label, const char *key, uint64_t rows,
                                                 uint64_t length, hyb_error *error) {
    return FAIL_MISUSE(error, label,
                       "the column %.*s has %" PRIu64 " rows, and cannot be combined with an index "
                       "whose length is %" PRIu64,
                       SHOWN(name_in_key(key)), rows, length);
}

/* Reads the records. Unless the schema is complete some may be stale, and hyb_schema_prune drops
 * those, at the cost of a look at each column's entries. hyb_schema_load does both. */
hyb_status hyb_schema_read(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error);
hyb_status hyb_schema_prune(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error);
hyb_status hyb_schema_load(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error);
void hyb_schema_free(hyb_schema *schema);

/* These three return only columns that exist, or NULL. */
hyb_schema_column *hyb_schema_next(const hyb_schema *schema, const hyb_schema_column *previous);
hyb_schema_column *hyb_schema_find(const hyb_schema *schema, field key);

/* The column to which an entry of this name belongs: price/unit/kg is of price/unit if that is a
 * column, and else of price. */
hyb_schema_column *hyb_schema_owner(const hyb_schema *schema, const char *name);

/* Adds a column or replaces one, and may move the others. NULL if there is no memory. */
hyb_schema_column *hyb_schema_put(hyb_schema *schema, field key, hyb_column_kind kind,
                                  uint64_t rows);

/* As hyb_next_entry, but passes over the entries of other columns below the prefix. */
hyb_status hyb_next_value(hyb_snapshot *snapshot, const hyb_schema *schema, const char *prefix,
                          hyb_brief *entry, hyb_error *error);

/* "category", "list" or "ordered", as the record has it. */
const char *hyb_column_kind_name(hyb_column_kind kind);

/* ---- integrity.c ---- */

/* HYB_ERROR_KIND if the entry is no ordered column. */
hyb_status hyb_verify_ordered_entry(hyb_snapshot *snapshot, const char *name, uint64_t *rows,
                                    hyb_error *error);

/* HYB_ERROR_MISUSE unless the values below `key` are bitvectors of `rows` bits, and in a category
 * each row has exactly one. It reads a category's values once. */
hyb_status hyb_require_whole(hyb_snapshot *snapshot, const hyb_schema *schema, const char *key,
                             hyb_column_kind kind, uint64_t rows, hyb_error *error);

/* ---- migration.c ---- */

/* As hyb_schema_load. If the schema is not complete, it also finds the columns that have no record,
 * by a pass over all names. */
hyb_status hyb_schema_migrate(hyb_snapshot *snapshot, hyb_schema *schema, hyb_error *error);

#endif
