/* A transaction's rules are the same whether it changes a catalog or makes an archive. */
#ifndef HYB_CATALOG_TRANSACTION_H
#define HYB_CATALOG_TRANSACTION_H

#include "catalog/catalog.h"
#include "writer/assembler.h"
#include "writer/output.h"

/* Where its changes go. Any failure fails the transaction. */
typedef struct {
    /* Fails in a child of fork. */
    hyb_status (*require_own)(const hyb_transaction *transaction, hyb_error *error);

    /* Shows its changes so far, until the next. It is not ended, and a row lasts until the next. */
    hyb_snapshot (*view)(hyb_transaction *transaction);

    /* Takes the place of whatever has the name. With no image, the record says where that is. */
    hyb_status (*put)(hyb_transaction *transaction, hyb_span name, hyb_record record,
                      hyb_spool *image, hyb_error *error);

    /* `moved` says that another name has its image now. */
    hyb_status (*remove)(hyb_transaction *transaction, hyb_span name, bool moved, hyb_error *error);

    /* Makes the backend's has_complete_schema true. NULL where it always is. */
    hyb_status (*mark_schema_complete)(hyb_transaction *transaction, hyb_error *error);
    hyb_status (*commit)(hyb_transaction *transaction, hyb_error *error);

    /* Lets go of what it holds, and undoes what was not committed. */
    void (*end)(hyb_transaction *transaction);
} hyb_destination;

/* What a higher layer keeps for a transaction: rules that must hold when it commits. */
typedef struct hyb_constraints {
    hyb_status (*before_commit)(hyb_transaction *transaction, hyb_error *error);
    void (*release)(struct hyb_constraints *self);
} hyb_constraints;

/* The first member of each destination's own struct, and freed with it. */
struct hyb_transaction {
    const hyb_destination *destination;
    hyb_catalog
        *catalog;      /* a reference of its own; of an archive, it has only a path and an output */
    int directory;     /* for temporary files; borrowed */
    hyb_access access; /* of the files that it adds to a catalog */
    pthread_t thread;
    size_t writers; /* unfinished; the last of them frees a transaction that has ended */
    bool ended;
    hyb_error failure;
    hyb_constraints *constraints; /* or NULL */
};

/* As hyb_row_find, in the transaction's view. The row lasts until the next call. */
static inline hyb_status look_up(hyb_transaction *transaction, hyb_span name, hyb_row *row,
                                 hyb_error *error) {
    hyb_snapshot view = transaction->destination->view(transaction);
    return hyb_row_find(&view, name, row, error);
}

/* Fails unless the transaction is usable and `name` can be added under these flags. */
hyb_status hyb_transaction_admit(hyb_transaction *transaction, const char *name, unsigned flags,
                                 hyb_error *error);

/* Passes on the outcome of steps that report to transaction->failure. */
hyb_status hyb_transaction_outcome(const hyb_transaction *transaction, hyb_error *error);

void hyb_transaction_free_if_unused(hyb_transaction *transaction);

/* ---- Changes to single entries. The public calls add the rules of tables to these. ---- */

hyb_status hyb_entry_add(hyb_transaction *transaction, const char *name, const hyb_index *index,
                         const hyb_tag *tags, size_t tag_count, unsigned flags, hyb_error *error);
hyb_status hyb_entry_create_writer(hyb_transaction *transaction, const char *name,
                                   const hyb_tag *tags, size_t tag_count, unsigned flags,
                                   const hyb_writer_options *options, hyb_writer **out,
                                   hyb_error *error);
hyb_status hyb_entry_rename(hyb_transaction *transaction, const char *name, const char *new_name,
                            unsigned flags, hyb_error *error);
hyb_status hyb_entry_remove(hyb_transaction *transaction, const char *name, hyb_error *error);

/* Verifies another catalog's entry and copies it, with its tags and its time. */
hyb_status hyb_entry_copy(hyb_transaction *transaction, hyb_snapshot *from,
                          const hyb_member *member, const char *name, unsigned flags,
                          hyb_error *error);

/* ---- export.c: an archive, written in one pass ---- */

typedef struct {
    hyb_assembler assembler;
    hyb_spool records, table;
} hyb_sealing;

/* For each member in the order of their names: calls hyb_seal_member, and then appends its image to
 * the assembler. */
typedef hyb_status hyb_member_supply(hyb_sealing *sealing, void *context, hyb_error *error);

hyb_status hyb_seal_member(hyb_sealing *sealing, hyb_span name, hyb_record record,
                           hyb_error *error);
hyb_status hyb_seal(hyb_output *output, hyb_member_supply *supply, void *context, hyb_error *error);

#endif
