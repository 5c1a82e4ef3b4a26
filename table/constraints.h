/* A transaction's copy of the schema. Changes keep it current, and the commit is refused unless the
 * table is whole: every column has the same rows, and every row has one value in each category.
 * Only the commit judges, so a program can replace the columns one call at a time. */
#ifndef HYB_TABLE_CONSTRAINTS_H
#define HYB_TABLE_CONSTRAINTS_H

#include "catalog/transaction.h"
#include "table/schema.h"

typedef struct {
    hyb_constraints constraints;
    hyb_transaction *transaction;
    const char *path;
    hyb_schema schema;
    uint64_t origin;  /* counts the calls that have given columns their rows */
    hyb_error damage; /* in a record, which kept the schema from being read; or HYB_OK */
    hyb_snapshot view;
} hyb_table_changes;

/* Fails unless the transaction is usable. The first call reads the schema, and migrates it. */
hyb_status hyb_table_changes_of(hyb_transaction *transaction, hyb_table_changes **out,
                                hyb_error *error);

/* Valid until the next change. */
static inline hyb_snapshot *view_of(hyb_table_changes *changes) {
    changes->view = changes->transaction->destination->view(changes->transaction);
    return &changes->view;
}

/* For steps that make many changes, and so cannot be refused halfway. */
static inline hyb_status fail_transaction_unless(hyb_status status,
                                                 const hyb_table_changes *changes,
                                                 const hyb_error *cause, hyb_error *error) {
    if (status != HYB_OK) changes->transaction->failure = *cause;
    return hyb_transaction_outcome(changes->transaction, error);
}

static inline hyb_status refuse_reserved(const char *label, const char *name, hyb_error *error) {
    return starts_with(span_of(name), span_of(SCHEMA_PREFIX))
               ? FAIL_MISUSE(error, label,
                             "%s: names that start with " SCHEMA_PREFIX " are reserved", name)
               : HYB_OK;
}

/* Notes that an entry has been added, replaced or removed by itself. */
void hyb_note_edit(hyb_table_changes *changes, const char *name);

/* If the column has been edited: drops it if its entries are gone, and refuses it unless whole. */
hyb_status hyb_settle_column(hyb_table_changes *changes, hyb_schema_column *column,
                             hyb_error *error);

/* Refuses a key that is too long for a column, or reserved. */
hyb_status hyb_check_column_key(const char *label, const char *key, hyb_error *error);

/* Refuses a key that cannot be a column's; and unless the flags replace, one that is taken. */
hyb_status hyb_admit_column(hyb_table_changes *changes, const char *key, unsigned flags,
                            hyb_error *error);

/* Removes the entries of a key, and its column if it has one. Other columns below it stay. */
hyb_status hyb_clear_key(hyb_table_changes *changes, const char *key, hyb_error *error);

/* The same, and also removes the column's other form, which would otherwise keep its old rows. */
hyb_status hyb_clear_column(hyb_table_changes *changes, const char *key, hyb_error *error);

/* Enters a copy of `like` in the schema under a key. */
hyb_status hyb_define_column(hyb_table_changes *changes, const char *key, hyb_schema_column like,
                             hyb_error *error);

#endif
