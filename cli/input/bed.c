#include "cli/input/bed.h"

#include <stdlib.h>
#include <strings.h>

#include "cli/input/genome.h"

typedef struct {
    size_t count;         /* of the numbers after the name */
    const char *roles[2]; /* as messages name them, and as their headings end */
    const char *fields;
} layout;

static const layout intervals = {2, {"start", "end"}, "a sequence, a start and an end"},
                    lengths = {1, {"size"}, "a sequence and its size"};

typedef bool record_taker(void *context, const bed_record *record);

enum { BLOCK_COUNT_AT = 9, BLOCK_SIZES_AT, BLOCK_STARTS_AT, BED12_FIELDS };

typedef struct {
    text_reader text;
    const layout *layout;
    bed_rules rules;
    table_row row;
    field words[3];
    bool started;

    genome_table preamble;
    size_t fields; /* of the header or the first record */
    uint32_t first_starts;
    uint64_t first_line, records, empty_records;
    bool warned_of_fields, warned_of_blocks;
} line_reader;

/* Empty if there is none. Unlike split, it trims nothing off a name. */
static field take_word(field *rest) {
    size_t start = 0, end = 0;
    while (start < rest->size && is_blank(rest->start[start])) start++;
    for (end = start; end < rest->size && !is_blank(rest->start[end]);) end++;
    const field word = {rest->start + start, end - start};
    *rest = (field){rest->start + end, rest->size - end};
    return word;
}

/* R and spreadsheets put quotes around names. */
static field unquoted(field f) {
    const bool quoted = f.size > 2 && f.start[0] == '"' && f.start[f.size - 1] == '"';
    return quoted ? (field){f.start + 1, f.size - 2} : f;
}

/* A sequence may be named track, but then a number follows. */
static bool is_browser_line(const line_reader *r) {
    return (same_field(r->words[0], text_field("track")) ||
            same_field(r->words[0], text_field("browser"))) &&
           !is_meant_as_number(r->words[1]);
}

static bool ends_in(field heading, const char *role) {
    const size_t size = strlen(role);
    heading = trim(heading);
    return heading.size >= size &&
           strncasecmp(heading.start + heading.size - size, role, size) == 0;
}

/* Such as "chrom chromStart chromEnd", or "chrom size". */
static bool is_header(const line_reader *r) {
    return !r->started && ends_in(r->words[1], r->layout->roles[0]);
}

/* "chr 1<tab>5<tab>9" and "chr1<tab>1 200<tab>2 400" are other records if only tabs part fields. */
static bool is_ambiguous(const line_reader *r) {
    const field last = r->words[r->layout->count];
    const char *const start = r->words[0].start, *const end = r->row.text.start + r->row.text.size;
    const size_t reach =
        (size_t)smaller((size_t)(last.start - start) + last.size + 1, (size_t)(end - start));
    if (!memchr(start, ' ', reach)) return false;
    splitter s = {r->row.text, {'\t', false}, false};
    bool differs = false;
    for (size_t i = 0; i <= r->layout->count; i++) {
        field f;
        uint64_t unused = 0;
        if (!split(&s, &f) || (i && parse_number(f, r->rules.decimal_mark, &unused))) return false;
        differs |= !same_field(f, trim(r->words[i]));
    }
    return differs;
}

static bool parse_record(const line_reader *r, bed_record *record) {
    const layout *const l = r->layout;
    const uint64_t line = r->row.line;
    *record = (bed_record){&r->text, line, unquoted(r->words[0]), {0, 0}, r->row.text};
    if (!r->words[l->count].size)
        return fail_at_line(&r->text, line, "needs %s, with tabs or spaces between them",
                            l->fields);
    if (is_ambiguous(r))
        return fail_at_line(&r->text, line,
                            "is ambiguous: a space may part two fields, or lie "
                            "inside a name or a number; remove it");
    for (size_t i = 0; i < l->count; i++) {
        const char *fault =
            parse_number(r->words[i + 1], r->rules.decimal_mark, &record->numbers[i]);
        if (!fault && record->numbers[i] > HYB_MAX_LENGTH) fault = past_limit(HYB_MAX_LENGTH);
        if (fault)
            return fail_at_line(&r->text, line, "the %s \"%.*s\" %s", l->roles[i],
                                SHOWN(r->words[i + 1]), fault);
    }
    return l->count == 1 || record->numbers[0] <= record->numbers[1] ||
           fail_at_line(&r->text, line, "the interval ends at %" PRIu64 ", before its start",
                        record->numbers[1]);
}

/* ---- Fields past the first three ---- */

typedef struct {
    size_t count;
    field first[BED12_FIELDS];
} all_fields;

/* Where tabs part the first few, they part them all, and a field may be empty or hold spaces. */
static all_fields fields_of(const line_reader *r) {
    all_fields all = {0};
    field rest = r->row.text;
    for (const char *tab = ""; tab; all.count++) {
        tab = memchr(rest.start, '\t', rest.size);
        const size_t size = tab ? (size_t)(tab - rest.start) : rest.size;
        if (all.count < BED12_FIELDS) all.first[all.count] = (field){rest.start, size};
        if (tab) rest = (field){tab + 1, rest.size - size - 1};
    }
    if (all.count > r->layout->count) return all;
    all.count = 0;
    rest = r->row.text;
    for (field word; (word = take_word(&rest)).size; all.count++)
        if (all.count < BED12_FIELDS) all.first[all.count] = word;
    return all;
}

static void warn_of_fields(line_reader *r, const char *doubt) {
    if (!r->warned_of_fields)
        warn("%s: line %" PRIu64 ": %s; the first fields that are not empty are read as %s",
             r->text.in->name, r->row.line, doubt, r->layout->fields);
    r->warned_of_fields = true;
}

/* A header may be a comment. */
static void doubt_header(line_reader *r) {
    const layout *const l = r->layout;
    const field end = r->words[2];
    const bool shifted = r->row.comment ? r->words[0].size > 1 && ends_in(end, l->roles[0])
                                        : r->row.text.start[0] == '\t';
    if (shifted)
        warn_of_fields(r, "the header has another column before the sequence, such as row numbers");
    else if (l->count == 2 && is_header(r) &&
             (ends_in(end, "length") || ends_in(end, "size") || ends_in(end, "width")))
        warn_of_fields(r, "the header has a length in place of the end");
}

/* A bit for each field at which the numbers of a record could start. */
static uint32_t record_starts(const line_reader *r, const all_fields *all) {
    uint32_t starts = 0;
    uint64_t first = 0, last = 0;
    for (size_t i = 0, end = r->layout->count; end <= smaller(all->count, BED12_FIELDS); i++, end++)
        if (!parse_number(all->first[i], 0, &first) &&
            !parse_number(all->first[end - 1], 0, &last) && first <= last)
            starts |= 1U << i;
    return starts;
}

/* Whether the wider of this row and the first holds a second record where the other one ends. */
static bool seems_joined(const line_reader *r, const all_fields *all) {
    const size_t fewer = (size_t)smaller(r->fields, all->count);
    if (r->fields + all->count - 2 * fewer < r->layout->count) return false;
    return fewer + r->layout->count > BED12_FIELDS ||
           (all->count > fewer ? record_starts(r, all) : r->first_starts) >> fewer & 1;
}

static void doubt_fields(line_reader *r, const all_fields *all, bool follows_header) {
    bool hole = false;
    for (size_t i = 0; i <= r->layout->count; i++) hole |= !all->first[i].size;
    char doubt[128];
    if (hole && all->first[0].size) {
        warn_of_fields(r, "a field between two tabs is empty");
    } else if (hole) {
        if (all->count > r->layout->count + 2) warn_of_fields(r, "the first field is empty");
    } else if (follows_header ? all->count == r->fields + 1 : seems_joined(r, all)) {
        snprintf(doubt, sizeof doubt, "has %zu fields, but line %" PRIu64 " has %zu, as where %s",
                 all->count, r->first_line, r->fields,
                 follows_header ? "rows start with their numbers" : "lines were joined");
        warn_of_fields(r, doubt);
    }
}

/* Takes the next of a list such as "10,20,". */
static bool take_listed(field *list, uint64_t *value) {
    const size_t digits = leading_digits(list->start, list->size, value);
    const size_t size = digits + (digits < list->size && list->start[digits] == ',');
    *list = (field){list->start + size, list->size - size};
    return digits;
}

/* Whether the record has blocks, which lie within it. Hands them over if there is a taker. */
static bool take_blocks(const all_fields *all, bed_record record, record_taker *take,
                        void *context) {
    const uint64_t start = record.numbers[0], span = record.numbers[1] - start;
    uint64_t count = 0, offset = 0, size = 0;
    if (all->count < BED12_FIELDS || parse_number(trim(all->first[BLOCK_COUNT_AT]), 0, &count))
        return false;
    field sizes = trim(all->first[BLOCK_SIZES_AT]), offsets = trim(all->first[BLOCK_STARTS_AT]);
    for (uint64_t i = 0; i < count; i++) {
        if (!take_listed(&sizes, &size) || !take_listed(&offsets, &offset) || offset > span ||
            size > span - offset)
            return false;
        record.numbers[0] = start + offset;
        record.numbers[1] = start + offset + size;
        if (take && !take(context, &record)) return false;
    }
    return count && !sizes.size && !offsets.size;
}

static bool take_record(line_reader *r, const all_fields *all, record_taker *take, void *context) {
    bed_record record;
    if (!parse_record(r, &record)) return false;
    r->records++;
    if (r->layout != &intervals) return take(context, &record);
    r->empty_records += record.numbers[0] == record.numbers[1];
    if (r->rules.blocks == STATED_YES && all->count >= BED12_FIELDS)
        return take_blocks(all, record, NULL, NULL)
                   ? take_blocks(all, record, take, context)
                   : fail_at_line(&r->text, r->row.line,
                                  "fields 10 to 12 are not the count, the sizes and the starts of "
                                  "blocks within the interval");
    if (r->rules.blocks == UNSTATED && !r->warned_of_blocks &&
        take_blocks(all, record, NULL, NULL) &&
        !same_field(trim(all->first[BLOCK_COUNT_AT]), text_field("1"))) {
        warn("%s: line %" PRIu64
             ": is BED12, and is read as its whole span, gaps between its blocks "
             "included; give --blocks or --no-blocks",
             r->text.in->name, r->row.line);
        r->warned_of_blocks = true;
    }
    return take(context, &record);
}

/* ---- Lines ---- */

static bool take_line(line_reader *r, record_taker *take, void *context) {
    field rest = r->row.text;
    for (size_t i = 0; i < COUNT_OF(r->words); i++) r->words[i] = take_word(&rest);
    if (!r->started) genome_note_preamble(&r->preamble, r->row.text);
    if (!r->started && r->row.comment) doubt_header(r);
    if (r->row.comment || !r->words[0].size || is_browser_line(r)) return true;

    const all_fields all = fields_of(r);
    const bool heads = is_header(r);
    const char *const format = r->records || r->layout != &intervals
                                   ? NULL
                                   : genome_format_name(&r->preamble, r->row.text);
    if (format)
        warn("%s: looks like %s, which counts from 1 and has other columns, but is read as BED",
             r->text.in->name, format);
    if (!r->started) r->fields = all.count;
    if (heads)
        doubt_header(r);
    else
        doubt_fields(r, &all, r->started && !r->records);
    if (!r->records) {
        r->fields = all.count;
        r->first_line = r->row.line;
        r->first_starts = record_starts(r, &all);
    }
    r->started = true;
    return heads || take_record(r, &all, take, context);
}

static bool read_records(input *in, const layout *l, bed_rules rules, record_taker *take,
                         void *context) {
    line_reader r = {.layout = l, .rules = rules};
    char *const room = allocate_or_report(ROW_ROOM, 1);
    bool read = room != NULL;
    text_start(&r.text, in);
    while (read && (read = read_row(&r.text, (dialect){'\t', false}, room, &r.row)) && !r.row.ended)
        read = take_line(&r, take, context);
    free(room);
    if (read && r.empty_records > r.records / 2)
        warn("%s: %" PRIu64 " of its %" PRIu64 " intervals are empty, and cover no bases; BED "
             "counts from 0 and leaves out the end, so site N is N-1 to N",
             in->name, r.empty_records, r.records);
    return read && !in->failed;
}

bool read_bed(input *in, bed_rules rules, record_taker *take, void *context) {
    return read_records(in, &intervals, rules, take, context);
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
    const uint32_t room = sizes->sequences.room;
    if (!(hyb_dictionary_add(&sizes->sequences, record->sequence) || fail("out of memory")))
        return false;
    if (sizes->sequences.room != room) {
        uint64_t *const grown =
            resize_or_report(sizes->lengths, sizes->sequences.room, sizeof *grown);
        if (!grown) return false;
        sizes->lengths = grown;
    }
    sizes->lengths[sizes->sequences.count - 1] = record->numbers[0];
    return true;
}

bool read_sizes(input *in, char decimal_mark, sequence_sizes *sizes) {
    sizes->file = in->name;
    return read_records(in, &lengths, (bed_rules){.decimal_mark = decimal_mark}, take_size,
                        sizes) &&
           (sizes->sequences.count || fail("%s: lists no sequence", in->name));
}

void sizes_free(sequence_sizes *sizes) {
    hyb_dictionary_free(&sizes->sequences);
    free(sizes->lengths);
}
