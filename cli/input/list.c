/* A list is read with no sample, because a program may await each answer before it writes more. */
#include "cli/input/number.h"
#include "cli/input/row.h"

enum { AT_ONCE = 256 };

typedef struct {
    text_reader text;
    const list_rules *rules;
    number_taker *take;
    void *context;
    number_rules reading;
    dialect dialect;
    row row;
    bool in_line; /* the row is the rest of a long line */

    uint64_t titles, first_title, blank_line;
    uint64_t word_line, doubtful_line; /* the last title of one word; and "about 3" just below it */
    bool has_header;

    uint64_t numbers, rows, first_row;
    size_t column;                        /* of the first number, after any empty cells */
    bool first_is_wide, first_is_grouped; /* it has several numbers; and they look like 1,234 */
    uint64_t first_value;                 /* while it may be a year that heads the list; or 0 */
} list;

static bool fail_several(const list *l, uint64_t line, bool grouped) {
    if (grouped)
        return fail_at_line(
            &l->text, line,
            "is ambiguous: its commas or spaces may group thousands or separate columns. For one "
            "number, remove them%s%s",
            l->rules->numbers.decimal_mark ? "" : ", or give --decimal-mark '.' if they are commas",
            l->rules->queries ? "" : ". For columns, give --column");
    return fail_at_line(&l->text, line, "has several columns; %s",
                        l->rules->queries
                            ? "give one number a line"
                            : "choose one with --column, or give --from ranges; catalog import "
                              "also takes --from table and --from bed");
}

static bool take_numbers(list *l, const uint64_t *numbers, size_t count) {
    for (size_t i = 0; i < count && (l->first_value || !l->numbers); i++)
        if (!l->numbers && !i)
            l->first_value = is_recent_year(*numbers) ? *numbers : 0;
        else if (is_year(numbers[i]) || (l->numbers + i == 1 && numbers[i] > l->first_value))
            l->first_value = 0;
    l->numbers += count;
    return l->take(l->context, numbers, count);
}

/* Whether the cells could be the groups of one number, and if so whether one starts with a zero. */
static bool are_groups(const row *r, bool *padded) {
    for (size_t i = 0; i < r->count; i++) {
        const field cell = r->cells[i];
        if (leading_digits(cell.start, cell.size, &(uint64_t){0}) != cell.size || !cell.size ||
            (i ? cell.size != 3 : cell.size > 3 || *cell.start == '0'))
            return false;
        *padded |= *cell.start == '0';
    }
    return true;
}

/* A lone "5,100" is a list, but nobody writes a list as "1,000", or as "1,234" under a heading. */
static bool check_shape(list *l) {
    const row *const r = &l->row;
    const uint64_t line = r->place.line;
    bool padded = false;
    const bool wide = r->count > 1, grouped = wide && are_groups(r, &padded);
    size_t column = 0;
    for (const char *at = r->text.start; at < r->text.start + r->text.size && strchr(",;| \t", *at);
         at++)
        column += !is_blank(*at);
    if (l->rows++ == 0) {
        l->first_row = line;
        l->column = column;
        l->first_is_wide = wide;
        l->first_is_grouped = grouped;
        if (wide && l->titles && !grouped && !rows_are_numbered(&l->rules->numbers) &&
            (!looks_numeric(r->cells[1]) ||
             parse_whole(r->cells[0], '.', &(uint64_t){0}) == not_a_number))
            return fail_several(l, line, false);
    } else if (l->first_is_wide && !l->rules->any_rows) {
        return fail_several(l, l->first_row, l->first_is_grouped);
    } else if (!l->rules->any_rows && (wide || (column != l->column && column + l->column > 1))) {
        return fail_several(l, line, grouped);
    }
    if (l->doubtful_line && l->doubtful_line + 1 == line)
        return fail_at_line(&l->text, l->doubtful_line,
                            "is not a number; if it is a title, give --skip %" PRIu64,
                            l->doubtful_line);
    if (l->blank_line)
        return fail_at_line(
            &l->text, l->blank_line,
            "is blank, so a value may be missing; to leave blank lines out, give --odd-rows skip");
    return !(grouped && (padded || l->titles)) || fail_several(l, line, true);
}

/* Lets later lines show the decimal mark, and then reads the current one again. */
static bool settle_mark(list *l) {
    row *const r = &l->row;
    const text_place place = r->place;
    const size_t count = r->count;
    l->text.is_pinned = true;
    while (l->text.at.next - place.next < MOST_LOOK_AHEAD && read_row(&l->text, &l->dialect, r) &&
           (r->count != 1 || note_mark(&l->reading, *r->cells)))
        continue;
    l->text.at = place;
    l->text.is_pinned = false;
    const bool read = read_row(&l->text, &l->dialect, r) && !l->text.in->failed;
    r->count = count;
    return read;
}

static bool take_row(list *l) {
    const row *const r = &l->row;
    if (r->count == 1 && !l->in_line && !r->continues && needs_mark(&l->reading, *r->cells) &&
        !l->rules->queries && !settle_mark(l))
        return false;
    if (!l->in_line && !check_shape(l)) return false;
    for (size_t i = 0; i < r->count; i++) {
        field cell = r->cells[i];
        uint64_t number = 0;
        take_suffix(&cell, ",");
        if ((cell.size || rows_are_numbered(&l->rules->numbers)) &&
            !(read_number(&l->text, r->place.line, cell, &l->reading, A_POSITION, &number) &&
              take_numbers(l, &number, 1)))
            return false;
    }
    return true;
}

/* Once a list is known to have one column, lines of digits alone need no tokenizer. */
static bool take_plain_lines(list *l) {
    uint64_t numbers[AT_ONCE];
    text_place *const at = &l->text.at;
    if (l->first_is_wide || l->column > 1) return true;
    for (size_t count = AT_ONCE; count == AT_ONCE;) {
        const char *line = text_ahead(&l->text).start;
        line += at->after_return && *line == '\n';
        for (count = 0; count < AT_ONCE; count++) {
            const size_t size = leading_digits(line, SIZE_MAX, &numbers[count]),
                         end = size + (line[size] == '\r');
            if (!size || line[end] != '\n' ||
                admit_value(&l->rules->numbers, A_POSITION, &numbers[count]))
                break;
            line += end + 1;
        }
        if (!count) break;
        *at = (text_place){(size_t)(line - l->text.buffer), at->line + count, false};
        l->rows += count;
        if (!take_numbers(l, numbers, count)) return false;
    }
    return true;
}

static bool is_title(const list *l) {
    const field first = l->row.cells[0];
    size_t digit_like = 0; /* O5 is a mistyped number, and no title. */
    while (digit_like < first.size && strchr("0123456789OoIl", first.start[digit_like]))
        digit_like++;
    return !l->rows && !l->rules->any_rows && l->rules->stated.header != STATED_NO &&
           !looks_numeric(first) && !is_missing(first) &&
           (digit_like < first.size || first.size == 1) &&
           !(l->rules->numbers.meaning == VALUES_BITS && is_truth_word(first, &(uint64_t){0}));
}

/* Drops the cells of a comment. Returns whether the row had one. */
static bool drop_comment(row *r) {
    size_t kept = 0;
    while (kept < r->count && !starts_comment(r->cells[kept])) kept++;
    const bool found = kept < r->count;
    r->count = kept;
    return found;
}

static bool read_line(list *l) {
    row *const r = &l->row;
    const list_rules *const rules = l->rules;
    const bool is_commented_header = r->count == 1 && !starts_prose(r->text),
               has_comment = drop_comment(r);
    if (has_comment && r->continues) r->continues = !text_skip_line(&l->text);
    if (!r->count || (!r->width && !rows_are_numbered(&rules->numbers))) {
        l->has_header |= has_comment && is_commented_header;
        if (l->rows && !l->blank_line && !has_comment && !rules->queries && !l->first_is_wide &&
            rows_are_numbered(&rules->numbers) && rules->stated.odd_rows != STATED_NO)
            l->blank_line = r->place.line;
        return true;
    }
    if (is_title(l) || (!l->rows && !l->has_header && rules->stated.header == STATED_YES)) {
        if (l->titles++ == 0) l->first_title = r->place.line;
        l->doubtful_line = l->word_line && l->word_line + 1 == r->place.line && r->count > 1 &&
                                   looks_numeric(r->cells[r->count - 1])
                               ? r->place.line
                               : 0;
        if (r->count == 1) l->word_line = r->place.line;
        if (r->continues) r->continues = !text_skip_line(&l->text);
        return l->has_header = true;
    }
    if (r->fault && !has_comment) return fail_at_line(&l->text, r->place.line, "%s", r->fault);
    return take_row(l) && take_plain_lines(l);
}

static bool read_lines(list *l) {
    const list_rules *const rules = l->rules;
    /* Brackets let a list printed by Python or as JSON be read. A stated mark keeps commas in
     * numbers. */
    l->dialect = dialect_of(rules->numbers.decimal_mark ? " ;|[]{}" : " ;|[]{},", '"', true);
    l->dialect.streams = l->dialect.has_prose = true;
    for (; l->titles <= MOST_TITLE_LINES && read_row(&l->text, &l->dialect, &l->row);
         l->in_line = l->row.continues)
        if (!read_line(l)) return false;
    if (l->titles && !l->rows && (l->titles > 1 || rules->stated.header != STATED_YES))
        return fail_at_line(&l->text, l->first_title,
                            "is not a number, and no later line holds only numbers%s%s",
                            rules->queries ? "" : "; if this is a table, choose a --column",
                            rows_are_numbered(&rules->numbers)
                                ? ""
                                : "; if it holds true and false, give --values bits");
    if (l->first_value && l->rows > 2 && !l->titles && !rules->queries &&
        rules->stated.header == UNSTATED && !rules->stated.start_stated)
        return fail_at_line(&l->text, l->first_row,
                            "may be a header or a value; give --header or --no-header");
    return !l->text.in->failed &&
           (!rules->recognised || l->rows != 1 || l->numbers != 2 ||
            fail_usage("%s: two numbers on a line may be positions or a range; give --from",
                       l->text.in->name));
}

bool read_list(input *in, const list_rules *rules, number_taker *take, void *context) {
    list l = {.rules = rules, .reading = rules->numbers, .take = take, .context = context};
    const bool read =
        text_open(&l.text, in) && text_skip_lines(&l.text, rules->stated.skip) && read_lines(&l);
    row_free(&l.row);
    text_close(&l.text);
    return read;
}
