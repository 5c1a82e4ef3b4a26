#include "cli/change.h"

#include <string.h>

#include "cli/indexes.h"

bool change_plan(const arguments *given, change *c) {
    *c = (change){.given = given, .flags = given->values[OPTION_REPLACE] ? HYB_CATALOG_REPLACE : 0};
    if (given->values[OPTION_APPEND]) c->flags |= HYB_CATALOG_APPEND;
    for (size_t i = 0; i < given->tag_count; i++) {
        char *const equals = strchr(given->tags[i], '=');
        if (!equals || equals == given->tags[i])
            return fail_usage("--tag takes KEY=VALUE, not \"%s\"", given->tags[i]);
        *equals = '\0';
        c->tags[c->tag_count++] = (hyb_tag){given->tags[i], equals + 1};
    }
    return true;
}

/* A first file that was taken for STORE by mistake must not be lost. */
static bool begin_archive(change *c) {
    const char *const path = c->given->operands[0];
    hyb_catalog *old = NULL;
    const hyb_status found = hyb_catalog_open(path, 0, &old, NULL);
    hyb_catalog_close(old);
    if (found != HYB_ERROR_NOT_FOUND && (found != HYB_OK || is_directory(path)))
        return fail("%s: exists, and is not an archive; choose another name, or remove it", path);
    if (found == HYB_OK && !c->flags)
        return fail("%s: the archive exists; --replace writes a new one in its place", path);
    progress_start("writing the archive", 0);
    return succeeds(hyb_transaction_begin_archive(path, &c->transaction, &library_error));
}

bool change_begin(change *c, unsigned flags) {
    if (c->given->values[OPTION_ARCHIVE]) return begin_archive(c);
    hyb_catalog *catalog = NULL;
    note_store(c->given->operands[0]);
    progress_start("updating the catalog", 0);
    const hyb_status status =
        hyb_catalog_open(c->given->operands[0], flags, &catalog, &library_error);
    if (status == HYB_ERROR_FOREIGN)
        return fail_advising(EXIT_DAMAGED, "; the first argument must be the catalog to change");
    const bool begun = succeeds(status) &&
                       succeeds(hyb_transaction_begin(catalog, &c->transaction, &library_error));
    hyb_catalog_close(catalog);
    return begun;
}

bool change_end(const change *c, bool complete) {
    if (complete) return succeeds(hyb_transaction_commit(c->transaction, &library_error));
    hyb_transaction_abort(c->transaction);
    return false;
}

bool change_accepted(const change *c, hyb_status status) {
    return status != HYB_OK && hyb_error_cause(&library_error) == HYB_CAUSE_NAME_TAKEN && !c->flags
               ? fail_advising(EXIT_FAILED, "; --replace overwrites it")
               : succeeds(status);
}

bool change_add(const change *c, const char *name, const hyb_index *index) {
    return change_accepted(c, hyb_transaction_add(c->transaction, name, index, c->tags,
                                                  c->tag_count, c->flags, &library_error));
}
