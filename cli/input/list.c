#include "cli/input/number.h"

#include "cli/input/doubts.h"

enum { FIELD_ROOM = 128, LINES_AT_ONCE = 256 };

typedef struct {
    text_reader text;
    const list_rules *rules;
    number_taker *take;
    void *context;

    char room[FIELD_ROOM];
    field current;
    bool quoted;
    uint64_t line, column; /* of the current field; spaces and tabs advance no column */

    uint64_t titles, first_title, doubtful_title;
    uint64_t numbers, rows, first_row, first_column;
    bool first_is_wide, first_is_grouped; /* it has several numbers; and they look like 1,234 */
    header_doubt doubt;
} list;

static bool is_separator(const list *l, int c) {
    /* Once the decimal mark is given, a comma is part of a number. */
    return c == ';' || c == '\t' || c == '|' || (c == ',' && !l->rules->numbers.decimal_mark);
}

/* Brackets count as spaces, so that a list printed by Python or as JSON is read too. */
static bool is_space(int c) { return c == ' ' || c == '[' || c == ']' || c == '{' || c == '}'; }

static bool ends_line(int c) { return c == '\n' || c == END_OF_TEXT; }

static void read_field(list *l) {
    size_t size = 0;
    bool in_quotes = false;
    l->quoted = false;
    for (int c; !ends_line(c = text_peek(&l->text)); l->text.next++) {
        if (!is_digit(c)) {
            if (!in_quotes && (is_separator(l, c) || is_space(c))) break;
            in_quotes ^= c == '"';
            l->quoted |= in_quotes;
        }
        if (size < FIELD_ROOM)
            l->room[size++] = (char)c;
        else
            l->room[FIELD_ROOM - 1] = '?'; /* whatever it was, it is no number now */
    }
    l->current = trim((field){l->room, size});
    if (l->current.size > 1 && l->current.start[l->current.size - 1] == ',') l->current.size--;
}

/* Moves to the next field of the line that is not empty. If there is none, leaves the line. */
static bool next_field(list *l) {
    for (int c; !ends_line(c = text_peek(&l->text));) {
        if (is_separator(l, c) || is_space(c)) {
            l->column += is_separator(l, c) && c != '\t';
            l->text.next++;
            continue;
        }
        read_field(l);
        /* Where a value's place is its meaning, an empty cell must not vanish. */
        if (!l->current.size && l->quoted && l->rules->numbers.meaning != VALUES_POSITIONS)
            return true;
        if (!l->current.size) continue;
        if (l->quoted || is_digit(l->current.start[0]) || !starts_comment(l->current)) return true;
        break;
    }
    text_skip_line(&l->text);
    return false;
}

static bool fail_several(const list *l, uint64_t line, bool grouped) {
    if (grouped)
        return fail_at_line(&l->text, line,
                            "is ambiguous: its commas or spaces may group thousands or separate "
                            "columns; remove them, or give --decimal-mark .%s",
                            l->rules->queries ? "" : " or --column");
    return fail_at_line(&l->text, line, "has several columns; %s",
                        l->rules->queries ? "give one number a line"
                                          : "choose one with --column, or use --from ranges");
}

static bool is_group(field f, bool first) {
    for (size_t i = 0; i < f.size; i++)
        if (!is_digit(f.start[i])) return false;
    return first ? f.size <= 3 && f.start[0] != '0' : f.size == 3;
}

static bool take_numbers(list *l, const uint64_t *numbers, size_t count) {
    l->numbers += count;
    doubt_values(&l->doubt, numbers, count);
    return l->take(l->context, numbers, count);
}

static bool take_current(list *l) {
    uint64_t number = 0;
    return read_number(&l->text, l->line, l->current, &l->rules->numbers, A_POSITION, &number) &&
           take_numbers(l, &number, 1);
}

/* A lone "5,100" is a list, but nobody writes a list as "1,000", or as "1,234" under a heading of
 * one word. */
static bool read_numbers(list *l) {
    const bool strict = !l->rules->any_rows, first = l->rows++ == 0;
    if (strict && !first && l->first_is_wide)
        return fail_several(l, l->first_row, l->first_is_grouped);
    if (strict && !first && l->column != l->first_column && l->column + l->first_column > 1)
        return fail_several(l, l->line, false);
    if (first) {
        if (l->rules->queries && l->titles)
            warn("%s: line %" PRIu64 ": left out as a title; the answers start with line %" PRIu64,
                 l->text.in->name, l->first_title, l->line);
        else if (l->doubtful_title)
            warn_of_title(&l->text, l->doubtful_title);
        if (!l->titles && !l->rules->queries && l->rules->header == UNSTATED)
            l->doubt.line = l->line;
        l->first_row = l->line;
        l->first_column = l->column;
    }
    bool grouped = is_group(l->current, true), padded = false, wide = false;
    if (!take_current(l)) return false;
    while (next_field(l)) {
        wide = true;
        grouped &= is_group(l->current, false);
        padded |= l->current.size && l->current.start[0] == '0';
        if (!l->rules->queries && l->titles && !is_meant_as_value(l->current, &l->rules->numbers))
            return fail_several(l, l->line, false);
        if (!take_current(l)) return false;
        if (strict && !first) return fail_several(l, l->line, grouped);
    }
    if (wide) l->doubt.line = 0;
    l->first_is_wide = wide;
    l->first_is_grouped = grouped;
    return !(wide && grouped && (padded || l->titles)) || fail_several(l, l->line, true);
}

/* Once a list is known to have one column, a line of digits alone raises no question. Reads such
 * lines while they are ahead, and leaves anything else, faults included, to read_numbers. */
static bool read_clean_lines(list *l) {
    if (!l->rows || l->first_is_wide || l->first_column > 1) return true;
    uint64_t numbers[LINES_AT_ONCE];
    for (size_t count = LINES_AT_ONCE; count == LINES_AT_ONCE;) {
        const char *const start = text_ahead(&l->text), *line = start;
        for (count = 0; count < LINES_AT_ONCE; count++) {
            const size_t size = leading_digits(line, SIZE_MAX, &numbers[count]);
            if (!size || line[size] != '\n' ||
                admit_value(&l->rules->numbers, A_POSITION, &numbers[count]))
                break;
            line += size + 1;
        }
        text_pass_lines(&l->text, count, (size_t)(line - start));
        l->rows += count;
        if (!take_numbers(l, numbers, count)) return false;
    }
    return true;
}

/* Digits, and letters that pass for them. */
static bool could_be_mistyped(field f) {
    size_t digits = 0;
    for (size_t i = 0; i < f.size; i++) {
        digits += is_digit(f.start[i]);
        if (!f.start[i] || !strchr("0123456789OoIl", f.start[i])) return false;
    }
    return digits > 0;
}

/* Whether the comment that starts here is one word, as a header that is commented out is. */
static bool starts_commented_header(list *l) {
    if (text_peek(&l->text) != '#') return false;
    const char *const start = (const char *)l->text.buffer + l->text.next + 1;
    const size_t room = l->text.end - l->text.next - 1;
    const char *const end = memchr(start, '\n', room);
    return is_one_word((field){start, end ? (size_t)(end - start) : room});
}

static bool skip_title(list *l) {
    if (l->titles++ == 0) l->first_title = l->line;
    l->doubtful_title = could_be_mistyped(l->current) ? l->line : 0;
    while (next_field(l))
        if (is_meant_as_number(l->current)) l->doubtful_title = l->line;
    return l->titles <= MOST_TITLE_LINES;
}

bool read_list(input *in, const list_rules *rules, number_taker *take, void *context) {
    list l = {.rules = rules, .take = take, .context = context};
    text_start(&l.text, in);
    if (!text_skip_lines(&l.text, rules->skip)) return false;
    for (bool header_due = rules->header == STATED_YES; text_peek(&l.text) != END_OF_TEXT;) {
        l.line = l.text.line;
        l.column = 0;
        header_due = header_due && !starts_commented_header(&l);
        if (!next_field(&l)) continue;
        if (!l.rows && !rules->any_rows && rules->header != STATED_NO &&
            !is_meant_as_value(l.current, &rules->numbers)) {
            if (!skip_title(&l)) break;
        } else if (header_due) {
            text_skip_line(&l.text);
        } else if (!read_numbers(&l) || !read_clean_lines(&l)) {
            return false;
        }
        header_due = false;
    }
    if (l.titles && !l.rows)
        return fail_at_line(
            &l.text, l.first_title, "is not a number, and no line of numbers follows it%s",
            rules->queries
                ? ""
                : "; for a table, choose a --column; for true and false, give --values bits");
    if (in->failed) return false;
    warn_of_header(&l.doubt, &l.text);
    return !rules->recognised || l.rows != 1 || l.numbers != 2 ||
           fail_usage("%s: two numbers on a line may be positions or a range; give --from",
                      in->name);
}
