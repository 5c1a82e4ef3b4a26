/* A writing LMDB transaction that survives a full map. LMDB cannot grow the map under a live
 * transaction, so each change is also journalled, to be replayed after an abort and a remap. */
#ifndef HYB_CATALOG_LMDB_JOURNAL_H
#define HYB_CATALOG_LMDB_JOURNAL_H

#include "catalog/lmdb/store.h"

enum { MAX_VALUE_BYTES = MAX_RECORD_BYTES + MAX_SMALL_IMAGE };

typedef enum { CHANGE_PUT, CHANGE_DELETE, CHANGE_RETIRE, CHANGE_ABOUT } change_kind;

typedef struct {
    hyb_store *store;
    const char *label;
    MDB_txn *writing; /* NULL after a failure */
    hyb_spool changes;
} hyb_journal;

/* The caller holds the writer's lock throughout, so nobody slips in before a replay. */
hyb_status hyb_journal_begin(hyb_journal *journal, hyb_store *store, const char *label,
                             hyb_error *error);

/* For CHANGE_RETIRE the key is a file's number. Neither span may point into LMDB. */
hyb_status hyb_journal_change(hyb_journal *journal, change_kind kind, hyb_span key, hyb_span value,
                              hyb_error *error);

/* *discarded says whether the changes certainly did not reach the disk. */
hyb_status hyb_journal_commit(hyb_journal *journal, bool *discarded, hyb_error *error);

void hyb_journal_free(hyb_journal *journal);

#endif
