#include "cli/arguments.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "cli/input/input.h"

enum { FIRST_CODE = 256 };

static bool fail_showing_usage(const command *chosen, const char *problem, const char *subject) {
    return fail_usage("%s%s. Usage: hybmap %s %s (see --help)", problem, subject, chosen->name,
                      chosen->usage);
}

static bool take_option(arguments *given, int code, const char *word) {
    const command *const chosen = given->command;
    const uint32_t id = code == 'o'   ? OPTION_OUTPUT
                        : code == 'h' ? OPTION_HELP
                                      : (uint32_t)(code - FIRST_CODE);
    if (code == ':') return fail_showing_usage(chosen, "a value is missing after ", word);
    if (code == '?' && optopt >= '0' && optopt <= '9' && !takes_option(chosen, OPTION_PATTERNS))
        return fail_showing_usage(chosen, "a number cannot be negative", "");
    if (code == '?') {
        const char letter[] = {'-', (char)optopt, 0};
        const char *const option = optopt && optopt < FIRST_CODE ? letter : word;
        return takes_option(chosen, OPTION_PATTERNS)
                   ? fail_usage("unknown option %s; see --help, or put -- before a pattern that "
                                "starts with -",
                                option)
                   : fail_showing_usage(chosen, "unknown option ", option);
    }
    if (id == OPTION_TAG) {
        if (given->tag_count == MOST_TAGS)
            return fail_usage("an entry has at most %d tags", MOST_TAGS);
        given->tags[given->tag_count++] = optarg;
    } else if (id == OPTION_COLUMN || id == OPTION_ORDERED || id == OPTION_LIST) {
        if (given->column_count == MOST_COLUMNS)
            return fail_usage("--column, --list and --ordered can be given at most %d times in all",
                              MOST_COLUMNS);
        given->column_kinds[given->column_count] = id == OPTION_ORDERED ? HYB_COLUMN_ORDERED
                                                   : id == OPTION_LIST  ? HYB_COLUMN_LIST
                                                                        : HYB_COLUMN_CATEGORY;
        given->columns[given->column_count++] = optarg;
    } else if (id == OPTION_COUNT_BY) {
        if (given->first_count_by) return fail_usage("--count-by can be given at most twice");
        given->first_count_by = given->values[id];
    } else if (given->values[id] && all_options[id].value) {
        return fail_showing_usage(chosen, "given twice: --", all_options[id].name);
    }
    given->values[id] = all_options[id].value ? optarg : "";
    return true;
}

bool arguments_parse(const command *chosen, int argc, char **argv, arguments *given) {
    struct option table[OPTIONS + 1] = {{0}}, *next = table;
    for (uint32_t id = 0; id < OPTIONS; id++)
        if (takes_option(chosen, id))
            *next++ = (struct option){all_options[id].name,
                                      all_options[id].value ? required_argument : no_argument, NULL,
                                      (int)(FIRST_CODE + id)};
    *given = (arguments){.command = chosen};
    for (int code;
         (code = getopt_long(argc, argv, takes_option(chosen, OPTION_OUTPUT) ? ":ho:" : ":h", table,
                             NULL)) != -1;)
        if (!take_option(given, code, argv[optind - 1])) return false;
    const char *const from = given->values[OPTION_FROM];
    const bool of_table = from && strcmp(from, "table") == 0;
    const char *const for_table = first_given(given, TABLE_OPTIONS);
    if (for_table && !of_table) return fail_usage("--%s needs --from table", for_table);
    if (given->column_count > 1 && !of_table)
        return fail_showing_usage(chosen, "given twice: --", all_options[OPTION_COLUMN].name);
    stated_encoding = given->values[OPTION_ENCODING];
    given->operands = argv + optind;
    given->operand_count = (size_t)(argc - optind);
    if (given->values[OPTION_HELP]) return true;

    if (given->operand_count < chosen->least_operands)
        return fail_showing_usage(chosen, "too few arguments", "");
    if (given->operand_count > chosen->most_operands)
        return fail_usage("unexpected argument \"%s\"; an expression, pattern or path with spaces "
                          "needs quotes. Usage: hybmap %s %s",
                          given->operands[chosen->most_operands], chosen->name, chosen->usage);
    for (uint32_t id = 0; id < OPTION_PATTERNS; id++)
        if ((chosen->required >> id & 1) && !given->values[id])
            return fail_showing_usage(chosen, "missing --", all_options[id].name);
    return true;
}

const char *first_given(const arguments *given, option_set set) {
    for (uint32_t id = 0; id < OPTION_PATTERNS; id++)
        if ((set >> id & 1) && given->values[id]) return all_options[id].name;
    return NULL;
}

static bool parse_decimal(const char *text, uint64_t *value) {
    char *end = NULL;
    errno = 0;
    *value = strtoull(text, &end, 10);
    return text[0] >= '0' && text[0] <= '9' && !*end && !errno;
}

bool option_number(const arguments *given, option_id id, uint64_t least, uint64_t most,
                   uint64_t *value) {
    const char *const text = given->values[id];
    if (!text || (parse_decimal(text, value) && *value >= least && *value <= most)) return true;
    return fail_usage("--%s takes a number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
                      all_options[id].name, least, most, text);
}

bool option_size(const arguments *given, option_id id, uint64_t least_mebibytes, uint64_t *value) {
    static const char units[] = "KMGT";
    const char *const text = given->values[id];
    if (!text) return true;
    char *end = NULL;
    const uint64_t number = strtoull(text, &end, 10);
    const char *const unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    const uint32_t shift = unit ? 10 * (uint32_t)(unit - units + 1) : 0;
    *value = number << shift;
    if (text[0] >= '0' && text[0] <= '9' && number < UINT64_MAX >> shift &&
        *value >> 20 >= least_mebibytes && (unit ? find_choice("|B|b|iB", end + 1) >= 0 : !*end))
        return true;
    return fail_usage("--%s takes a size such as 32M or 1G, of at least %" PRIu64 "M, not \"%s\"",
                      all_options[id].name, least_mebibytes, text);
}

int32_t find_choice(const char *choices, const char *word) {
    for (int32_t place = 0;; place++) {
        const size_t size = strcspn(choices, "|");
        if (strlen(word) == size && memcmp(choices, word, size) == 0) return place;
        if (!choices[size]) return -1;
        choices += size + 1;
    }
}

bool option_choice(const arguments *given, option_id id, uint32_t *value) {
    if (!given->values[id]) return true;
    const int32_t place = find_choice(all_options[id].value, given->values[id]);
    if (place < 0)
        return fail_usage("--%s takes %s, not \"%s\"", all_options[id].name, all_options[id].value,
                          given->values[id]);
    *value = (uint32_t)place;
    return true;
}

bool option_statement(const arguments *given, option_id yes, option_id no, statement *value) {
    *value = given->values[yes] ? STATED_YES : given->values[no] ? STATED_NO : UNSTATED;
    return !given->values[yes] || !given->values[no] ||
           fail_usage("give either --%s or --%s", all_options[yes].name, all_options[no].name);
}

bool option_decimal_mark(const arguments *given, char *mark) {
    uint32_t choice = 2;
    if (!option_choice(given, OPTION_DECIMAL_MARK, &choice)) return false;
    *mark = ".,"[choice];
    return true;
}

static bool option_delimiter(const arguments *given, char *delimiter) {
    const char *const text = given->values[OPTION_DELIMITER];
    if (!text) return true;
    const int32_t named = find_choice("tab|\\t|space", text);
    *delimiter = (char)(named >= 0 ? "\t\t "[named] : text[0] && !text[1] ? text[0] : 0);
    return (*delimiter && (uint8_t)*delimiter < 0x80 && !strchr("\"\r\n", *delimiter)) ||
           fail_usage("--delimiter takes tab, space, or one ASCII character that is no quote or "
                      "line end, not \"%s\"",
                      text);
}

bool option_odd_rows(const arguments *given, statement *value) {
    uint32_t keeps = 0;
    const bool valid = option_choice(given, OPTION_ODD_ROWS, &keeps);
    *value = !given->values[OPTION_ODD_ROWS] ? UNSTATED : keeps ? STATED_YES : STATED_NO;
    return valid;
}

bool option_layout(const arguments *given, stated_layout *layout) {
    *layout = (stated_layout){.start_stated = given->values[OPTION_SKIP] != NULL};
    return option_statement(given, OPTION_HEADER, OPTION_NO_HEADER, &layout->header) &&
           option_statement(given, OPTION_QUOTES, OPTION_NO_QUOTES, &layout->quotes) &&
           option_odd_rows(given, &layout->odd_rows) &&
           option_delimiter(given, &layout->delimiter) &&
           option_number(given, OPTION_SKIP, 0, HYB_MAX_LENGTH, &layout->skip);
}
