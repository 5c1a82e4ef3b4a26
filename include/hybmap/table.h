/* Tables: columns whose indexes have a bit for each row. The conventions of hybmap.h hold, and that
 * header includes this one. A catalog or an archive holds one table, beside any other entries.
 * Filter it with hyb_snapshot_evaluate.
 *
 * A table stays whole. hyb_transaction_commit fails with HYB_ERROR_MISUSE if the columns would
 * differ in their number of rows, or if a row would have no value or two values in a category. */
#ifndef HYBMAP_TABLE_H
#define HYBMAP_TABLE_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Of Arrow's C interfaces. See hybmap/arrow.h. */
struct ArrowSchema;
struct ArrowArray;
struct ArrowArrayStream;

typedef enum {
    HYB_COLUMN_CATEGORY = 0, /* a bitvector NAME/VALUE for each value, and NAME/ for none */
    HYB_COLUMN_LIST = 1,     /* the same, but a row has any number of values */
    HYB_COLUMN_ORDERED = 2   /* one entry NAME of numbers, dates or times, for comparisons */
} hyb_column_kind;

typedef struct {
    const char *name;
    uint32_t kind; /* a hyb_column_kind */
} hyb_column;

/* ---- Writing ---- */

/* Rows on their way into a transaction. For one thread at a time. */
typedef struct hyb_table hyb_table;

/* Memory is bounded: what outgrows it goes to unnamed files in `directory`, or in $TMPDIR if that
 * is set. The caller frees the table. */
HYB_API hyb_status hyb_table_create(const char *directory, hyb_table **out, hyb_error *error);
HYB_API void hyb_table_free(hyb_table *table);

/* Reads a stream to its end, and leaves it for the caller to release. Each of the columns takes the
 * field of its name, after any rows that it has; a stream that is not of structs is every column's.
 * A category whose field holds lists becomes a list. An ordered column also takes numbers and
 * ISO 8601 as text.
 *
 * A type that has no meaning here is HYB_ERROR_KIND. A value that is no text or number is misuse,
 * or HYB_ERROR_LIMIT, and the message gives its row. After any failure the table repeats it. */
HYB_API hyb_status hyb_table_read(hyb_table *table, struct ArrowArrayStream *stream,
                                  const hyb_column *columns, size_t count, hyb_error *error);

/* The same for one array, which stays the caller's. NULL stands for an array with no rows. */
HYB_API hyb_status hyb_table_read_array(hyb_table *table, const struct ArrowSchema *schema,
                                        const struct ArrowArray *array, const hyb_column *columns,
                                        size_t count, hyb_error *error);

/* Gives the text under which a category stores a value, as in NAME/VALUE. `format` is Arrow's, for
 * a number, a date or a time, and `value` has its `size` bytes. Other types are HYB_ERROR_KIND. */
HYB_API hyb_status hyb_value_name(const char *format, const void *value, size_t size,
                                  char name[HYB_MAX_NAME + 1], hyb_error *error);

#define HYB_MAX_FORMAT 127

/* Stores a note of how the column was written as text, such as its list separator, so that a later
 * append can read its text in the same way. The library does not interpret it. It is at most
 * HYB_MAX_FORMAT bytes of UTF-8. An append keeps the format that the column already has. */
HYB_API hyb_status hyb_table_set_format(hyb_table *table, const hyb_column *column,
                                        const char *format, hyb_error *error);

/* For hyb_transaction_add_table: the rows follow those of the table that is there, if any is. It
 * must have just these columns. */
#define HYB_CATALOG_APPEND 0x400U

/* Adds the columns, which must be of one length, with the tags on each of their entries; an append
 * with none keeps the old ones. The table can then only be freed. With HYB_CATALOG_REPLACE, they
 * take the place of the columns of their names. `options` may be NULL, which writes for speed.
 *
 * Names that are taken, and an append whose columns do not match, are refused before anything
 * changes. A column's name has at most 491 bytes. `warning` may be NULL, and is left empty. */
HYB_API hyb_status hyb_transaction_add_table(struct hyb_transaction *transaction, hyb_table *table,
                                             const hyb_tag *tags, size_t tag_count, unsigned flags,
                                             const hyb_writer_options *options, hyb_error *warning,
                                             hyb_error *error);

/* ---- Reading ---- */

/* Visits the columns, with the number of rows of each, until `visit` returns false. */
HYB_API hyb_status hyb_snapshot_columns(struct hyb_snapshot *snapshot,
                                        bool (*visit)(const hyb_column *column, uint64_t rows,
                                                      void *context),
                                        void *context, hyb_error *error);

/* Copies what hyb_table_set_format stored. It is empty if there is no such column or no format. */
HYB_API hyb_status hyb_snapshot_column_format(struct hyb_snapshot *snapshot,
                                              const hyb_column *column,
                                              char format[HYB_MAX_FORMAT + 1], hyb_error *error);

/* Visits each value of a category or a list that some of `rows` have, in byte order, with the
 * number of those, until `visit` returns false. NULL stands for all rows. The filter is computed
 * once, in memory. The flags are hyb_open's. Any prefix of names
 * serves as a column, such as "day" for day/01 and day/02. Rows that are longer than the column are
 * misuse. */
HYB_API hyb_status hyb_snapshot_count_by(struct hyb_snapshot *snapshot, const char *column,
                                         const struct hyb_node *rows, unsigned flags,
                                         bool (*visit)(const char *value, uint64_t count,
                                                       void *context),
                                         void *context, hyb_error *error);

typedef bool hyb_cell_visitor(const char *first, const char *second, uint64_t count, void *context);

/* The same for each pair of a value of one column and a value of another, or of the same one. */
HYB_API hyb_status hyb_snapshot_cross_table(struct hyb_snapshot *snapshot, const char *first,
                                            const char *second, const struct hyb_node *rows,
                                            unsigned flags, hyb_cell_visitor *visit, void *context,
                                            hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
