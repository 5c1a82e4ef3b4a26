#include <time.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"

static const char *format_time(int64_t seconds, char *room, size_t size) {
    const time_t when = (time_t)seconds;
    struct tm parts;
    return gmtime_r(&when, &parts) && strftime(room, size, "%Y-%m-%dT%H:%M:%SZ", &parts)
               ? room
               : "unknown";
}

static bool print_name(const hyb_entry *entry, void *unused) {
    (void)unused;
    print_escaped(stdout, entry->name);
    return putchar('\n') != EOF;
}

static bool print_long(const hyb_entry *entry, void *unused) {
    (void)unused;
    char added[32];
    print_escaped(stdout, entry->name);
    printf("\t%s\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%s", kind_word(entry->kind), entry->length,
           entry->ones, entry->bytes, format_time(entry->added, added, sizeof added));
    for (size_t i = 0; i < entry->tag_count; i++) {
        putchar('\t');
        print_escaped(stdout, entry->tags[i].key);
        putchar('=');
        print_escaped(stdout, entry->tags[i].value);
    }
    return putchar('\n') != EOF;
}

/* *context says whether an entry has been printed. */
static bool print_json(const hyb_entry *entry, void *context) {
    char added[32];
    fputs(*(bool *)context ? ",\n{\"name\": " : "\n{\"name\": ", stdout);
    *(bool *)context = true;
    print_json_string(entry->name);
    printf(", \"kind\": \"%s\", \"length\": %" PRIu64 ", \"ones\": %" PRIu64 ", \"bytes\": %" PRIu64
           ", \"added\": \"%s\", \"tags\": {",
           kind_word(entry->kind), entry->length, entry->ones, entry->bytes,
           format_time(entry->added, added, sizeof added));
    for (size_t i = 0; i < entry->tag_count; i++) {
        if (i) fputs(", ", stdout);
        print_json_string(entry->tags[i].key);
        fputs(": ", stdout);
        print_json_string(entry->tags[i].value);
    }
    return fputs("}}", stdout) != EOF;
}

static bool print_column(const hyb_column *column, uint64_t rows, void *unused) {
    static const char *const kinds[] = {[HYB_COLUMN_CATEGORY] = "category",
                                        [HYB_COLUMN_LIST] = "list",
                                        [HYB_COLUMN_ORDERED] = "ordered"};
    (void)unused;
    print_escaped(stdout, column->name);
    return printf("\t%s\t%" PRIu64 "\n", kinds[column->kind], rows) > 0;
}

static bool list_columns(const arguments *given) {
    hyb_snapshot *snapshot = NULL;
    if (given->operand_count > 1 || first_given(given, ~WITH(COLUMNS)))
        return fail_usage("--columns takes no prefix and no other option");
    const bool listed =
        open_snapshot(given->operands[0], &snapshot) &&
        succeeds(hyb_snapshot_columns(snapshot, print_column, NULL, &library_error));
    hyb_snapshot_end(snapshot);
    return listed;
}

static bool list(const arguments *given) {
    if (given->values[OPTION_COLUMNS]) return list_columns(given);
    const bool json = given->values[OPTION_JSON];
    hyb_snapshot *snapshot = NULL;
    bool any = false;
    if (!open_snapshot(given->operands[0], &snapshot)) return false;
    if (json) putchar('[');
    const bool listed =
        succeeds(hyb_snapshot_list(snapshot, given->operand_count > 1 ? given->operands[1] : "",
                                   json                         ? print_json
                                   : given->values[OPTION_LONG] ? print_long
                                                                : print_name,
                                   &any, &library_error));
    if (json && listed) puts(any ? "\n]" : "]");
    hyb_snapshot_end(snapshot);
    return listed;
}

const command catalog_list_command = {
    .name = "catalog list",
    .usage = "STORE [PREFIX]",
    .summary = "List the names in a catalog or an archive, in byte order",
    .details =
        "--long prints the name, kind, length, set bits, bytes, time added and tags, separated\n"
        "by tabs. Control characters are shown as \\xNN; --json gives the exact names.",
    .options = WITH(LONG) | WITH(COLUMNS) | WITH(JSON),
    .least_operands = 1,
    .most_operands = 2,
    .run = list,
};
