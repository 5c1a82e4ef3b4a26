/* catalog add, rename and remove. */
#include "cli/change.h"
#include "cli/commands/commands.h"
#include "cli/indexes.h"

static bool add(const arguments *given) {
    change c;
    hyb_index *index = NULL;
    if (!change_plan(given, &c) || !open_indexes(given, given->operands + 2, 1, &index))
        return false;
    const bool added = change_begin(&c, HYB_CATALOG_CREATE) &&
                       change_end(&c, change_add(&c, given->operands[1], index));
    hyb_close(index);
    return added;
}

static bool rename_entry(const arguments *given) {
    change c;
    return change_plan(given, &c) && change_begin(&c, 0) &&
           change_end(&c, change_accepted(&c, hyb_transaction_rename(
                                                  c.transaction, given->operands[1],
                                                  given->operands[2], c.flags, &library_error)));
}

static bool remove_entries(const arguments *given) {
    change c;
    if (!change_plan(given, &c) || !change_begin(&c, 0)) return false;
    bool removed = true;
    for (size_t i = 1; removed && i < given->operand_count; i++)
        removed =
            succeeds(hyb_transaction_remove(c.transaction, given->operands[i], &library_error));
    return change_end(&c, removed);
}

const command catalog_add_command = {
    .name = "catalog add",
    .usage = "STORE NAME INDEX",
    .summary = "Copy an index into a catalog, under a name",
    .details =
        "STORE is a directory, which is created if it does not exist. NAME is up to 500 bytes\n"
        "of UTF-8.",
    .options = WITH(REPLACE) | WITH(TAG) | WITH(CATALOG),
    .least_operands = 3,
    .most_operands = 3,
    .run = add,
};

const command catalog_rename_command = {
    .name = "catalog rename",
    .usage = "STORE NAME NEW_NAME",
    .summary = "Rename an entry, or a whole column of the table",
    .options = WITH(REPLACE),
    .least_operands = 3,
    .most_operands = 3,
    .run = rename_entry,
};

const command catalog_remove_command = {
    .name = "catalog remove",
    .usage = "STORE NAME...",
    .summary = "Remove entries or whole columns, in one transaction",
    .least_operands = 2,
    .most_operands = ANY_NUMBER,
    .run = remove_entries,
};
