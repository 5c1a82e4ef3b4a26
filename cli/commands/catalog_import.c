#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/change.h"
#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
#include "cli/groups/groups.h"
#include "cli/indexes.h"
#include "cli/writing.h"

typedef enum { TO_BUILD, AN_INDEX, A_STORE } input_kind;

typedef struct {
    char *path;
    field name; /* the file's, less its directory and its last extension */
    input_kind kind;
} source;

/* An option that a source would ignore is refused, since its user expects some effect. */
static bool options_suit(const arguments *given, const source *s) {
    if (s->kind != A_STORE && given->values[OPTION_PREFIX])
        return fail_usage("%s: is not an archive or a catalog, so --prefix does not apply",
                          s->path);
    if (s->kind == A_STORE && given->tag_count)
        return fail_usage("%s: its entries keep their own tags, so --tag does not apply", s->path);
    const char *const option =
        first_given(given, (INPUT_OPTIONS | LAYOUT_OPTIONS) & ~WITH(THREADS));
    return s->kind == TO_BUILD || !option ||
           fail_usage("%s: is copied as it is, so --%s does not apply", s->path, option);
}

static bool examine(const arguments *given, char *path, source *s) {
    const char *const slash = strrchr(path, '/'), *const leaf = slash ? slash + 1 : path;
    const char *const dot = strrchr(leaf, '.');
    *s = (source){path, {leaf, dot && dot != leaf ? (size_t)(dot - leaf) : strlen(leaf)}, TO_BUILD};
    struct stat about;
    if (strcmp(path, "-") == 0)
        return fail_usage("standard input has no name; build an index of it, and use catalog add");
    if (stat(path, &about) != 0) return fail_errno(path, "open");
    if (given->values[OPTION_FROM]) return options_suit(given, s);
    if (S_ISDIR(about.st_mode)) s->kind = A_STORE;
    if (S_ISREG(about.st_mode)) {
        hyb_index *index = NULL;
        const hyb_status status = hyb_open(path, 0, &index, &library_error);
        hyb_close(index);
        if (status == HYB_ERROR_KIND)
            s->kind = A_STORE;
        else if (status == HYB_OK)
            s->kind = AN_INDEX;
        else if (status != HYB_ERROR_FOREIGN)
            return succeeds(status);
    }
    return options_suit(given, s);
}

static int compare_names(const void *a, const void *b) {
    return compare_fields(((const source *)a)->name, ((const source *)b)->name);
}

/* With --replace, the second of two files of one name would silently displace the first. */
static bool names_differ(const source *sources, size_t count) {
    source *const named = allocate_or_report(count, sizeof *named);
    if (!named) return false;
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        if (sources[i].kind != A_STORE) named[found++] = sources[i];
    qsort(named, found, sizeof *named, compare_names);
    bool differ = true;
    for (size_t i = 1; differ && i < found; i++)
        differ = compare_names(&named[i - 1], &named[i]) != 0 ||
                 fail("%s and %s would get the same name", named[i - 1].path, named[i].path);
    free(named);
    return differ;
}

static bool import_entries(const change *c, const char *path) {
    const char *const prefix = c->given->values[OPTION_PREFIX];
    hyb_snapshot *snapshot = NULL;
    if (!open_snapshot(path, &snapshot)) return false;
    const bool imported = change_accepted(
        c, hyb_transaction_import(c->transaction, snapshot, prefix, c->flags, &library_error));
    hyb_snapshot_end(snapshot);
    return imported;
}

static bool import_one(const change *c, const source *s, const import_settings *settings,
                       const hyb_writer_options *options) {
    if (s->kind == A_STORE) return import_entries(c, s->path);
    char name[HYB_MAX_NAME + 2];
    snprintf(name, sizeof name, "%.*s", (int)s->name.size, s->name.start);
    if (s->kind == AN_INDEX) {
        hyb_index *index = NULL;
        const bool added =
            open_indexes(c->given, &s->path, 1, &index) && change_add(c, name, index);
        hyb_close(index);
        return added;
    }
    hyb_writer *writer = NULL;
    return change_accepted(c, hyb_transaction_create_writer(c->transaction, name, c->tags,
                                                            c->tag_count, c->flags, options,
                                                            &writer, &library_error)) &&
           end_writer(writer, import_file(s->path, settings, writer));
}

/* Everything that can be refused without reading it through is, before a catalog is made. */
static bool import_all(const arguments *given, source *sources, size_t count) {
    change c;
    import_settings settings;
    hyb_writer_options options;
    char near[PATH_MAX];
    snprintf(near, sizeof near, "%s", given->operands[0]);
    if (!change_plan(given, &c) ||
        !import_settings_from(
            given, given->values[OPTION_ARCHIVE] ? dirname(near) : given->operands[0], &settings) ||
        !writer_options_from(given, &options))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!examine(given, given->operands[i + 1], &sources[i])) return false;
    if (!names_differ(sources, count) || !change_begin(&c, HYB_CATALOG_CREATE)) return false;
    bool imported = true;
    for (size_t i = 0; imported && i < count; i++)
        imported = import_one(&c, &sources[i], &settings, &options);
    return change_end(&c, imported);
}

static bool import(const arguments *given) {
    const char *const from = given->values[OPTION_FROM] ? given->values[OPTION_FROM] : "";
    const char *const for_bed = first_given(given, BED_OPTIONS);
    if (for_bed && strcmp(from, "bed") != 0) return fail_usage("--%s needs --from bed", for_bed);
    if (strcmp(from, "table") == 0) return import_table(given);
    if (strcmp(from, "bed") == 0) return import_bed(given);
    const size_t count = given->operand_count - 1;
    source *const sources = allocate_or_report(count, sizeof *sources);
    const bool imported = sources && import_all(given, sources, count);
    free(sources);
    return imported;
}

const command catalog_import_command = {
    .name = "catalog import",
    .usage = "STORE [--from FORMAT] FILE...",
    .summary = "Add files, a table or BED files to a catalog, or restore an archive",
    .details =
        "FILE is an index, or any file that build reads. The entry is named after the file,\n"
        "without its last extension. If FILE is an archive or a catalog, its entries keep their\n"
        "own names and tags. With --archive, STORE is written as a new archive of these\n"
        "entries, and --replace overwrites an existing archive.\n"
        "\n"
        "Two formats give a group of indexes. --replace replaces the whole group.\n"
        "  --from table  makes an index COLUMN/VALUE of the rows that have each value. Name each\n"
        "                column with --column, --list or --ordered. FILE may be - for standard "
        "input.\n"
        "  --from bed    makes an index NAME/SEQUENCE of the bases that the file NAME.bed covers.\n"
        "\n"
        "Example: hybmap catalog import store --from table --column town --ordered age people.csv",
    .options = INPUT_OPTIONS | LAYOUT_OPTIONS | WITH(REPLACE) | WITH(TAG) | WITH(PREFIX) |
               BED_OPTIONS | TABLE_OPTIONS | WITH(ARCHIVE),
    .least_operands = 2,
    .most_operands = ANY_NUMBER,
    .run = import,
};
