/* Ending transactions, and the changes that touch names alone. */
#include "catalog/transaction.h"

#include <stdlib.h>

/* LMDB's writing lock belongs to the thread that took it, and stays taken if another lets it go. */
static hyb_status require_own(const hyb_transaction *transaction, hyb_error *error) {
    TRY(transaction->destination->require_own(transaction, error));
    if (pthread_equal(transaction->thread, pthread_self())) return HYB_OK;
    return FAIL_MISUSE(error, transaction->catalog->path,
                       "a transaction can be used only by the thread that began it");
}

hyb_status hyb_transaction_outcome(const hyb_transaction *transaction, hyb_error *error) {
    TRY(require_own(transaction, error));
    if (transaction->failure.status != HYB_OK && error) *error = transaction->failure;
    return transaction->failure.status;
}

void hyb_transaction_free_if_unused(hyb_transaction *transaction) {
    if (!transaction->ended || transaction->writers) return;
    hyb_catalog_close(transaction->catalog);
    free(transaction);
}

/* Another thread, or a child of fork, leaves the transaction and its files alone. */
void hyb_transaction_abort(hyb_transaction *transaction) {
    if (!transaction || require_own(transaction, NULL) != HYB_OK) return;
    transaction->destination->end(transaction);
    if (transaction->constraints) transaction->constraints->release(transaction->constraints);
    transaction->constraints = NULL;
    hyb_report(&transaction->failure, HYB_ERROR_MISUSE, transaction->catalog->path,
               "the transaction has ended");
    transaction->ended = true;
    hyb_transaction_free_if_unused(transaction);
}

hyb_status hyb_transaction_commit(hyb_transaction *transaction, hyb_error *error) {
    if (!transaction) return FAIL_NULL(error);
    hyb_status status = hyb_transaction_outcome(transaction, error);
    if (status == HYB_OK && transaction->writers)
        status = FAIL_MISUSE(error, transaction->catalog->path,
                             "a writer of the transaction is unfinished");
    if (status == HYB_OK && transaction->constraints)
        status = transaction->constraints->before_commit(transaction, error);
    if (status == HYB_OK) status = hyb_unless_cancelled(transaction->catalog->path, error);
    if (status == HYB_OK) status = transaction->destination->commit(transaction, error);
    hyb_transaction_abort(transaction);
    return status;
}

/* Checks a name that a caller gave, and labels the member with it. */
static hyb_status find(hyb_transaction *transaction, const char *name, hyb_row *row,
                       hyb_member *member, hyb_error *error) {
    TRY(hyb_transaction_outcome(transaction, error));
    TRY(hyb_check_name(transaction->catalog, name, error));
    hyb_member_label(transaction->catalog, span_of(name), member);
    return look_up(transaction, member->name, row, error);
}

hyb_status hyb_transaction_admit(hyb_transaction *transaction, const char *name, unsigned flags,
                                 hyb_error *error) {
    hyb_row row;
    hyb_member member;
    if (flags & ~(unsigned)HYB_CATALOG_REPLACE)
        return FAIL_MISUSE(error, transaction->catalog->path, "unknown flags in 0x%x", flags);
    TRY(find(transaction, name, &row, &member, error));
    return row.value.bytes && !flags ? fail_name_taken(transaction->catalog, name, error) : HYB_OK;
}

hyb_status hyb_entry_remove(hyb_transaction *transaction, const char *name, hyb_error *error) {
    hyb_row row;
    hyb_member member;
    TRY(find(transaction, name, &row, &member, error));
    if (!row.value.bytes) return fail_no_such_name(&member, error);
    transaction->destination->remove(transaction, row.name, false, &transaction->failure);
    return hyb_transaction_outcome(transaction, error);
}

hyb_status hyb_entry_rename(hyb_transaction *transaction, const char *name, const char *new_name,
                            unsigned flags, hyb_error *error) {
    const hyb_destination *const to = transaction->destination;
    hyb_row row;
    hyb_member member;
    TRY(find(transaction, name, &row, &member, error));
    if (!row.value.bytes) return fail_no_such_name(&member, error);
    if (strcmp(name, new_name) == 0) return HYB_OK;
    TRY(hyb_transaction_admit(transaction, new_name, flags, error));
    TRY(look_up(transaction, row.name, &row, error));
    TRY(hyb_member_parse(transaction->catalog, row, &member, error));
    if (to->put(transaction, span_of(new_name), member.record, NULL, &transaction->failure) ==
        HYB_OK)
        to->remove(transaction, row.name, true, &transaction->failure);
    return hyb_transaction_outcome(transaction, error);
}
