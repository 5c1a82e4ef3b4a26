/* Shorthands for the suites that use tables. They report to `failure`. */
#ifndef HYB_TESTS_TABLES_H
#define HYB_TESTS_TABLES_H

#include "hybmap/arrow.h"
#include "tests/support/stores.h"

/* Reads a stream of one array, or of one that fails if that is NULL. */
hyb_status read_array(hyb_table *table, struct ArrowSchema schema, const struct ArrowArray *array,
                      hyb_column column);

/* Rows from `first` on, whose column n holds their number, and k that modulo 3. */
hyb_status add_rows(hyb_transaction *changes, int64_t first, int64_t count, unsigned flags);

/* HYB_NONE if the expression is refused. */
uint64_t count_in(hyb_catalog *catalog, const char *expression);

/* Whether the table is that of so many rows from add_rows. */
bool has_rows(hyb_catalog *catalog, uint64_t rows);

#endif
