#include "cli/input/bed.h"

#include <stdlib.h>
#include <strings.h>

#include "cli/input/genome.h"

enum { BLOCK_COUNT_AT = 9, BLOCK_SIZES_AT, BLOCK_STARTS_AT, BED12_FIELDS };

typedef bool record_taker(void *context, const bed_record *record);

/* R puts quotes around names, but elsewhere in BED a quote is an ordinary character. */
static field unquoted(field f) {
    return f.size > 2 && f.start[0] == '"' && f.start[f.size - 1] == '"'
               ? (field){f.start + 1, f.size - 2}
               : f;
}

static bool heading_ends_in(const table *t, size_t column, const char *role) {
    const field heading =
        column < t->header.count ? unquoted(t->header.cells[column]) : text_field("");
    const size_t size = strlen(role);
    return heading.size >= size &&
           strncasecmp(heading.start + heading.size - size, role, size) == 0;
}

/* As in a table of depths, whose second column is a single position. */
static bool has_value_for_end(const table *t) {
    static const char *const values[] = {"length",   "size",  "width", "depth",
                                         "coverage", "count", "score", "value"};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        if (heading_ends_in(t, 2, values[i])) return true;
    return t->header.count > 2 &&
           IS_ONE_OF(unquoted(t->header.cells[1]), "pos", "position", "bp") &&
           !heading_ends_in(t, 2, "end") && !heading_ends_in(t, 2, "stop") &&
           !heading_ends_in(t, 2, "pos2");
}

/* A header can show that the first three fields are not a sequence, a start and an end. */
static bool check_header(table *t) {
    const uint64_t line = t->layout.start.line;
    if (t->format) return true;
    if (heading_ends_in(t, 1, "end") && heading_ends_in(t, 2, "start"))
        return fail_in_table(t, line,
                             "the header has the end before the start; swap those columns");
    if (t->layout.has_row_names ||
        (heading_ends_in(t, 2, "start") && !heading_ends_in(t, 1, "start")))
        return fail_in_table(t, line,
                             "the header shows another column before the sequence, such as row "
                             "numbers; remove that column");
    return t->rules->count == 1 || !has_value_for_end(t) ||
           fail_in_table(t, line, "the header has \"%.*s\" where BED has the end of the interval",
                         SHOWN(t->header.cells[2]));
}

/* Takes the next of a list such as "10,20,". */
static bool take_listed(field *list, uint64_t *value) {
    const size_t digits = leading_digits(list->start, list->size, value);
    *list = after(*list, digits);
    take_prefix(list, ",");
    return digits;
}

static bool take_blocks(table *t, bed_record record, record_taker *take, void *context) {
    const field *const cells = t->row.cells;
    const uint64_t start = record.numbers[0], span = record.numbers[1] - start;
    uint64_t count = 0, offset = 0, size = 0;
    field sizes = unquoted(cells[BLOCK_SIZES_AT]), offsets = unquoted(cells[BLOCK_STARTS_AT]);
    bool valid = !parse_whole(cells[BLOCK_COUNT_AT], 0, &count) && count;
    while (valid && count--) {
        valid = take_listed(&sizes, &size) && take_listed(&offsets, &offset) && offset <= span &&
                size <= span - offset;
        record.numbers[0] = start + offset;
        record.numbers[1] = start + offset + size;
        if (valid && !take(context, &record)) return false;
    }
    return (valid && !sizes.size && !offsets.size) ||
           fail_in_row(t, "fields 10 to 12 are not the count, the sizes and the starts of blocks "
                          "within the interval");
}

/* A variant covers its reference allele, unless it is a structural one, whose end is elsewhere. */
static bool extend_variant(table *t, bed_record *record) {
    const row *const r = &t->row;
    if (t->format == &sam_format || r->count < 5)
        return fail_in_row(t, "is %s, and has no plain start and end; convert the file to BED",
                           t->format->name);
    if (memchr(r->cells[4].start, '<', r->cells[4].size))
        return fail_in_row(t,
                           "the symbolic allele \"%.*s\" is not supported; remove such records, or "
                           "convert the file to BED",
                           SHOWN(r->cells[4]));
    record->numbers[1] = smaller(record->numbers[0] + r->cells[3].size, HYB_MAX_LENGTH);
    return true;
}

static bool parse_record(table *t, const number_rules *numbers, bed_record *record) {
    const field *const cells = t->row.cells, name = unquoted(cells[0]);
    const char *const space = memchr(name.start, ' ', name.size);
    *record = (bed_record){&t->text, t->row.place.line, name, {0, 0}, t->row.text};
    if (t->is_summary) return fail_in_row(t, "could be data or a total; " ODD_ROWS);
    if (!name.size) return fail_in_row(t, "the sequence's field is empty");
    if (space && looks_numeric(after(name, (size_t)(space - name.start))))
        return fail_in_row(
            t, "is ambiguous: a space may separate two fields, or lie inside the name \"%.*s\"",
            SHOWN(name));
    for (size_t i = 0; i < t->rules->count; i++)
        if (!read_number(&t->text, record->line, unquoted(table_cell(t, i)), numbers,
                         i ? AN_END : A_START, &record->numbers[i]))
            return false;
    if (t->format && t->format->start == t->format->end) return extend_variant(t, record);
    return t->rules->count == 1 || record->numbers[0] <= record->numbers[1] ||
           fail_in_row(t, "the interval ends at %" PRIu64 ", before its start", record->numbers[1]);
}

/* A .fai file also has a number in its third field, but then a line's bases and its bytes. */
static bool has_end_in_third_field(const row *r) {
    if (r->count < 3 || !looks_numeric(r->cells[2])) return false;
    uint64_t bases = 0, bytes = 0;
    return r->count < 5 || parse_whole(r->cells[3], 0, &bases) ||
           parse_whole(r->cells[4], 0, &bytes) || bytes - bases > 2;
}

static bool read_records(input *in, size_t numbers, bed_rules rules, record_taker *take,
                         void *context) {
    const table_rules wanted = {
        {text_field("2"), text_field("3")},
        numbers,
        .is_bed = true,
        .numbers = {rules.decimal_mark, .one_based = rules.one_based, .limit = HYB_MAX_LENGTH},
        .stated.odd_rows = rules.odd_rows};
    table t;
    uint64_t empty = 0;
    bool read = table_open(&t, in, &wanted) && check_header(&t);
    number_rules reading = wanted.numbers;
    if (t.format && reading.one_based == UNSTATED) reading.one_based = STATED_YES;
    for (bed_record record; read && table_next(&t);) {
        if (!(read = table_settle_mark(&t, &reading) && parse_record(&t, &reading, &record))) break;
        const uint64_t span = record.numbers[1] - record.numbers[0];
        /* In VCF with no preamble, a numeric ID passes for an end. BED's end would suit the allele.
         */
        if (t.progress.rows == 1 && numbers == 2 && reading.one_based == UNSTATED &&
            has_alleles(&t.row) && span > t.row.cells[3].size)
            read = fail_in_row(&t, "looks like VCF; if it is BED, give --zero-based");
        if (numbers == 1 && has_end_in_third_field(&t.row))
            read = fail_in_row(&t, "looks like BED, whose second field is a start; --sizes needs a "
                                   "chrom.sizes or .fai file");
        empty += numbers == 2 && !span;
        read = read && (rules.blocks == STATED_YES && t.row.count >= BED12_FIELDS
                            ? take_blocks(&t, record, take, context)
                            : take(context, &record));
    }
    read = read && !in->failed &&
           (empty <= t.progress.rows / 2 || rules.one_based != UNSTATED ||
            fail("%s: %" PRIu64 " of its %" PRIu64
                 " intervals end where they start, so the file may be 1-based. Give --one-based if "
                 "it is, or --zero-based if it is not",
                 in->name, empty, t.progress.rows));
    table_close(&t);
    return read;
}

bool read_bed(input *in, bed_rules rules, record_taker *take, void *context) {
    return read_records(in, 2, rules, take, context);
}

uint64_t size_of_sequence(const sequence_sizes *sizes, field sequence) {
    const uint32_t number = dictionary_find(&sizes->sequences, sequence);
    return number == NO_KEY ? HYB_NONE : sizes->lengths[number];
}

static bool take_size(void *context, const bed_record *record) {
    sequence_sizes *const sizes = context;
    const uint64_t known = size_of_sequence(sizes, record->sequence);
    if (known != HYB_NONE)
        return known == record->numbers[0] ||
               fail_at_line(record->text, record->line, "\"%.*s\" already has the size %" PRIu64,
                            SHOWN(record->sequence), known);
    const uint32_t number = sizes->sequences.count;
    uint64_t *const grown =
        grow_or_report(sizes->lengths, &sizes->room, (size_t)number + 1, sizeof *grown);
    if (!grown) return false;
    sizes->lengths = grown;
    sizes->lengths[number] = record->numbers[0];
    return hyb_dictionary_add(&sizes->sequences, record->sequence) || fail("out of memory");
}

bool read_sizes(input *in, char decimal_mark, sequence_sizes *sizes) {
    sizes->file = in->name;
    return read_records(in, 1, (bed_rules){.decimal_mark = decimal_mark}, take_size, sizes) &&
           (sizes->sequences.count || fail("%s: lists no sequence", in->name));
}

void sizes_free(sequence_sizes *sizes) {
    hyb_dictionary_free(&sizes->sequences);
    free(sizes->lengths);
}
