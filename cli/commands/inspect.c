/* info and verify. */
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/signals.h"

enum { MOST_LINES = 64 };

typedef struct {
    hyb_usage lines[MOST_LINES];
    size_t count;
    uint64_t rows;    /* of an ordered column */
    const char *type; /* of its values, or NULL for any other index */
} account;

static void keep(const hyb_usage *usage, void *context) {
    account *const a = context;
    if (a->count < MOST_LINES) a->lines[a->count++] = *usage;
}

static bool starts_group(const account *a, size_t i) {
    return i == 0 || strcmp(a->lines[i - 1].group, a->lines[i].group) != 0;
}

static const char *form_word(const hyb_info *info) {
    return info->form == HYB_FORM_HYBRID   ? "hybrid"
           : info->form == HYB_FORM_SPARSE ? "sparse"
           : info->width                   ? "packed"
                                           : "shards";
}

static void print_json(const hyb_info *info, const account *a) {
    printf("{\"length\": %" PRIu64 ", \"ones\": %" PRIu64 ", \"bytes\": %" PRIu64
           ", \"version\": %" PRIu32
           ", \"kind\": \"%s\", \"form\": \"%s\", \"superblock_blocks\": %" PRIu32,
           info->length, info->ones, info->bytes, info->version, kind_word(info->kind),
           form_word(info), info->superblock_blocks);
    if (info->kind == HYB_KIND_SEARCH) printf(", \"documents\": %" PRIu64, info->documents);
    if (info->width) printf(", \"width\": %" PRIu32, info->width);
    if (a->type) printf(", \"rows\": %" PRIu64 ", \"type\": \"%s\"", a->rows, a->type);
    for (size_t i = 0; i < a->count; i++) {
        const hyb_usage *const line = &a->lines[i];
        if (starts_group(a, i)) printf("%s,\n \"%s\": [", i ? "]" : "", line->group);
        printf("%s\n  {\"name\": \"%s\", \"count\": %" PRIu64 ", \"bytes\": %" PRIu64 "}",
               starts_group(a, i) ? "" : ",", line->name, line->count, line->bytes);
    }
    puts("]}");
}

static void print_column(const hyb_info *info, const account *a) {
    printf("kind     ordered column, format version %" PRIu32 "\ntype     %s\nrows     %" PRIu64
           "\nbytes    %" PRIu64,
           info->version, a->type, a->rows, info->bytes);
    if (a->rows) printf(" (%.2f bits per row)", 8 * (double)info->bytes / (double)a->rows);
    putchar('\n');
}

static void print_table(const hyb_info *info, const account *a) {
    const bool bitvector = info->kind == HYB_KIND_BITVECTOR;
    printf("kind     %s, format version %" PRIu32 "\nform     %s", kind_word(info->kind),
           info->version, form_word(info));
    if (info->superblock_blocks)
        printf(", %" PRIu32 " blocks per superblock", info->superblock_blocks);
    if (info->width) printf(", %" PRIu32 " bits per value", info->width);
    printf("\nlength   %" PRIu64, info->length);
    if (info->kind == HYB_KIND_SEARCH)
        printf(" in %" PRIu64 " document%s", info->documents, info->documents == 1 ? "" : "s");
    putchar('\n');
    if (bitvector) printf("ones     %" PRIu64 "\n", info->ones);
    printf("bytes    %" PRIu64, info->bytes);
    const double bits = 8 * (double)info->bytes;
    if (bitvector && info->ones)
        printf(" (%.1f%% of the raw bits, %.2f bits per set bit)",
               100 * bits / (double)info->length, bits / (double)info->ones);
    if (!bitvector && info->length) printf(" (%.2f bits per entry)", bits / (double)info->length);
    putchar('\n');
    for (size_t i = 0; i < a->count; i++) {
        const hyb_usage *const line = &a->lines[i];
        const bool counted = strcmp(line->group, "sections") != 0;
        if (starts_group(a, i))
            printf("\n%-20s %14s %7s%s\n", line->group, "bytes", "share",
                   counted ? "          count" : "");
        printf("  %-18s %14" PRIu64 " %6.1f%%", line->name, line->bytes,
               100 * (double)line->bytes / (double)info->bytes);
        if (counted) printf(" %14" PRIu64, line->count);
        putchar('\n');
    }
}

static bool info(const arguments *given) {
    hyb_index *index = NULL;
    account a = {.count = 0};
    if (!open_indexes(given, given->operands, 1, &index)) return false;
    progress_start("measuring", 0);
    const hyb_status as_column = hyb_describe_ordered(index, &a.rows, &a.type, &library_error);
    const bool measured = (as_column == HYB_ERROR_KIND || succeeds(as_column)) &&
                          succeeds(hyb_measure(index, keep, &a, &library_error));
    progress_stop();
    if (measured && given->values[OPTION_JSON])
        print_json(hyb_describe(index), &a);
    else if (measured)
        (a.type ? print_column : print_table)(hyb_describe(index), &a);
    hyb_close(index);
    return measured;
}

const command info_command = {
    .name = "info",
    .usage = "[--json] INDEX",
    .summary = "Describe an index, and show how its bytes are used",
    .details =
        "The output has up to three tables. \"sections\" adds up to the size of the file.\n"
        "\"superblocks\" breaks down the payload section by encoding, without its final padding.\n"
        "The third table covers the superblocks that are made of blocks, by block encoding.",
    .options = WITH(JSON) | WITH(CATALOG),
    .least_operands = 1,
    .most_operands = 1,
    .run = info,
};

static bool verify_one(const arguments *given, char *const *name) {
    hyb_index *index = NULL;
    if (given->values[OPTION_CATALOG]) {
        if (!open_indexes(given, name, 1, &index)) return false;
    } else {
        if (is_directory(*name)) return check_store(*name);
        signals_note_mapped(*name);
        const hyb_status status = hyb_open(*name, 0, &index, &library_error);
        if (status == HYB_ERROR_KIND) return check_store(*name);
        if (!succeeds(status)) return false;
    }
    progress_start("verifying", 0);
    const bool sound = succeeds(hyb_verify(index, &library_error));
    hyb_close(index);
    if (sound) print_verdict(*name);
    return sound;
}

static bool verify(const arguments *given) {
    bool sound = true;
    for (size_t i = 0; i < given->operand_count; i++)
        sound &= verify_one(given, &given->operands[i]);
    return sound;
}

const command verify_command = {
    .name = "verify",
    .usage = "FILE...",
    .summary = "Check every checksum and every rule of the format",
    .details =
        "FILE is an index, an archive or a catalog, and may be packed. An index that passes\n"
        "answers all queries consistently, even if it was crafted. The exit status is 3 if\n"
        "anything is damaged.",
    .options = WITH(CATALOG),
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = verify,
};
