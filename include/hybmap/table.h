/* Tables. Each index of a column has one bit for each row. hybmap.h includes this header, and its
 * rules apply here. A catalog or an archive holds one table, and may hold other entries too. Filter
 * the table with hyb_snapshot_evaluate.
 *
 * hyb_transaction_commit keeps a table consistent. It fails with HYB_ERROR_MISUSE if the columns
 * would have different numbers of rows, or if a row of a category would have no value or two
 * values. */
#ifndef HYBMAP_TABLE_H
#define HYBMAP_TABLE_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

/* These belong to Arrow's C interfaces. See hybmap/arrow.h. */
struct ArrowSchema;
struct ArrowArray;
struct ArrowArrayStream;

typedef enum {
    HYB_COLUMN_CATEGORY = 0, /* a bitvector NAME/VALUE for each value; NAME/ if missing */
    HYB_COLUMN_LIST = 1,     /* the same, but a row has any number of values */
    HYB_COLUMN_ORDERED = 2   /* one entry NAME of numbers, dates or times, for comparisons */
} hyb_column_kind;

typedef struct {
    const char *name;
    uint32_t kind; /* a hyb_column_kind */
} hyb_column;

/* ---- Writing ---- */

/* Collects rows before they are added to a transaction. Use it from one thread at a time. */
typedef struct hyb_table hyb_table;

/* Memory use is bounded; larger data goes to temporary files in $TMPDIR, or in `directory` if that
 * is not set. Release the table with hyb_table_free. */
HYB_API hyb_status hyb_table_create(const char *directory, hyb_table **out, hyb_error *error);
HYB_API void hyb_table_free(hyb_table *table);

/* Reads a stream to its end. The caller must still release the stream. Each column takes its values
 * from the field of the same name, after any rows that it already has. If the stream's items are
 * not structs, every column takes those items. A category whose field holds lists becomes a list
 * column. An ordered column also accepts numbers and ISO 8601 dates as text.
 *
 * An unsupported type gives HYB_ERROR_KIND. An invalid value gives HYB_ERROR_MISUSE or
 * HYB_ERROR_LIMIT, and the message names its row. After any failure, every later call on the table
 * returns the same error. */
HYB_API hyb_status hyb_table_read(hyb_table *table, struct ArrowArrayStream *stream,
                                  const hyb_column *columns, size_t count, hyb_error *error);

/* Like hyb_table_read, for a single array. The caller must still release the array. NULL means an
 * array with no rows. */
HYB_API hyb_status hyb_table_read_array(hyb_table *table, const struct ArrowSchema *schema,
                                        const struct ArrowArray *array, const hyb_column *columns,
                                        size_t count, hyb_error *error);

/* Writes the text that names a value in a category, which is the VALUE of NAME/VALUE. `format` is
 * Arrow's format string for a number, a date or a time, and `value` points to its `size` bytes.
 * Other types give HYB_ERROR_KIND. */
HYB_API hyb_status hyb_value_name(const char *format, const void *value, size_t size,
                                  char name[HYB_MAX_NAME + 1], hyb_error *error);

#define HYB_MAX_FORMAT 127

/* Stores a note of how the column was written as text, such as its list separator, so that a later
 * append can read its text in the same way. The library does not interpret it. It is at most
 * HYB_MAX_FORMAT bytes of UTF-8. An append keeps the format that the column already has. */
HYB_API hyb_status hyb_table_set_format(hyb_table *table, const hyb_column *column,
                                        const char *format, hyb_error *error);

/* A flag for hyb_transaction_add_table: add the rows after those of the existing table, if there is
 * one. That table must have exactly the same columns. */
#define HYB_CATALOG_APPEND 0x400U

/* Adds the table's columns, which must all have the same number of rows. Each of their entries gets
 * the tags; an append with no tags keeps the old ones. Afterwards the table can only be freed.
 * HYB_CATALOG_REPLACE replaces existing columns of the same names. If `options` is NULL, the
 * indexes are optimised for speed. An append rewrites the table's indexes, so its cost depends on
 * the size of the whole table.
 *
 * Existing names, and an append whose columns do not match, are refused before anything changes. A
 * column's name has at most 491 bytes. `warning` may be NULL, and is always left empty. */
HYB_API hyb_status hyb_transaction_add_table(struct hyb_transaction *transaction, hyb_table *table,
                                             const hyb_tag *tags, size_t tag_count, unsigned flags,
                                             const hyb_writer_options *options, hyb_error *warning,
                                             hyb_error *error);

/* ---- Reading ---- */

/* Calls `visit` with each column and its number of rows, until it returns false. */
HYB_API hyb_status hyb_snapshot_columns(struct hyb_snapshot *snapshot,
                                        bool (*visit)(const hyb_column *column, uint64_t rows,
                                                      void *context),
                                        void *context, hyb_error *error);

/* Gets the number of rows of an ordered column's index, and a static description of its type, such
 * as "numbers". Any other index gives HYB_ERROR_KIND. */
HYB_API hyb_status hyb_describe_ordered(const hyb_index *index, uint64_t *rows, const char **type,
                                        hyb_error *error);

/* Copies what hyb_table_set_format stored. It is empty if there is no such column or no format. */
HYB_API hyb_status hyb_snapshot_column_format(struct hyb_snapshot *snapshot,
                                              const hyb_column *column,
                                              char format[HYB_MAX_FORMAT + 1], hyb_error *error);

/* Counts the `rows` that have each value of a category or a list. It calls `visit` for each value
 * whose count is not zero, in byte order, until that returns false. If `rows` is NULL, all rows are
 * counted. Otherwise it is computed once, in memory, and must not be longer than the column. The
 * flags are those of hyb_open. `column` may also be any prefix of names, such as "day" for day/01
 * and day/02. */
HYB_API hyb_status hyb_snapshot_count_by(struct hyb_snapshot *snapshot, const char *column,
                                         const struct hyb_node *rows, unsigned flags,
                                         bool (*visit)(const char *value, uint64_t count,
                                                       void *context),
                                         void *context, hyb_error *error);

typedef bool hyb_cell_visitor(const char *first, const char *second, uint64_t count, void *context);

/* Like hyb_snapshot_count_by, for each pair of a value of `first` and a value of `second`. The two
 * columns may be the same. */
HYB_API hyb_status hyb_snapshot_cross_table(struct hyb_snapshot *snapshot, const char *first,
                                            const char *second, const struct hyb_node *rows,
                                            unsigned flags, hyb_cell_visitor *visit, void *context,
                                            hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
