#include "cli/input/sample.h"

#include <strings.h>

#include "cli/input/genome.h"
#include "util/dictionary.h"

/* How many cells have the name: exactly, or if none does, in any case. *column is the last. */
static size_t find_name(const row *r, field name, size_t *column) {
    size_t found = 0;
    for (uint32_t any_case = 0; any_case < 2 && !found; any_case++)
        for (size_t i = 0; i < r->count; i++) {
            const field cell =
                i || has_prefix(name, "#") ? trim(r->cells[i]) : uncommented(r->cells[i]);
            if (cell.size != name.size ||
                (any_case ? strncasecmp : strncmp)(cell.start, name.start, name.size) != 0)
                continue;
            *column = i;
            found++;
        }
    return found;
}

size_t match_names(sample *s, const row *r, size_t *columns) {
    size_t most = 0;
    for (size_t i = 0; i < s->t->rules->count; i++) {
        columns[i] = s->numbered[i];
        if (i > s->most_matched) s->most_matched = i;
        if (columns[i] < r->count || columns[i] < FIRST_YEAR_LIKE - 1) continue;
        const size_t found = find_name(r, s->t->rules->columns[i], &columns[i]);
        if (!found) return 0;
        if (found > most) most = found;
    }
    return most;
}

static bool has_only_decimal_commas(field text) {
    for (size_t i = 0; i < text.size; i++)
        if (text.start[i] == ',' &&
            !(i && is_digit(text.start[i - 1]) && i + 1 < text.size && is_digit(text.start[i + 1])))
            return false;
    return true;
}

static sampled_row describe(sample *s, const row *r) {
    const bool of_bits = s->t->rules->numbers.meaning == VALUES_BITS;
    const field line = trim(r->text), first = trim(r->cells[0]);
    sampled_row d = {r->place,
                     r->count,
                     r->width,
                     .digest = digest_of(r->text),
                     .is_comment = starts_comment(line),
                     .is_prose = starts_prose(line),
                     .is_malformed = r->fault,
                     .is_quoted = r->has_quotes,
                     .is_one_word = !memchr(uncommented(line).start, ' ', uncommented(line).size),
                     .has_names =
                         s->by_name && !r->fault && match_names(s, r, (size_t[MOST_COLUMNS]){0}),
                     .has_only_decimal_commas = has_only_decimal_commas(line)};
    size_t numbering = 0;
    for (size_t i = 0; i < smaller(r->count, 64); i++) {
        uint64_t value = 0;
        const field cell = r->cells[i];
        const bool is_whole =
            cell.size && leading_digits(cell.start, cell.size, &value) == cell.size;
        const bool is_one_line = !r->breaks || !(memchr(cell.start, '\n', cell.size) ||
                                                 memchr(cell.start, '\r', cell.size));
        if (is_whole || (is_one_line && looks_numeric(cell)) ||
            (of_bits && is_truth_word(cell, &(uint64_t){0})))
            d.numbers |= bit_for(i);
        else if (!is_missing(cell))
            d.words |= bit_for(i);
        if (is_whole && is_year(value)) d.years |= bit_for(i);
        if (is_whole && value < FIRST_YEAR_LIKE) d.small |= bit_for(i);
        if (is_whole && is_recent_year(value)) d.recent_years |= bit_for(i);
        numbering += is_whole ? value + !first.size == i : !i && !first.size;
        if (!i) d.goes_on_numbering = is_whole && value <= 1;
    }
    d.names_columns = (numbering == r->count && r->count > s->t->rules->count) ||
                      IS_ONE_OF(first, "id", "name", "key", "index", "row", "label", "code", "item",
                                "year", "date", "gene", "sample", "region", "state", "city",
                                "country", "town", "category");
    return d;
}

/* Of comments in a row, only the last and any that has the columns' names can be the header. */
void take_sample(sample *s, const dialect *d, text_place start) {
    table *const t = s->t;
    bool follows_gap = false;
    s->count = 0;
    for (t->text.at = start; s->count < SAMPLE_ROWS && t->text.end < MOST_LOOK_AHEAD &&
                             read_row(&t->text, d, &t->row);) {
        if (ends_genome_table(t) && s->count) break;
        if (t->rules->is_bed && is_browser_line(t->row.text)) continue;
        if (!t->row.width && !t->row.fault) {
            follows_gap = true;
            continue;
        }
        const sampled_row r = describe(s, &t->row), *const last =
                                                        s->count ? &s->rows[s->count - 1] : NULL;
        s->count -= r.is_comment && last && last->is_comment && !last->has_names &&
                    (last->is_prose || last->fields != r.fields || r.fields == 1);
        s->rows[s->count] = r;
        s->rows[s->count++].follows_gap = follows_gap;
        follows_gap = false;
    }
}
