/* price/unit/kg may be of the column price or of price/unit. The register says which. Where it does
 * not, a column is known by its indexes, which together have as many ones as they are long. */
#include "catalog/tables/groups.h"

#include <stdio.h>

#include "catalog/tables/columns.h"
#include "catalog/transaction.h"

/* Entries that share a prefix. */
typedef struct {
    char prefix[HYB_MAX_NAME + 1];
    uint64_t count, ones;
} tally;

static hyb_status refuse_doubt(hyb_snapshot *view, const char *prefix, bool recorded,
                               hyb_dictionary *inner, hyb_error *error) {
    const size_t size = strlen(prefix);
    tally all = {0}, latest = {0}, whole = {0};
    hyb_brief entry = {0};
    uint64_t length = 0;
    TRY(hyb_find_inner_columns(view, prefix, inner, error));
    for (;;) {
        TRY(hyb_next_value(view, prefix, inner, &entry, error));
        if (!*entry.name) break;
        all.count++;
        all.ones += entry.ones;
        length = entry.length;
        const char *const slash = strchr(entry.name + size, '/');
        if (!slash || whole.count) continue;
        const size_t shared = (size_t)(slash + 1 - entry.name);
        if (strlen(latest.prefix) != shared || memcmp(latest.prefix, entry.name, shared) != 0) {
            latest = (tally){0};
            memcpy(latest.prefix, entry.name, shared);
        }
        latest.count++;
        latest.ones += entry.ones;
        if (latest.ones == length) whole = latest;
    }
    if (recorded && all.ones <= length) return HYB_OK;
    if (all.ones < length && memchr(prefix, '/', size - 1))
        return FAIL(error, HYB_ERROR_EXISTS, view->catalog->path,
                    "the names below %s are not a whole column, so they may be values of another; "
                    "remove them first, or rename the column",
                    prefix);
    if (!whole.count || whole.count == all.count) return HYB_OK;
    return FAIL(error, HYB_ERROR_EXISTS, view->catalog->path,
                "%s is a whole column of its own, which replacing %s would remove; replace it "
                "first, and it will be kept",
                whole.prefix, prefix);
}

hyb_status hyb_group_admit(hyb_transaction *transaction, const char *prefix, unsigned flags,
                           hyb_error *error) {
    TRY(hyb_transaction_outcome(transaction, error));
    hyb_snapshot view = transaction->destination->view(transaction);
    hyb_brief found = {0};
    if (!(flags & HYB_CATALOG_REPLACE)) {
        TRY(hyb_next_entry(&view, prefix, &found, error));
        return *found.name ? FAIL(error, HYB_ERROR_EXISTS, view.catalog->path,
                                  "%s: the name is taken", found.name)
                           : HYB_OK;
    }
    TRY(hyb_find_column(&view, text_field(prefix), &found, error));
    hyb_dictionary inner = {0};
    const hyb_status status = *found.name && found.column == HYB_COLUMN_LIST
                                  ? HYB_OK
                                  : refuse_doubt(&view, prefix, *found.name, &inner, error);
    hyb_dictionary_free(&inner);
    return status;
}

static hyb_status remove_values(hyb_transaction *transaction, const char *prefix,
                                hyb_dictionary *inner, hyb_error *error) {
    hyb_snapshot view = transaction->destination->view(transaction);
    TRY(hyb_find_inner_columns(&view, prefix, inner, error));
    for (hyb_brief entry = {0};; view = transaction->destination->view(transaction)) {
        TRY(hyb_unless_cancelled(view.catalog->path, error));
        TRY(hyb_next_value(&view, prefix, inner, &entry, error));
        if (!*entry.name) return HYB_OK;
        TRY(hyb_transaction_remove(transaction, entry.name, error));
    }
}

static hyb_status remove_record(hyb_transaction *transaction, const char *key, hyb_error *error) {
    hyb_snapshot view = transaction->destination->view(transaction);
    hyb_brief recorded;
    TRY(hyb_find_in_register(&view, text_field(key), &recorded, error));
    return *recorded.name ? hyb_transaction_remove(transaction, recorded.name, error) : HYB_OK;
}

hyb_status hyb_group_vacate(hyb_transaction *transaction, const char *prefix, hyb_error *error) {
    hyb_dictionary inner = {0};
    const hyb_status status = remove_values(transaction, prefix, &inner, error);
    hyb_dictionary_free(&inner);
    TRY(status);
    return remove_record(transaction, prefix, error);
}

hyb_status hyb_make_room_for_columns(hyb_transaction *transaction, hyb_snapshot *from,
                                     unsigned flags, hyb_error *error) {
    for (hyb_brief column = {0};;) {
        TRY(hyb_next_column(from, "", &column, error));
        if (!*column.name) return HYB_OK;
        const char *const key = key_of_column(&column);
        const bool ordered = column.column == HYB_COLUMN_ORDERED;
        TRY((ordered ? hyb_transaction_admit : hyb_group_admit)(transaction, key, flags, error));
        TRY((ordered ? remove_record : hyb_group_vacate)(transaction, key, error));
    }
}
