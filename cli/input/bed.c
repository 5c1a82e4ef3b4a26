#include "cli/input/bed.h"

#include <stdlib.h>
#include <strings.h>

#include "cli/input/row.h"

typedef struct {
    size_t count;         /* of the numbers after the name */
    const char *roles[2]; /* as messages name them, and as their headings end */
    const char *fields;
} layout;

static const layout intervals = {2, {"start", "end"}, "a sequence, a start and an end"},
                    lengths = {1, {"size"}, "a sequence and its size"};

typedef struct {
    text_reader text;
    const layout *layout;
    char decimal_mark;
    table_row row;
    field words[3];
    bool started;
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

/* Such as "chrom chromStart chromEnd", or "chrom size". */
static bool is_header(const line_reader *r) {
    const field heading = trim(r->words[1]), role = text_field(r->layout->roles[0]);
    return !r->started && heading.size >= role.size &&
           strncasecmp(heading.start + heading.size - role.size, role.start, role.size) == 0;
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
        if (!split(&s, &f) || (i && parse_number(f, r->decimal_mark, &unused))) return false;
        differs |= !same_field(f, trim(r->words[i]));
    }
    return differs;
}

static bool parse_record(const line_reader *r, bed_record *record) {
    const layout *const l = r->layout;
    const uint64_t line = r->row.line;
    *record = (bed_record){&r->text, line, unquoted(r->words[0]), {0, 0}};
    if (!r->words[l->count].size)
        return fail_at_line(&r->text, line, "needs %s, with tabs or spaces between them",
                            l->fields);
    if (is_ambiguous(r))
        return fail_at_line(&r->text, line,
                            "is ambiguous: a space may part two fields, or lie "
                            "inside a name or a number; remove it");
    for (size_t i = 0; i < l->count; i++) {
        const char *fault = parse_number(r->words[i + 1], r->decimal_mark, &record->numbers[i]);
        if (!fault && record->numbers[i] > HYB_MAX_LENGTH) fault = past_limit(HYB_MAX_LENGTH);
        if (fault)
            return fail_at_line(&r->text, line, "the %s \"%.*s\" %s", l->roles[i],
                                SHOWN(r->words[i + 1]), fault);
    }
    return l->count == 1 || record->numbers[0] <= record->numbers[1] ||
           fail_at_line(&r->text, line, "the interval ends at %" PRIu64 ", before its start",
                        record->numbers[1]);
}

static bool read_records(input *in, const layout *l, char decimal_mark,
                         bool (*take)(void *context, const bed_record *record), void *context) {
    line_reader r = {.layout = l, .decimal_mark = decimal_mark};
    char *const room = allocate_or_report(ROW_ROOM, 1);
    bool read = room != NULL;
    text_start(&r.text, in);
    while (read && (read = read_row(&r.text, (dialect){'\t', false}, room, &r.row)) &&
           !r.row.ended) {
        field rest = r.row.text;
        for (size_t i = 0; i < COUNT_OF(r.words); i++) r.words[i] = take_word(&rest);
        if (r.row.comment || !r.words[0].size || is_browser_line(&r)) continue;
        bed_record record;
        read = is_header(&r) || (parse_record(&r, &record) && take(context, &record));
        r.started = true;
    }
    free(room);
    return read && !in->failed;
}

bool read_bed(input *in, char decimal_mark, bool (*take)(void *context, const bed_record *record),
              void *context) {
    return read_records(in, &intervals, decimal_mark, take, context);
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
    if (!dictionary_add(&sizes->sequences, record->sequence)) return false;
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
    return read_records(in, &lengths, decimal_mark, take_size, sizes) &&
           (sizes->sequences.count || fail("%s: lists no sequence", in->name));
}

void sizes_free(sequence_sizes *sizes) {
    dictionary_free(&sizes->sequences);
    free(sizes->lengths);
}
