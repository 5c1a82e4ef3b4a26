/* The catalog commands that change entries. Each is one transaction. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
#include "cli/indexes.h"
#include "cli/input/number.h"
#include "cli/progress.h"

typedef struct {
    const arguments *given;
    hyb_transaction *transaction;
    unsigned flags;
    hyb_tag tags[MOST_TAGS];
} change;

static bool plan(const arguments *given, change *c) {
    *c = (change){.given = given, .flags = given->values[OPTION_REPLACE] ? HYB_CATALOG_REPLACE : 0};
    for (size_t i = 0; i < given->tag_count; i++) {
        char *const equals = strchr(given->tags[i], '=');
        if (!equals || equals == given->tags[i])
            return fail_usage("--tag takes KEY=VALUE, not \"%s\"", given->tags[i]);
        *equals = '\0';
        c->tags[i] = (hyb_tag){given->tags[i], equals + 1};
    }
    return true;
}

static bool begin(change *c, unsigned flags) {
    hyb_catalog *catalog = NULL;
    note_store(c->given->operands[0]);
    progress_start("updating the catalog", 0);
    const bool begun =
        succeeds(hyb_catalog_open(c->given->operands[0], flags, &catalog, &library_error)) &&
        succeeds(hyb_transaction_begin(catalog, &c->transaction, &library_error));
    hyb_catalog_close(catalog);
    return begun;
}

static bool end(const change *c, bool complete) {
    if (complete) return succeeds(hyb_transaction_commit(c->transaction, &library_error));
    hyb_transaction_abort(c->transaction);
    return false;
}

static bool accepted(hyb_status status) {
    return status == HYB_ERROR_EXISTS ? fail("%s; --replace overwrites it", library_error.message)
                                      : succeeds(status);
}

static bool add_index(const change *c, const char *name, const hyb_index *index) {
    return accepted(hyb_transaction_add(c->transaction, name, index, c->tags, c->given->tag_count,
                                        c->flags, &library_error));
}

static bool add(const arguments *given) {
    change c;
    hyb_index *index = NULL;
    if (!plan(given, &c) || !open_indexes(given, given->operands + 2, 1, &index)) return false;
    const bool added =
        begin(&c, HYB_CATALOG_CREATE) && end(&c, add_index(&c, given->operands[1], index));
    hyb_close(index);
    return added;
}

static bool import_entries(const change *c, const char *path) {
    hyb_snapshot *snapshot = NULL;
    if (c->given->tag_count)
        return fail_usage("%s: its entries keep their own tags, so --tag does not apply", path);
    const bool imported =
        open_snapshot(path, &snapshot) &&
        accepted(hyb_transaction_import(c->transaction, snapshot, c->given->values[OPTION_PREFIX],
                                        c->flags, &library_error));
    hyb_snapshot_end(snapshot);
    return imported;
}

/* A file's name less its directory and its last extension. */
static field name_for(const char *path) {
    const char *const slash = strrchr(path, '/'), *const leaf = slash ? slash + 1 : path,
                      *const dot = strrchr(leaf, '.');
    return (field){leaf, dot && dot != leaf ? (size_t)(dot - leaf) : strlen(leaf)};
}

static bool import_one(const change *c, const char *path, const import_settings *settings,
                       const hyb_writer_options *options) {
    char name[HYB_MAX_NAME + 2];
    struct stat about;
    snprintf(name, sizeof name, "%.*s", (int)name_for(path).size, name_for(path).start);
    if (!settings->format && stat(path, &about) == 0 &&
        (S_ISREG(about.st_mode) || S_ISDIR(about.st_mode))) {
        hyb_index *index = NULL;
        const hyb_status status =
            S_ISDIR(about.st_mode) ? HYB_ERROR_KIND : hyb_open(path, 0, &index, &library_error);
        if (status == HYB_ERROR_KIND) return import_entries(c, path);
        const bool added =
            status != HYB_ERROR_FOREIGN && succeeds(status) && add_index(c, name, index);
        hyb_close(index);
        if (status != HYB_ERROR_FOREIGN) return added;
    }
    hyb_writer *writer = NULL;
    return accepted(hyb_transaction_create_writer(c->transaction, name, c->tags,
                                                  c->given->tag_count, c->flags, options, &writer,
                                                  &library_error)) &&
           end_writer(writer, import_file(path, settings, writer));
}

static int compare_names(const void *a, const void *b) {
    const field x = name_for(*(char *const *)a), y = name_for(*(char *const *)b);
    const int order = memcmp(x.start, y.start, (size_t)smaller(x.size, y.size));
    return order ? order : (x.size > y.size) - (x.size < y.size);
}

/* With --replace, the second of two files of one name would silently take the place of the first.
 */
static bool names_differ(char **paths, size_t count) {
    qsort(paths, count, sizeof *paths, compare_names);
    for (size_t i = 1; i < count; i++)
        if (compare_names(&paths[i - 1], &paths[i]) == 0)
            return fail("%s and %s would get the same name", paths[i - 1], paths[i]);
    return true;
}

static bool import(const arguments *given) {
    change c;
    import_settings settings;
    hyb_writer_options options;
    char **const paths = allocate_or_report(given->operand_count, sizeof(char *));
    if (paths) memcpy(paths, given->operands, given->operand_count * sizeof *paths);
    const bool distinct = paths && names_differ(paths + 1, given->operand_count - 1);
    free(paths);
    if (!distinct || !plan(given, &c) ||
        !import_settings_from(given, given->operands[0], &settings) ||
        !writer_options_from(given, &options) || !begin(&c, HYB_CATALOG_CREATE))
        return false;
    bool imported = true;
    for (size_t i = 1; imported && i < given->operand_count; i++)
        imported = import_one(&c, given->operands[i], &settings, &options);
    return end(&c, imported);
}

static bool rename_entry(const arguments *given) {
    change c;
    return plan(given, &c) && begin(&c, 0) &&
           end(&c, accepted(hyb_transaction_rename(c.transaction, given->operands[1],
                                                   given->operands[2], c.flags, &library_error)));
}

static bool remove_entries(const arguments *given) {
    change c;
    if (!plan(given, &c) || !begin(&c, 0)) return false;
    bool removed = true;
    for (size_t i = 1; removed && i < given->operand_count; i++)
        removed =
            succeeds(hyb_transaction_remove(c.transaction, given->operands[i], &library_error));
    return end(&c, removed);
}

const command catalog_add_command = {
    "catalog add",
    "STORE NAME INDEX",
    "Copy an index into a catalog, under a name",
    "STORE is a directory, which is made if need be. NAME is up to 500 bytes of UTF-8.",
    WITH(REPLACE) | WITH(TAG) | WITH(CATALOG),
    0,
    3,
    3,
    add};

const command catalog_import_command = {
    "catalog import",
    "STORE [--from FORMAT] FILE...",
    "Add many files in one transaction, or restore an archive",
    "A FILE is an index, or anything that build reads; its name less the last extension\n"
    "names the entry. An archive or a catalog brings its own names and tags.",
    INPUT_OPTIONS | LAYOUT_OPTIONS | WITH(REPLACE) | WITH(TAG) | WITH(PREFIX),
    0,
    2,
    ANY_NUMBER,
    import};

const command catalog_rename_command = {"catalog rename",
                                        "STORE NAME NEW_NAME",
                                        "Give an entry another name",
                                        NULL,
                                        WITH(REPLACE),
                                        0,
                                        3,
                                        3,
                                        rename_entry};

const command catalog_remove_command = {
    "catalog remove", "STORE NAME...", "Remove entries: all of them, or none", NULL, 0, 0, 2,
    ANY_NUMBER,       remove_entries};
