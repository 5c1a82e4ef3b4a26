/* A transaction, as the two files that change entries see it. */
#ifndef HYB_CATALOG_LMDB_TRANSACTION_H
#define HYB_CATALOG_LMDB_TRANSACTION_H

#include "catalog/lmdb/journal.h"

struct hyb_transaction {
    hyb_catalog *catalog;
    pthread_t thread;
    hyb_lock lock;
    hyb_journal journal;
    hyb_spool new_files; /* their numbers, in memory, to delete unless it commits */
    size_t writers;      /* unfinished; the last of them frees a transaction that has ended */
    bool ended;
    hyb_error failure;
    uint8_t value[MAX_VALUE_BYTES]; /* where each is put together */
};

/* Fails unless the transaction is usable and `name` can be added under these flags. */
hyb_status hyb_transaction_admit(hyb_transaction *transaction, const char *name, unsigned flags,
                                 hyb_error *error);

/* Stores a record, and after it `record->rest`, in place of whatever has the name. */
hyb_status hyb_transaction_put(hyb_transaction *transaction, hyb_span name,
                               const hyb_record *record, hyb_error *error);

/* Passes on the outcome of steps that report to transaction->failure. */
hyb_status hyb_transaction_outcome(const hyb_transaction *transaction, hyb_error *error);

void hyb_transaction_free_if_unused(hyb_transaction *transaction);

#endif
