#include "cli/answers.h"

#include <unistd.h>

#include "cli/input/number.h"
#include "cli/output.h"

typedef struct {
    question asked;
    size_t count;
    uint64_t waiting[QUERY_BATCH];
} batch;

/* In an array, HYB_NONE is a value like any other. */
static void print_answer(const question *asked, uint64_t argument, uint64_t answer) {
    char digits[DECIMAL_LINE_ROOM];
    if (asked->kinds == KIND(ARRAY) ? argument >= hyb_length(asked->index) : answer == HYB_NONE) {
        fputs("none\n", stdout);
        if (!exit_status) exit_status = EXIT_FAILED;
    } else if (asked->has_sentinel && answer == HYB_SENTINEL) {
        fputs("$\n", stdout);
    } else {
        fwrite(digits, 1, format_decimal(digits, answer, '\n'), stdout);
    }
}

/* Once damage has been met, a missing answer may not mean "none", so the output stops there. */
static bool answer_waiting(batch *b) {
    uint64_t answers[QUERY_BATCH];
    b->asked.answer(&b->asked, b->waiting, b->count, answers);
    const hyb_status status = hyb_query_status(b->asked.index, &library_error);
    for (size_t i = 0; i < b->count && (status == HYB_OK || answers[i] != HYB_NONE); i++)
        print_answer(&b->asked, b->waiting[i], answers[i]);
    b->count = 0;
    return succeeds(status) && (!ferror(stdout) || fail_errno("standard output", "write"));
}

static bool take_numbers(void *context, const uint64_t *numbers, size_t count) {
    batch *const b = context;
    for (size_t i = 0; i < count; i++) {
        b->waiting[b->count++] = numbers[i];
        if (b->count == QUERY_BATCH && !answer_waiting(b)) return false;
    }
    return true;
}

/* Whoever is typing, or driving the command through a pipe, gets the answers before it waits. */
static bool answer_before_waiting(void *context) {
    return answer_waiting(context) &&
           (fflush(stdout) == 0 || fail_errno("standard output", "write"));
}

static bool take_from_input(batch *b, char decimal_mark) {
    input *const in = input_open("-");
    if (!in) return false;
    in->before_waiting = answer_before_waiting;
    in->context = b;
    const list_rules rules = {.numbers = {.decimal_mark = decimal_mark, .limit = HYB_NONE},
                              .queries = true,
                              .any_rows = isatty(STDIN_FILENO)};
    const bool taken = input_decompress(in) && read_list(in, &rules, take_numbers, b);
    input_close(in);
    return taken;
}

static bool take_from_operands(const arguments *given, char decimal_mark, batch *b) {
    for (size_t i = 1; i < given->operand_count; i++) {
        uint64_t number = 0;
        const char *const fault =
            parse_whole(text_field(given->operands[i]), decimal_mark, &number);
        if (fault) return fail_usage("\"%s\" %s", given->operands[i], fault);
        if (b && !take_numbers(b, &number, 1)) return false;
    }
    return true;
}

bool answer_queries(const arguments *given, question asked) {
    batch b = {.asked = asked};
    char mark = 0;
    if (!option_decimal_mark(given, &mark) || !take_from_operands(given, mark, NULL) ||
        !open_of_kind(given, asked.kinds, &b.asked.index))
        return false;
    const bool answered = (given->operand_count > 1 ? take_from_operands(given, mark, &b)
                                                    : take_from_input(&b, mark)) &&
                          answer_waiting(&b);
    hyb_close(b.asked.index);
    return answered;
}
