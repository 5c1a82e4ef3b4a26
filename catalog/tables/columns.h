/* What a catalog knows of its table. Each column has an entry in the register, which listings pass
 * over. See spec/table.md. */
#ifndef HYB_CATALOG_TABLES_COLUMNS_H
#define HYB_CATALOG_TABLES_COLUMNS_H

#include "catalog/catalog.h"
#include "catalog/tables/dictionary.h"

#define REGISTER_PREFIX ".hybmap/"
#define COLUMN_TAG "hybmap.column"

enum { NO_COLUMN = HYB_COLUMN_ORDERED + 1, REGISTER_PREFIX_SIZE = sizeof REGISTER_PREFIX - 1 };

/* The values of COLUMN_TAG. */
extern const char *const hyb_column_kinds[NO_COLUMN];

static inline bool is_in_register(const hyb_entry *entry) {
    return strncmp(entry->name, REGISTER_PREFIX, REGISTER_PREFIX_SIZE) == 0 &&
           tag_value(entry->tags, entry->tag_count, COLUMN_TAG);
}

/* An entry's facts, which outlast a change. Zeros stand before the first. */
typedef struct {
    char name[HYB_MAX_NAME + 1]; /* empty after the last */
    uint64_t length, ones;
    uint32_t kind;   /* a hyb_kind */
    uint32_t column; /* its kind, if this is in the register; or NO_COLUMN */
} hyb_brief;

/* Moves on to the next entry whose name starts with the prefix. */
hyb_status hyb_next_entry(hyb_snapshot *snapshot, const char *prefix, hyb_brief *entry,
                          hyb_error *error);

/* A column goes by its key: the name of an ordered one, and NAME/ of any other. */
static inline const char *key_of_column(const hyb_brief *column) {
    return column->name + REGISTER_PREFIX_SIZE;
}

/* The same as hyb_next_entry, for the columns whose keys start with a prefix. A column's length is
 * its number of rows. One whose entries have been removed or replaced is passed over. */
hyb_status hyb_next_column(hyb_snapshot *snapshot, const char *prefix, hyb_brief *column,
                           hyb_error *error);

/* The name is empty if there is none. The first finds even one whose entries are gone. */
hyb_status hyb_find_in_register(hyb_snapshot *snapshot, field key, hyb_brief *column,
                                hyb_error *error);
hyb_status hyb_find_column(hyb_snapshot *snapshot, field key, hyb_brief *column, hyb_error *error);

/* The same for the column of which a name would be a value. */
hyb_status hyb_column_around(hyb_snapshot *snapshot, const char *name, hyb_brief *column,
                             hyb_error *error);

/* Whether a name is that of the record of a column that is gone. */
hyb_status hyb_is_stale_record(hyb_snapshot *snapshot, const char *name, bool *stale,
                               hyb_error *error);

/* The columns below price/, such as price/unit, whose entries are not its own. */
hyb_status hyb_find_inner_columns(hyb_snapshot *snapshot, const char *prefix, hyb_dictionary *keys,
                                  hyb_error *error);
bool hyb_is_of_inner_column(const hyb_dictionary *keys, const char *name);

/* The same as hyb_next_entry, for the entries that are of none of those. */
hyb_status hyb_next_value(hyb_snapshot *snapshot, const char *prefix, const hyb_dictionary *inner,
                          hyb_brief *entry, hyb_error *error);

#endif
