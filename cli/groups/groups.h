/* Rows with a key become one index per key, named GROUP/KEY. All input is first sorted under those
 * names, and only then is the catalog made or locked; so bad input changes nothing. */
#ifndef HYB_CLI_GROUPS_GROUPS_H
#define HYB_CLI_GROUPS_GROUPS_H

#include "cli/arguments.h"
#include "cli/change.h"
#include "cli/input/bed.h"
#include "cli/input/ordered.h"
#include "cli/input/table.h"
#include "util/dictionary.h"

/* Zero it, and set `directory` and `vacant_in`. */
typedef struct {
    hyb_sorter *rows;
    const char *directory;   /* for sorting */
    const char *vacant_in;   /* a catalog in which the groups must be new, or NULL */
    const char *name;        /* of the only one, or NULL */
    hyb_dictionary prefixes; /* each is GROUP/ */

    /* Without --sizes, `file` is NULL and each index ends at its last set bit. */
    sequence_sizes sizes;
} groups;

typedef struct {
    char name[HYB_MAX_NAME + 1]; /* the prefix, and then room for a key */
    size_t prefix_size;
} group;

/* `file` is for messages. The second also refuses a name that another group has. */
bool name_group(field name, const char *file, group *added);
bool groups_add(groups *all, field name, const char *file, group *added);

/* Why a key cannot be part of a name, worded to follow the quoted key; or NULL. */
const char *key_fault(const group *g, field key);

/* Completes the group's name with this key, which has no fault, and gives that name an index. */
bool groups_choose(const groups *all, group *g, field key);

/* Writes all the indexes in one transaction, in place of whatever the groups held if the change
 * replaces. */
bool groups_store(const groups *all, change *c, const hyb_writer_options *options);

void groups_free(groups *all);

/* ---- table.c ---- */

typedef struct {
    table_rules table;
    cell_formats formats;
    char list_separator;    /* 0 unless given */
    hyb_snapshot *existing; /* the catalog that is appended to or replaced in; or NULL */
    bool appends;
} column_rules;

/* The groups get only the names of its categories and lists. */
bool read_table(groups *all, input *in, const column_rules *rules, hyb_table *to);

/* ---- numbers.c ---- */

enum { BATCH_ROWS = 1 << 13 };

/* Zero it, and set the first two. */
typedef struct {
    hyb_table *to;
    const hyb_column *column;
    hyb_value_type type; /* of the values that wait */
    int32_t exponent;    /* of their unit */
    size_t count;
    int64_t values[BATCH_ROWS];
    uint8_t present[BATCH_ROWS / 8];
} number_batch;

bool numbers_append(number_batch *b, const ordered_value *value, hyb_value_type of_column);
bool numbers_flush(number_batch *b);

/* ---- coverage.c ---- */

/* Each line of a BED file, with how much of its interval the result covers. */
bool print_coverage(hyb_result *result, const char *path, bed_rules rules);

/* ---- bed.c ---- */

/* A group for each file, with a key for each sequence. */
bool group_bed_files(groups *all, char *const *paths, size_t count, bed_rules rules);

/* ---- The two forms of catalog import that make groups of indexes ---- */

bool import_table(const arguments *given);
bool import_bed(const arguments *given);

/* The options that say how a BED file is read, here and for --coverage. */
bool bed_rules_from(const arguments *given, bed_rules *rules);

#endif
