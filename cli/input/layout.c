/* Finding a table's delimiter and header. Each delimiter gives one reading of a sample of rows. The
 * reading that fits is taken, and if several do, or if it leaves the header in doubt, the table is
 * refused with the option that settles it. */
#include <stdarg.h>
#include <stdlib.h>

#include "cli/input/genome.h"
#include "cli/input/sample.h"

typedef struct {
    layout layout;
    bool is_found, is_even, is_mostly_even, has_evident_header, has_decimal_commas, has_numbers,
        has_quotes;
    bool is_malformed; /* in another way than by rows that are too short */
    uint64_t doubt_line;
    char doubt[200]; /* why it must be refused, if it is taken */
} reading;

dialect dialect_for(const table *t, char delimiter) {
    const statement stated = t->rules->stated.quotes;
    const bool is_genomic = t->format || (t->rules->is_bed && is_blank(delimiter));
    dialect d =
        dialect_of((const char[]){delimiter, 0},
                   stated == STATED_YES || (stated == UNSTATED && !is_genomic) ? '"' : 0, true);
    d.has_prose = t->rules->stated.odd_rows != STATED_YES;
    d.has_comments = d.merges && !t->rules->kinds;
    return d;
}

bool has_right_width(const layout *l, size_t fields, size_t width) {
    return fields >= l->width && fields <= l->most_fields && width <= l->fields &&
           (width <= l->width || fields >= l->fields);
}

/* ---- What the rows say about each other ---- */

/* The columns that hold numbers, and nothing else, in the rows after one. */
static uint64_t numeric_below(const sample *s, size_t at, uint64_t *years) {
    uint64_t numbers = 0, words = 0;
    for (const sampled_row *r = &s->rows[at + 1]; r < s->rows + s->count; r++) {
        const bool may_be_total = r + 1 == s->rows + s->count && r > &s->rows[at + 1];
        if (r->is_comment || r->digest == s->rows[at].digest) continue;
        numbers |= r->numbers;
        words |= r->words & ~(uint64_t)may_be_total;
        if (years) *years |= r->years;
    }
    return numbers & ~words;
}

static bool is_evident_header(const sample *s, size_t at) {
    return s->rows[at].words & (numeric_below(s, at, NULL) | s->whole);
}

/* For a row with numbers, which a header may have too, as in ",0" or "shop,2024". */
static bool may_be_header(const sample *s, size_t at) {
    const sampled_row *const r = &s->rows[at];
    uint64_t years = 0;
    const uint64_t numeric = numeric_below(s, at, &years);
    const uint64_t lone_years = r->recent_years & ~years;
    const bool starts_empty = !((r->numbers | r->words) & 1);
    if (at + 1 == s->count || s->t->format || s->t->rules->is_bed) return false;
    return (r->words & numeric && !(r->words == 1 && s->whole == 6)) ||
           (r->names_columns && (starts_empty || r->words & 1 || !r[1].goes_on_numbering)) ||
           (lone_years && (!s->whole || lone_years & (r[1].small | lone_years >> 1)));
}

static bool is_evident_data(const sample *s, size_t at) {
    return s->rows[at].numbers & (at + 1 < s->count ? numeric_below(s, at, NULL) : UINT64_MAX) &&
           !may_be_header(s, at);
}

PRINTF_LIKE(3) static void doubt(reading *r, const sampled_row *at, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(r->doubt, sizeof r->doubt, format, arguments);
    va_end(arguments);
    r->doubt_line = at->place.line;
}

static void doubt_which(reading *r, const sampled_row *a, const sampled_row *b) {
    doubt(r, a,
          "may be the header, or a title above a header on line %" PRIu64 "; give --skip %" PRIu64
          " or --skip %" PRIu64,
          b->place.line, a->place.line - 1, b->place.line - 1);
}

/* Starts the table at a row, and sees how well the later ones fit. */
static void start_at(const sample *s, size_t at, bool is_header, reading *r) {
    layout *const l = &r->layout;
    size_t first = at + is_header, rows = 0, fitting = 0;
    while (first < s->count && s->rows[first].is_prose) first++;
    l->has_header = is_header;
    l->start = s->rows[at].place;
    l->most_fields = l->fields = s->rows[at].fields;
    l->width = s->rows[at].width;
    if (first < s->count && s->rows[first].fields > l->fields && s->rows[first].width <= l->fields)
        l->most_fields = s->rows[first].fields;
    l->numeric = numeric_below(s, at, NULL);
    l->rows_start_with_marks = r->is_found = r->has_decimal_commas = r->has_numbers = true;
    for (const sampled_row *each = &s->rows[first]; each < s->rows + s->count; each++) {
        const bool fits = has_right_width(l, each->fields, each->width);
        if (each->is_prose || (each->is_comment && !fits)) continue;
        rows++;
        fitting += fits;
        r->is_malformed |= each->is_malformed || each->fields > l->most_fields;
        l->rows_start_with_marks &= each->is_comment;
        r->has_decimal_commas &= each->has_only_decimal_commas;
        r->has_quotes |= each->is_quoted;
        r->has_numbers &= (each->numbers & s->whole) == s->whole;
    }
    r->is_even = fitting == rows && !r->is_malformed;
    r->is_mostly_even = r->is_even || 2 * fitting > rows;
    r->has_evident_header = is_header && (is_evident_header(s, at) ||
                                          (first + 1 < s->count && is_evident_header(s, first)));
    if (is_header && first + 2 < s->count && !s->rows[first].numbers &&
        !s->rows[first].is_comment && s->rows[first].digest != s->rows[at].digest &&
        is_evident_header(s, first))
        l->odd_line = s->rows[first].place.line;
}

/* ---- Columns that are chosen by name ---- */

static size_t find_named_header(const sample *s, reading *r) {
    const bool start_stated = s->t->rules->stated.start_stated;
    size_t best = NO_ROW;
    for (size_t i = 0, titles = 0; i < s->count && titles <= (start_stated ? 0 : MOST_TITLE_LINES);
         i++) {
        const sampled_row *const each = &s->rows[i], *const other =
                                                         best == NO_ROW ? NULL : &s->rows[best];
        titles += !each->is_comment;
        if (!each->has_names ||
            (r->layout.delimiter && each->fields < 2 && !s->t->rules->stated.delimiter) ||
            (r->layout.delimiter == ' ' && each->is_prose))
            continue;
        if (!other || (other->is_comment && (other->is_prose || !each->numbers)) ||
            other->width < each->width)
            best = i;
        else if (each->digest != other->digest && !each->is_comment && !each->numbers &&
                 each->width == other->width)
            doubt_which(r, other, each);
    }
    return best;
}

static void read_by_name(sample *s, reading *r) {
    const size_t at = find_named_header(s, r);
    if (at == NO_ROW) return;
    const sampled_row *const header = &s->rows[at], *const above = at ? header - 1 : NULL;
    table *const t = s->t;
    start_at(s, at, true, r);
    r->layout.is_named = true;
    if (above && !above->is_comment && !header->follows_gap && above->fields == header->fields &&
        above->width >= header->width && (header->fields > 1 || above->is_one_word) &&
        !r->has_evident_header && t->rules->kinds)
        doubt_which(r, above, header);
    const dialect d = dialect_for(t, r->layout.delimiter);
    t->text.at = header->place;
    if (read_row(&t->text, &d, &t->row) && match_names(s, &t->row, r->layout.columns) > 1)
        doubt(r, header, "several columns have that name; choose the column by its number");
}

/* ---- Columns that are chosen by number ---- */

/* The number of fields that most rows have, among those that the delimiter splits. */
static size_t usual_fields(const sample *s, char delimiter) {
    size_t usual = 0, most = 0;
    for (const sampled_row *r = s->rows; r < s->rows + s->count; r++) {
        size_t alike = 0;
        if (r->fields == usual || r->is_prose || r->fields < s->needed ||
            (delimiter && r->fields < 2 && !s->t->rules->stated.delimiter))
            continue;
        for (const sampled_row *other = s->rows; other < s->rows + s->count; other++)
            alike += other->fields == r->fields && !other->is_prose;
        if (alike > most || (alike == most && r->numbers && !s->rows->numbers))
            usual = r->fields, most = alike;
    }
    return usual;
}

/* A spreadsheet pads a title with empty cells. */
static bool is_padded_title(const sampled_row *r) {
    return r->fields > 1 && r->width == 1 && r->words;
}

static size_t find_first_row(const sample *s, size_t fields) {
    const stated_layout *const stated = &s->t->rules->stated;
    const bool has_titles = !stated->start_stated && stated->header != STATED_NO;
    for (size_t i = 0, titles = 0; i < s->count && titles <= MOST_TITLE_LINES; i++) {
        const sampled_row *const r = &s->rows[i];
        const bool is_row =
            s->whole
                ? r->numbers && !(r->words & s->whole) && r->fields >= s->needed &&
                      !r->is_comment && (r->fields == fields || (r->numbers & s->whole) == s->whole)
                : r->fields == fields && !r->is_prose && !(has_titles && is_padded_title(r));
        if (is_row) return i;
        titles += !r->is_comment;
    }
    return NO_ROW;
}

/* In a column of whole numbers, the row above the first number is the header, if it is as wide. */
static bool has_header_above_numbers(const sample *s, size_t first, reading *r) {
    const sampled_row *const top = &s->rows[first], *const above = top - 1;
    if (!first || above->fields != top->fields || is_padded_title(above) ||
        (above->is_comment &&
         (above->numbers & s->whole || (above->fields == 1 && !above->is_one_word) ||
          (above->is_prose && may_be_header(s, first)))))
        return false;
    if (!above->is_comment && s->t->rules->stated.header == STATED_NO)
        doubt(r, above, "has no number in column %zu, but --no-header makes it a row",
              s->numbered[0] + 1);
    if (!above->is_comment && s->t->rules->stated.header == UNSTATED &&
        above->numbers & top->numbers && !top->follows_gap)
        doubt(
            r, above,
            "looks like a row, but has no number in column %zu; if it is the header, give --header",
            s->numbered[0] + 1);
    return true;
}

/* The line just above the first row is not a row itself, but may belong to the table. Returns
 * whether it is the header. */
static bool examine_line_above(const sample *s, size_t first, reading *r) {
    const sampled_row *const top = &s->rows[first], *const above = top - 1;
    const statement stated = s->t->rules->stated.header;
    const bool is_data = s->whole || is_evident_data(s, first);
    if (above->fields == top->fields && top->fields > 1 && stated != STATED_NO && !s->whole) {
        if (!is_data || (stated == UNSTATED && !above->is_comment)) doubt_which(r, above, top);
        return stated == STATED_YES;
    }
    if (above->is_comment) return false;
    r->layout.has_row_names = is_data && above->fields + 1 == top->fields &&
                              (above->fields > 1 || above->is_quoted) && !above->numbers;
    if (stated == STATED_NO ||
        (above->numbers && !above->is_malformed &&
         above->fields < top->fields + s->t->rules->is_bed && !(above->words & 1 && s->whole)))
        doubt(r, above, "does not fit the table below it; if it is a title, give --skip %" PRIu64,
              top->place.line - 1);
    else if (!is_data && (above->is_one_word || above->fields + 1 == top->fields))
        doubt(r, above, "may be the header or a title; give --delimiter, or --skip %" PRIu64,
              top->place.line - 1);
    return false;
}

static void read_by_number(const sample *s, reading *r) {
    const table_rules *const rules = s->t->rules;
    const statement stated = rules->stated.header;
    const size_t fields = usual_fields(s, r->layout.delimiter),
                 first = fields ? find_first_row(s, fields) : NO_ROW;
    if (first == NO_ROW ||
        (r->layout.delimiter && s->rows[first].fields < 2 && !rules->stated.delimiter))
        return;
    const sampled_row *const top = &s->rows[first];
    const bool is_header = !s->whole && stated != STATED_NO && is_evident_header(s, first);
    memcpy(r->layout.columns, s->numbered, sizeof s->numbered);
    if ((s->whole && has_header_above_numbers(s, first, r)) ||
        (first && !is_header && (!top->follows_gap || (stated == STATED_NO && !s->whole)) &&
         examine_line_above(s, first, r))) {
        start_at(s, first - 1, true, r);
        return;
    }
    size_t titles = 0; /* A delimiter that only the last few lines have is part of their values. */
    for (size_t i = 0; i < first; i++) titles += !s->rows[i].is_comment;
    if (titles > s->count - first && !top->follows_gap && !is_header) return;
    start_at(s, first, is_header || (stated == STATED_YES && !r->layout.has_row_names), r);
    if (r->doubt_line || is_header) return;
    if (stated == UNSTATED && (s->whole ? may_be_header(s, first) : !is_evident_data(s, first)))
        doubt(r, top, "may be a header or data; give --header or --no-header");
    if (rules->kinds && rules->kinds[0] == HYB_COLUMN_LIST && s->needed == 1 && fields > 1 &&
        !top->numbers && !rules->stated.delimiter && r->layout.delimiter != '\t')
        doubt(r, top, "\"%c\" may separate columns, or the values of a list; give --delimiter",
              r->layout.delimiter);
}

/* ---- Choosing among the delimiters ---- */

/* Both readings split most rows evenly, and the first comes earlier in the order of trust. Values
 * hardly ever hold a tab, and half the world writes numbers as 1,5;2,25. */
static void prefer(reading *best, const reading *other) {
    const char a = best->layout.delimiter, b = other->layout.delimiter;
    const uint64_t line = best->layout.start.line, other_line = other->layout.start.line;
    if (best->is_even != other->is_even || best->has_numbers != other->has_numbers) {
        if (best->is_even != other->is_even ? other->is_even : other->has_numbers) *best = *other;
    } else if (best->has_quotes != other->has_quotes) {
        if (other->has_quotes) *best = *other;
    } else if (a == ';' && b == ',' && best->has_decimal_commas) {
        return;
    } else if (line != other_line && !(best->has_evident_header && other->has_evident_header)) {
        if (best->has_evident_header != other->has_evident_header ? other->has_evident_header
                                                                  : other_line < line)
            *best = *other;
    } else if (a != '\t') {
        snprintf(best->doubt, sizeof best->doubt,
                 "both \"%c\" and \"%c\" split the rows evenly; give --delimiter", a, b);
        best->doubt_line = line;
    }
}

/* A space, or no delimiter at all, is tried only if nothing firmer splits the rows. But between
 * numbers, some lines may have spaces where others have tabs. */
static reading choose(sample *s, const char *delimiters, size_t count, text_place start) {
    reading best = {0};
    for (size_t i = 0; i < count; i++) {
        reading r = {.layout.delimiter = delimiters[i]};
        const bool may_mix = delimiters[i] == ' ' && best.layout.delimiter == '\t' &&
                             !best.is_even && !best.is_malformed && !s->t->rules->kinds;
        if (best.is_mostly_even && (!delimiters[i] || delimiters[i] == ' ') && !may_mix) break;
        const dialect d = dialect_for(s->t, delimiters[i]);
        take_sample(s, &d, start);
        if (s->by_name)
            read_by_name(s, &r);
        else
            read_by_number(s, &r);
        if (best.is_mostly_even && r.is_mostly_even)
            prefer(&best, &r);
        else if (r.is_mostly_even ? !best.is_found || delimiters[i] || !s->by_name ||
                                        r.layout.start.line >= best.layout.start.line
                                  : !best.is_found)
            best = r;
    }
    return best;
}

static const char *layout_advice(const table_rules *rules) {
    if (rules->is_bed)
        return rules->count == 2 ? "BED starts with the columns sequence, start and end"
                                 : "sizes are a sequence and its length on each line";
    return rules->by_default ? "choose the columns with --column START,END"
                             : "if the layout was misread, give --delimiter or --skip";
}

static bool fail_to_find(const sample *s, text_place start) {
    table *const t = s->t;
    const dialect lines = dialect_of("", 0, true);
    t->text.at = start;
    while (read_row(&t->text, &lines, &t->row) && (!t->row.width || starts_comment(t->row.text)))
        continue;
    if (encoding_fault(t->row.text)) return fail_in_row(t, "%s", encoding_fault(t->row.text));
    const table_rules *const rules = t->rules;
    char wanted[128];
    if (s->by_name)
        snprintf(wanted, sizeof wanted, "header with the column \"%.*s\"",
                 SHOWN(rules->columns[s->most_matched]));
    else if (s->whole && rules->count == 2)
        snprintf(wanted, sizeof wanted, "row with numbers in columns %zu and %zu",
                 s->numbered[0] + 1, s->numbered[1] + 1);
    else
        snprintf(wanted, sizeof wanted, "row with %scolumn %zu", s->whole ? "a number in " : "",
                 s->needed);
    const bool may_be_mask =
        s->whole && rules->count == 1 && !rules->is_bed && !rows_are_numbered(&rules->numbers);
    return fail_in_row(t, "found no %s; this line is \"%.*s\"; %s%s", wanted, SHOWN(t->row.text),
                       layout_advice(rules),
                       may_be_mask ? "; for true and false, give --values bits" : "");
}

static reading settle(sample *s, text_place start) {
    const table_rules *const rules = s->t->rules;
    char stated = (char)(s->t->format ? '\t' : rules->stated.delimiter);
    field first = text_ahead(&s->t->text);
    if (!stated && take_prefix(&first, "sep=") && first.size > 1 &&
        strchr("\r\n", first.start[1])) { /* Excel's */
        stated = *first.start;
        text_skip_line(&s->t->text);
        start = s->t->text.at;
    }
    /* Words are separated by spaces too, so one column of text is likelier than several. */
    const char *const delimiters = stated                          ? &stated
                                   : rules->kinds && s->needed < 2 ? "\t;|,\0 "
                                                                   : "\t;|, \0";
    bool has_names = false, may_have_names = false;
    for (size_t i = 0; i < rules->count; i++) {
        s->numbered[i] = numbered_column(rules->columns[i]);
        has_names |= s->numbered[i] == NO_ROW;
        may_have_names |= s->numbered[i] >= FIRST_YEAR_LIKE - 1;
    }
    reading r = {0};
    if ((s->by_name = may_have_names && rules->stated.header != STATED_NO))
        r = choose(s, delimiters, stated ? 1 : 6, start);
    if (r.is_found || (has_names && !rules->by_default)) return r;
    s->by_name = false;
    for (size_t i = 0; i < rules->count; i++) {
        if (rules->by_default) s->numbered[i] = i;
        if (rules->is_bed && s->t->format)
            s->numbered[i] = i ? s->t->format->end : s->t->format->start;
        if (s->numbered[i] >= s->needed) s->needed = s->numbered[i] + 1;
        if (!rules->kinds) s->whole |= bit_for(s->numbered[i]);
    }
    return choose(s, stated || s->needed < 2 ? delimiters : "\t;|, ",
                  stated          ? 1
                  : s->needed < 2 ? 6
                                  : 5,
                  start);
}

static bool has_only_comments(const sample *s) {
    for (size_t i = 0; i < s->count; i++)
        if (!s->rows[i].is_comment &&
            !(s->t->rules->is_bed && s->count == 1 && s->rows[i].words > 1))
            return false;
    return true;
}

bool find_layout(table *t) {
    sample *const s = allocate_or_report(1, sizeof *s);
    if (!s) return false;
    s->t = t;
    text_skip_marks(&t->text);
    const text_place start = t->text.at;
    const reading r = settle(s, start);
    t->layout = r.layout;
    if (r.layout.fields == 1 && t->rules->stated.header == STATED_NO)
        t->layout.start = start; /* Blank lines may be rows. */
    const bool found =
        !t->text.in->failed &&
        (r.doubt_line ? fail_in_table(t, r.doubt_line, "%s", r.doubt)
                      : r.is_found || has_only_comments(s) || fail_to_find(s, start));
    free(s);
    return found;
}
