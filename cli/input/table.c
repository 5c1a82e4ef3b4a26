#include "cli/input/table.h"

#include <stdlib.h>

#include "cli/input/doubts.h"

/* Column 1000, from 0. A title may hold a smaller number, which is then no name. */
enum { FIRST_YEAR_LIKE = 999 };

static dialect with_delimiter(const table *t, char delimiter) {
    return (dialect){delimiter, t->shape.style.quotes};
}

/* The one that a table of one column is read with. */
static bool is_fallback(const table *t, char delimiter) {
    return delimiter == ',' || t->rules->stated.delimiter;
}

/* Keeps the current row, and reads the next into the room that this frees. */
static void keep_row(table *t, table_row *kept, char **room) {
    char *const freed = *room;
    *room = t->room;
    t->room = freed;
    *kept = t->row;
}

static void keep_as_header(table *t) {
    keep_row(t, &t->header, &t->header_room);
    t->comment.text.size = 0;
}

/* How often the least unique of the names occurs; 0 if one is missing. A number that is beyond the
 * last column, such as a year, is a name too. */
static size_t match_names(table *t, field row, dialect style, size_t fields) {
    size_t most = 1;
    bool any_name = false;
    const bool has_header = t->rules->stated.header == STATED_YES || t->rules->of_text;
    for (size_t i = 0; i < t->rules->count && most; i++) {
        const field name = t->rules->columns[i];
        size_t column = 0;
        if (i > t->most_matched) t->most_matched = i;
        if (is_column_number(name, &t->shape.columns[i]) &&
            (!has_header || t->shape.columns[i] < fields || t->shape.columns[i] < FIRST_YEAR_LIKE))
            continue;
        size_t found = find_name(row, style, name, false, &column);
        if (!found) found = find_name(row, style, name, true, &column);
        if (found) t->shape.columns[i] = column;
        most = found == 1 ? most : found;
        any_name = true;
    }
    return any_name ? most : 0;
}

/* The line after the current row that is neither empty nor a comment, as far as it is at hand. */
static field line_below(table *t) {
    text_peek(&t->text);
    const char *line = text_ahead(&t->text);
    for (line += strspn(line, "\r\n"); line[0] == '#'; line += strspn(line, "\r\n"))
        line += strcspn(line, "\r\n");
    return (field){line, strcspn(line, "\r\n")};
}

/* Whether a line has any delimiter but a space. */
static bool is_firmly_delimited(const table *t, field line) {
    for (const char *delimiter = t->candidates; *delimiter && *delimiter != ' '; delimiter++)
        if (pick(&t->shape, line, with_delimiter(t, *delimiter)).fields > 1) return true;
    return false;
}

/* A header may be a comment, as in BED and VCF; but a comment in prose is no header. */
static bool try_as_header(table *t, field row) {
    for (const char *delimiter = t->candidates; *delimiter; delimiter++) {
        const dialect style = with_delimiter(t, *delimiter);
        const picked_row picked = pick(&t->shape, row, style);
        if ((picked.width < 2 && !is_fallback(t, *delimiter)) ||
            (*delimiter == ' ' && t->row.comment))
            continue;
        /* Among text, these would be the words of a title, or of one column's name. */
        if (*delimiter == ' ' && t->rules->of_text &&
            (is_firmly_delimited(t, row) || is_firmly_delimited(t, line_below(t))))
            continue;
        const size_t matches = match_names(t, row, style, picked.fields);
        if (matches > 1)
            return fail_at_line(&t->text, t->row.line,
                                "several columns have that name; give --column a number");
        if (!matches) continue;
        const bool commas_in_numbers =
            picked.width == 1 && t->rules->numbers.decimal_mark && !t->rules->stated.delimiter;
        t->shape.style.delimiter = (char)(commas_in_numbers ? '\t' : *delimiter);
        t->shape.width = picked.width;
        t->shape.fields = picked.fields;
        t->named = true;
        t->names = row;
        keep_as_header(t);
        break;
    }
    return true;
}

/* Prefers a delimiter that makes numbers of the wanted fields, and then one that splits the line
 * before in the same way. */
static void try_as_first_row(table *t) {
    const number_rules *const numbers = &t->rules->numbers;
    uint32_t best = 0;
    for (const char *delimiter = t->candidates; *delimiter; delimiter++) {
        if (*delimiter == ' ' && t->spaces_ruled_out) continue;
        const picked_row row = pick(&t->shape, t->row.text, with_delimiter(t, *delimiter));
        uint32_t score = 0;
        uint64_t number = 0;
        for (size_t i = 0; i < smaller(t->rules->count, COUNT_OF(row.cells)); i++)
            score += is_meant_as_value(row.cells[i], numbers) +
                     4U * !parse_value(row.cells[i], numbers, &number);
        if (!score) continue; /* or each blank line would cost a pass over the title */
        const picked_row above = pick(&t->shape, t->header.text, with_delimiter(t, *delimiter));
        /* "40," is two fields, unless a stated decimal mark puts commas inside numbers. */
        const bool splits = row.fields > 1 && !(*delimiter == ',' && numbers->decimal_mark);
        score = 4 * score + (row.width > 1 ? 2U + (row.width == above.width) : splits);
        if (score <= best) continue;
        best = score;
        t->shape.style.delimiter = *delimiter;
        t->shape.width = above.width > row.width ? above.width : row.width;
        t->shape.fields = above.fields > row.fields ? above.fields : row.fields;
    }
}

/* "Export 2024" would pass for a row with spaces between its fields, were it not that the next line
 * has a firmer delimiter, which this one lacks. */
static bool heads_another_table(table *t) {
    text_peek(&t->text);
    const uint8_t *at = t->text.buffer + t->text.next, *const end = t->text.buffer + t->text.end;
    while (at < end && *at == '\n') at++;
    for (; at < end && *at != '\n' && *at != '#'; at++)
        if (*at && strchr("\t;|,", *at) && !memchr(t->row.text.start, *at, t->row.text.size))
            return !is_digit(trim(t->row.text).start[0]);
    return false;
}

/* A first row whose value is missing or mistyped must not pass for a title. */
static bool looks_like_data(const table *t, field line) {
    splitter s = {line, t->shape.style, false};
    field f;
    uint64_t number = 0;
    bool has_number = false;
    while (split(&s, &f)) has_number |= !parse_number(f, 0, &number);
    const size_t width = pick(&t->shape, line, t->shape.style).width;
    return has_number &&
           (width == t->shape.width || width == t->shape.columns[t->rules->count - 1]);
}

/* Whether a line of one field has a number for its last word. */
static bool ends_in_number(const table *t, field line) {
    splitter s = {line, with_delimiter(t, ' '), false};
    field last = {"", 0};
    uint64_t number = 0;
    while (split(&s, &last)) continue;
    return !parse_number(last, 0, &number) && pick(&t->shape, line, t->shape.style).width == 1;
}

/* Whether a line has a field for each of the current row's. R leaves out that of the rows' names.
 */
static bool heads_the_columns(const table *t, table_row line) {
    const field names = uncommented(line);
    const size_t fields = pick(&t->shape, names, t->shape.style).fields;
    const size_t width = pick(&t->shape, t->row.text, t->shape.style).width;
    if (!names.size || (line.comment && width == 1 && !is_one_word(names))) return false;
    return (t->shape.style.delimiter == ' ' ? fields == width : fields >= width) ||
           (fields + 1 == width && names.start[0] == '"');
}

/* The current row is the first with numbers. Settles whether it or a line above is the header. */
static bool place_header(table *t) {
    const statement stated = t->rules->stated.header;
    const bool titled = heads_the_columns(t, t->header);
    if (stated != STATED_YES && t->header.line && looks_like_data(t, t->header.text))
        return fail_at_line(
            &t->text, t->header.line,
            "looks like a row, but has no number in column %zu; if it is the header, give --header",
            t->shape.columns[0] + 1);
    if (stated == STATED_NO && titled)
        return fail_at_line(&t->text, t->header.line,
                            "has no number in column %zu, though --no-header makes it a row",
                            t->shape.columns[0] + 1);
    if (stated != STATED_YES && ends_in_number(t, t->header.text))
        warn_of_title(&t->text, t->header.line);
    if (titled)
        t->names = t->header.text;
    else if (heads_the_columns(t, t->comment))
        t->names = uncommented(t->comment);
    if (!t->names.size && stated == UNSTATED) t->possible_header = t->row.line;
    t->row_waits = t->names.size || stated != STATED_YES;
    if (t->row_waits) return true;
    t->names = t->row.text;
    keep_as_header(t);
    return true;
}

/* For columns of text that are all chosen by number. Prefers a delimiter that splits the next line
 * in the same way. A line of one cell above wider ones is a title, unless there is no header. */
static void try_as_first_row_of_text(table *t) {
    const bool is_data = t->rules->stated.header == STATED_NO;
    const field below = line_below(t);
    size_t needed = 0;
    for (size_t i = 0; i < t->rules->count; i++)
        if (t->shape.columns[i] >= needed) needed = t->shape.columns[i] + 1;
    const bool firm = is_firmly_delimited(t, t->row.text) || is_firmly_delimited(t, below);
    uint32_t best = 0;
    for (const char *delimiter = t->candidates; *delimiter; delimiter++) {
        const dialect style = with_delimiter(t, *delimiter);
        const picked_row row = pick(&t->shape, t->row.text, style),
                         next = pick(&t->shape, below, style);
        const bool no_title = is_data || t->rules->stated.start_stated;
        const bool splits = (no_title ? row.fields : row.width) > 1;
        if (row.fields < needed ||
            (*delimiter == ' ' && !t->rules->stated.delimiter && (firm || needed == 1)) ||
            (!splits && (!is_fallback(t, *delimiter) || (!no_title && (firm || !row.width)))))
            continue;
        const uint32_t score = 1U + splits + (splits && row.fields == next.fields);
        if (score <= best) continue;
        best = score;
        t->shape.style = style;
        t->shape.width = row.width;
        t->shape.fields = row.fields;
    }
}

/* The current row is the first of a table of text. Settles whether it or a comment is the header.
 */
static void place_header_of_text(table *t) {
    const field comment = uncommented(t->comment);
    const bool commented =
        t->shape.fields > 1 && pick(&t->shape, comment, t->shape.style).fields == t->shape.fields;
    t->row_waits = commented || t->rules->stated.header == STATED_NO;
    if (t->rules->stated.header == STATED_NO) return;
    if (commented)
        warn("%s: line %" PRIu64
             ": read as the header, but it may be a comment; choose columns by name",
             t->text.in->name, t->comment.line);
    else if (t->rules->stated.header == UNSTATED)
        warn("%s: line %" PRIu64
             ": read as the header, but it may be data; give --header or --no-header",
             t->text.in->name, t->row.line);
    t->names = commented ? comment : t->row.text;
    if (commented)
        t->header = t->comment;
    else
        keep_as_header(t);
}

/* What may have kept the table from being found. */
static void explain_failure(const table *t) {
    const field first = {t->others.first_title, t->others.first_title_size};
    if (t->others.not_utf8)
        report(0, "%s: line %" PRIu64 ": is not UTF-8; convert the file, as with iconv",
               t->text.in->name, t->others.not_utf8);
    else if (first.size && !t->text.in->failed)
        report(0,
               "%s: that line starts \"%.*s\"; --delimiter says what parts the fields, and --skip "
               "how many lines lie above the table",
               t->text.in->name, SHOWN(first));
}

static bool report_not_found(const table *t, uint64_t line) {
    const field *const names = t->rules->columns;
    if (t->rules->of_text && !t->by_name)
        return fail_at_line(&t->text, line, "no row with all the chosen columns starts here%s",
                            t->rules->stated.header == STATED_NO ? "" : " or soon after");
    if (t->rules->of_text)
        return fail_at_line(&t->text, line,
                            "no header with the column \"%.*s\" starts here or soon after",
                            SHOWN(names[t->most_matched]));
    if (!t->by_name || t->rules->by_default)
        return fail_at_line(
            &t->text, line, "no row with a number in column %zu starts here or soon after%s",
            t->shape.columns[0] + 1,
            t->shape.columns[0] >= FIRST_YEAR_LIKE ? "; if that is a column's name, give --header"
            : t->rules->count == 1                 ? "; for true and false, give --values bits"
                                                   : "");
    return fail_at_line(&t->text, line,
                        "no header with the column \"%.*s\"%s%.*s starts here or soon after",
                        SHOWN(names[0]), t->rules->count == 2 ? " and " : "",
                        SHOWN(t->rules->count == 2 ? names[1] : text_field("")));
}

static bool fail_to_find(const table *t, uint64_t line) {
    report_not_found(t, line);
    explain_failure(t);
    return false;
}

/* Sets the delimiter if the current row is where a table of text starts. */
static bool try_as_start_of_text(table *t) {
    const bool has_header = t->rules->stated.header != STATED_NO;
    const char *const delimiter = &t->shape.style.delimiter;
    /* A # may be part of the first name. */
    if (has_header && !try_as_header(t, uncommented(t->row))) return false;
    if (has_header && !*delimiter && t->row.comment && !try_as_header(t, t->row.text)) return false;
    /* With no header, #f00 is a value, and only a # and a space make a comment. */
    const field text = t->row.text;
    t->row.comment &= has_header || (text.size > 1 && memcmp(text.start, "# ", 2) == 0);
    if (*delimiter || t->by_name || t->row.comment) return true;
    /* A blank line may be the first row, if it is one of a single column. */
    if (!text.size && (has_header || t->rules->count > 1 || t->shape.columns[0] ||
                       is_firmly_delimited(t, line_below(t))))
        return true;
    try_as_first_row_of_text(t);
    if (*delimiter) place_header_of_text(t);
    return *delimiter || has_header || fail_to_find(t, t->row.line);
}

/* Likewise for a table of numbers. */
static bool try_as_start_of_numbers(table *t) {
    const table_rules *const rules = t->rules;
    char *const delimiter = &t->shape.style.delimiter;
    if ((rules->stated.header == STATED_YES || (t->by_name && rules->stated.header == UNSTATED)) &&
        !try_as_header(t, uncommented(t->row)))
        return false;
    if (*delimiter || t->row.comment || (t->by_name && !rules->by_default)) return true;
    if (rules->by_default) memcpy(t->shape.columns, (size_t[]){0, 1}, 2 * sizeof(size_t));
    try_as_first_row(t);
    if (*delimiter == ' ' && !rules->stated.delimiter && !rules->stated.start_stated &&
        heads_another_table(t)) {
        *delimiter = 0;
        t->spaces_ruled_out = true;
    }
    return !*delimiter || place_header(t);
}

/* In SAM, a quote is a base's quality, and the rows have any number of tags. */
static void heed_format(table *t) {
    if (t->rules->stated.quotes == UNSTATED && genome_is_sam(&t->genome))
        t->shape.style.quotes = false, t->quotes_settled = true;
}

/* Reads as far as the header or the first row, or to the end of a file that has neither. */
static bool find_table(table *t) {
    const table_rules *const rules = t->rules;
    /* The header of numbers is passed over as a title, if their columns are chosen by number. */
    const uint64_t most_titles = rules->stated.start_stated
                                     ? !rules->of_text && (!t->by_name || rules->by_default)
                                     : MOST_TITLE_LINES;
    for (uint64_t titles = 0, first_title = 0;
         read_row(&t->text, with_delimiter(t, rules->stated.delimiter), t->room, &t->row);) {
        if (t->row.ended) return !t->text.in->failed && (!titles || fail_to_find(t, first_title));
        if (!rules->of_text && genome_note_preamble(&t->genome, t->row.text)) {
            heed_format(t);
            continue;
        }
        if (!(rules->of_text ? try_as_start_of_text(t) : try_as_start_of_numbers(t))) return false;
        if (t->shape.style.delimiter) return true;
        if (t->row.comment) {
            keep_row(t, &t->comment, &t->comment_room);
            continue;
        }
        readings_note_title(&t->others, t->candidates, t->row);
        if (!trim(t->row.text).size) continue;
        if (titles++ == 0) first_title = t->row.line;
        if (titles > most_titles) return fail_to_find(t, first_title);
        keep_as_header(t);
    }
    return false;
}

static bool has_right_width(const table *t, bool is_first) {
    const picked_row *const picked = &t->picked;
    if (t->rules->by_default && !t->named && picked->width > t->rules->count)
        return fail_at_line(&t->text, t->row.line,
                            "has %zu fields; choose two with --column START,END", picked->width);
    if (picked->width <= t->shape.width || picked->fields <= t->shape.fields ||
        genome_is_sam(&t->genome))
        return true;
    const bool like_r = is_first && t->named && picked->fields == t->shape.fields + 1;
    return fail_at_line(
        &t->text, t->row.line,
        "has %zu fields, but the table has %zu; is a separator inside a value unquoted?%s",
        picked->width, t->shape.width,
        like_r ? " If rows start with their names, as from R, give --column a number" : "");
}

static bool repeats_header(const table *t) {
    return same_field(t->row.text, t->header.text) &&
           (t->rules->stated.header != STATED_YES ||
            !is_meant_as_value(t->picked.cells[0], &t->rules->numbers));
}

static bool check_row(table *t) {
    const bool is_first = !t->genome.started;
    if (!t->quotes_settled)
        t->quotes_settled = (is_first && warn_of_quotes(&t->text, &t->shape, t->header, true)) ||
                            warn_of_quotes(&t->text, &t->shape, t->row, false);
    if (is_first) {
        genome_start(&t->genome, &t->text, &t->shape, t->names, t->row);
        heed_format(t);
    }
    return has_right_width(t, is_first);
}

bool table_next_row(table *t) {
    if (!t->row_waits && !read_row(&t->text, t->shape.style, t->room, &t->row)) return false;
    t->row_waits = false;
    readings_note_row(&t->others, t->row);
    return true;
}

bool table_next(table *t) {
    while (!t->row.ended) {
        if (!table_next_row(t)) return false;
        if (t->row.ended) break;
        if (genome_ends_at(&t->genome, t->row)) {
            while (text_refill(&t->text)) t->text.next = t->text.end;
            continue;
        }
        t->picked = pick(&t->shape, t->row.text, t->shape.style);
        if (t->row.comment || !t->picked.width) return true;
        if (!repeats_header(t)) return check_row(t);
    }
    return !t->text.in->failed;
}

bool table_open(table *t, input *in, const table_rules *rules) {
    *t = (table){.rules = rules,
                 .rooms = malloc(3 * (size_t)ROW_ROOM),
                 .header = {.text = {"", 0}},
                 .comment = {.text = {"", 0}},
                 .names = {"", 0},
                 .shape = {.style = {0, rules->stated.quotes != STATED_NO},
                           .numbers = &rules->numbers,
                           .count = rules->of_text ? 0 : rules->count},
                 .quotes_settled = rules->stated.quotes != UNSTATED,
                 .genome = {.wanted = rules->sequence}};
    if (!t->rooms) return fail_errno(in->name, "read");
    t->room = t->rooms;
    t->header_room = t->rooms + ROW_ROOM;
    t->comment_room = t->rooms + 2 * (size_t)ROW_ROOM;
    for (size_t i = 0; i < rules->count; i++)
        t->by_name |= !is_column_number(rules->columns[i], &t->shape.columns[i]);
    if (t->by_name && !rules->by_default && rules->stated.header == STATED_NO)
        return fail_usage("with --no-header, --column takes a number");
    text_start(&t->text, in);
    t->text.exact = rules->of_text;
    memcpy(t->candidates, ALL_DELIMITERS, sizeof t->candidates);
    if (rules->stated.delimiter) memcpy(t->candidates, (char[]){rules->stated.delimiter, 0}, 2);
    if (!text_skip_lines(&t->text, rules->stated.skip) || !find_table(t)) return false;
    if (t->shape.style.delimiter)
        readings_start(&t->others, &t->text, rules, &t->shape, t->candidates,
                       (table_row){.text = t->names, .line = t->header.line}, t->named);
    return true;
}

void table_close(table *t) {
    readings_finish(&t->others);
    free(t->rooms);
}
