/* query: the answer to an expression over a store's names. */
#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
#include "cli/groups/groups.h"
#include "cli/indexes.h"
#include "cli/writing.h"

enum { AT_ONCE = 1024 };

/* What --offset and --limit leave of the lines that would be printed. */
typedef struct {
    hyb_snapshot *snapshot;
    hyb_result *result;
    uint64_t offset, limit;
    bool counting;
    uint64_t ones; /* so far, if counting */
    output out;
} page;

static bool skip(const page *p, uint64_t most, uint64_t *ones) {
    return succeeds(hyb_result_skip(p->result, most, ones, &library_error));
}

static bool print_positions(page *p) {
    uint64_t positions[AT_ONCE];
    char lines[AT_ONCE * DECIMAL_LINE_ROOM];
    for (size_t count = AT_ONCE; count == AT_ONCE; p->limit -= count) {
        size_t size = 0;
        if (!succeeds(hyb_result_read_positions(
                p->result, positions, (size_t)smaller(p->limit, AT_ONCE), &count, &library_error)))
            return false;
        for (size_t i = 0; i < count; i++) size += format_decimal(lines + size, positions[i], '\n');
        if (!output_write(&p->out, lines, size)) return false;
    }
    return true;
}

static bool add_ones(page *p, uint64_t ones) {
    return !__builtin_add_overflow(p->ones, ones, &p->ones) || fail("the count exceeds 2^64 - 1");
}

static bool take_run(page *p, const char *part, hyb_run run) {
    char line[1 + 2 * DECIMAL_LINE_ROOM] = "\t";
    p->limit--;
    if (p->counting) return add_ones(p, run.end - run.start);
    print_escaped(p->out.stream, part);
    const size_t size = 1 + format_decimal(line + 1, run.start, '\t');
    return output_write(&p->out, line, size + format_decimal(line + size, run.end, '\n'));
}

static bool take_runs(page *p, const char *part) {
    hyb_run runs[AT_ONCE];
    for (size_t count = AT_ONCE; count == AT_ONCE && p->limit;) {
        if (!succeeds(hyb_result_read_runs(p->result, runs, AT_ONCE, &count, &library_error)))
            return false;
        const size_t first = (size_t)smaller(p->offset, count);
        p->offset -= first;
        for (size_t i = first; i < count && p->limit; i++)
            if (!take_run(p, part, runs[i])) return false;
    }
    return true;
}

static bool answer_groups(page *p) {
    const hyb_result_info *const info = hyb_result_describe(p->result);
    const bool counts_all = p->counting && !p->offset && p->limit == HYB_NONE;
    for (size_t part = 0; part < info->part_count && p->limit; part++) {
        uint64_t ones = 0;
        if (!succeeds(hyb_result_seek(p->result, part, 0, &library_error)) ||
            !(counts_all ? skip(p, HYB_NONE, &ones) && add_ones(p, ones)
                         : take_runs(p, info->part_names[part])))
            return false;
    }
    return true;
}

static bool write_page(const page *p, hyb_writer *writer) {
    return end_writer(
        writer, succeeds(hyb_writer_append_result(writer, p->result, p->limit, &library_error)));
}

/* Formats state sizes and counts before the data, so the result is first compressed in memory. */
static bool export_page(const arguments *given, const page *p, const format *to, exporting *job) {
    computed all = {0};
    bool done = compute_result(p->result, p->limit, &all);
    job->index = all.index;
    job->name = "the result";
    done = done && export_index(to, job, given->values[OPTION_OUTPUT]);
    computed_free(&all);
    return done;
}

static bool print_count(const char *value, uint64_t count, void *unused) {
    (void)unused;
    print_escaped(stdout, value);
    return printf("\t%" PRIu64 "\n", count) > 0;
}

static bool print_cell(const char *first, const char *second, uint64_t count, void *unused) {
    print_escaped(stdout, first);
    putchar('\t');
    return print_count(second, count, unused);
}

static bool count_by(const arguments *given, const page *p) {
    const char *const first = given->first_count_by, *const last = given->values[OPTION_COUNT_BY];
    const hyb_node node = {HYB_NODE_RESULT, p->result, 0}, *const rows = p->result ? &node : NULL;
    if (rows && hyb_result_describe(p->result)->part_names)
        return fail_usage("--count-by cannot be used with groups; if a name that ends in / is not "
                          "meant as a group, put it in double quotes");
    return succeeds(first ? hyb_snapshot_cross_table(p->snapshot, first, last, rows, 0, print_cell,
                                                     NULL, &library_error)
                          : hyb_snapshot_count_by(p->snapshot, last, rows, 0, print_count, NULL,
                                                  &library_error));
}

static bool answer(const arguments *given, page *p, const format *to, exporting *job) {
    const hyb_result_info *const info = hyb_result_describe(p->result);
    const bool writes = to || given->values[OPTION_OUTPUT];
    hyb_writer *writer = NULL;
    uint64_t skipped = 0;
    bed_rules rules;
    if (given->values[OPTION_COVERAGE])
        return bed_rules_from(given, &rules) &&
               print_coverage(p->result, given->values[OPTION_COVERAGE], rules);
    if (info->part_names && writes)
        return fail_usage("-o and --to cannot write a group; redirect the BED output with > FILE, "
                          "or query one sequence, such as exons/chr1");
    if (writes || p->counting) progress_start("evaluating", 0);
    if (info->part_names) return answer_groups(p);
    if (!skip(p, p->offset, &skipped)) return false;
    if (to) return export_page(given, p, to, job);
    if (writes) return create_writer(given, &writer) && write_page(p, writer);
    return p->counting ? skip(p, p->limit, &p->ones) : print_positions(p);
}

static bool evaluate(const arguments *given, hyb_snapshot *snapshot, const char *expression,
                     hyb_result **result) {
    const unsigned flags = given->values[OPTION_MISSING_OK] ? HYB_EVALUATE_MISSING_OK : 0;
    const hyb_status status =
        hyb_snapshot_evaluate(snapshot, expression, flags, result, &library_error);
    if (status != HYB_ERROR_MISUSE) return succeeds(status);
    const int cause = hyb_error_cause(&library_error);
    return fail_advising(
        EXIT_USAGE, "%s",
        cause == HYB_CAUSE_UNKNOWN_LENGTH
            ? "; import with --sizes, or subtract from something, as in \"A and not B\""
        : cause == HYB_CAUSE_NOT_ORDERED ? ", with --ordered"
        : cause == HYB_CAUSE_NAMING      ? "; if they are different sequences, give --missing-ok"
                                         : "");
}

static bool stands_alone(const arguments *given, option_set option) {
    const char *const name = first_given(given, option), *const other = first_given(
                                                             given, ~(option | WITH(MISSING_OK) |
                                                                      BED_READING_OPTIONS));
    return !name || !other || fail_usage("--%s cannot be combined with --%s", name, other);
}

static bool query(const arguments *given) {
    page p = {.limit = HYB_NONE, .counting = given->values[OPTION_COUNT] != NULL};
    const bool exports = given->values[OPTION_TO] != NULL;
    const bool builds = given->values[OPTION_OUTPUT] && !exports;
    const char *const for_export = exports ? NULL : first_given(given, EXPORT_OPTIONS),
                      *const for_index =
                          builds ? NULL : first_given(given, WRITER_OPTIONS & ~WITH(OUTPUT));
    const char *const for_coverage =
        given->values[OPTION_COVERAGE] ? NULL : first_given(given, BED_READING_OPTIONS);
    const format *to = NULL;
    exporting job;
    if (!stands_alone(given, WITH(COUNT_BY)) || !stands_alone(given, WITH(COVERAGE))) return false;
    if (given->operand_count < 2 && !given->values[OPTION_COUNT_BY])
        return fail_usage("too few arguments: give an expression, or --count-by");
    if (p.counting && (exports || builds))
        return fail_usage("--count writes nothing, so it takes neither -o nor --to");
    if (for_export) return fail_usage("--%s needs --to", for_export);
    if (for_coverage) return fail_usage("--%s needs --coverage", for_coverage);
    if (for_index) return fail_usage("--%s needs -o INDEX", for_index);
    if (!option_number(given, OPTION_OFFSET, 0, HYB_NONE, &p.offset) ||
        !option_number(given, OPTION_LIMIT, 0, HYB_NONE, &p.limit) ||
        (exports && !export_settings_from(given, &to, &job)) ||
        !output_differs(given, given->operands[0]))
        return false;
    const bool answered =
        output_open(&p.out, NULL) && open_snapshot(given->operands[0], &p.snapshot) &&
        (given->operand_count < 2 || evaluate(given, p.snapshot, given->operands[1], &p.result)) &&
        (given->values[OPTION_COUNT_BY] ? count_by(given, &p) : answer(given, &p, to, &job));
    progress_stop();
    if (answered && p.counting) printf("%" PRIu64 "\n", p.ones);
    hyb_result_close(p.result);
    hyb_snapshot_end(p.snapshot);
    return answered;
}

const command query_command = {
    .name = "query",
    .usage = "STORE [EXPRESSION] [--count | --count-by COLUMN... | -o INDEX | --to FORMAT]",
    .summary = "Evaluate an expression over the names in a catalog or an archive",
    .details =
        "It prints the positions of the result in order, or BED lines if the expression has\n"
        "groups.\n"
        "\n"
        "  not, and, xor, or, ( )   from highest precedence to lowest\n"
        "  town/Oslo                an index; put a name with spaces in double quotes\n"
        "  age/2*                   the union of all indexes whose names start with age/2\n"
        "  exons/                   a group: evaluate for each name inside it, such as chr1\n"
        "  peaks*                   for BED groups, such as peaks1/ and peaks2/, their union\n"
        "  price < 5                an ordered column; also <=, =, !=, >= and >, with spaces "
        "around\n"
        "  day between 2026-01-10 and 2026-01-31\n"
        "  at least 3 of day/*      the positions in 3 or more of those; also at least 2 of (a b "
        "c)\n"
        "\n"
        "--coverage prints each line of a BED file with the number of its bases that the result\n"
        "covers, its length, and their ratio. With --to, -o names the file to export to.\n"
        "\n"
        "Example: hybmap query store 'age/2* and not \"town/New York\"' --count",
    .options = WRITER_OPTIONS | EXPORT_OPTIONS | WITH(COUNT) | WITH(COUNT_BY) | WITH(COVERAGE) |
               WITH(OFFSET) | WITH(LIMIT) | WITH(MISSING_OK) | BED_READING_OPTIONS,
    .least_operands = 1,
    .most_operands = 2,
    .run = query,
};
