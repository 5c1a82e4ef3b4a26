#include "cli/change.h"

#include <string.h>

#include "cli/indexes.h"

bool change_plan(const arguments *given, change *c) {
    *c = (change){.given = given, .flags = given->values[OPTION_REPLACE] ? HYB_CATALOG_REPLACE : 0};
    for (size_t i = 0; i < given->tag_count; i++) {
        char *const equals = strchr(given->tags[i], '=');
        if (!equals || equals == given->tags[i])
            return fail_usage("--tag takes KEY=VALUE, not \"%s\"", given->tags[i]);
        *equals = '\0';
        c->tags[c->tag_count++] = (hyb_tag){given->tags[i], equals + 1};
    }
    return true;
}

bool change_begin(change *c, unsigned flags) {
    hyb_catalog *catalog = NULL;
    note_store(c->given->operands[0]);
    progress_start("updating the catalog", 0);
    const bool begun =
        succeeds(hyb_catalog_open(c->given->operands[0], flags, &catalog, &library_error)) &&
        succeeds(hyb_transaction_begin(catalog, &c->transaction, &library_error));
    hyb_catalog_close(catalog);
    return begun;
}

bool change_end(const change *c, bool complete) {
    if (complete) return succeeds(hyb_transaction_commit(c->transaction, &library_error));
    hyb_transaction_abort(c->transaction);
    return false;
}

bool change_accepted(hyb_status status) {
    return status == HYB_ERROR_EXISTS ? fail_advising(EXIT_FAILED, "; --replace overwrites it")
                                      : succeeds(status);
}

bool change_add(const change *c, const char *name, const hyb_index *index) {
    return change_accepted(hyb_transaction_add(c->transaction, name, index, c->tags, c->tag_count,
                                               c->flags, &library_error));
}
