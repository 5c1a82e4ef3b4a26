/* Any bytes as a stored ordered column, which must be safe to compare and to append to. Then the
 * same bytes as values: a column of them, written in two parts, must compare as they do one by one.
 */
#include "fuzz/harness.h"
#include "table/ordered.h"

enum { MOST_ROWS = 3 * GROUP_ROWS, MOST_DISTINCT = 24 };

typedef struct {
    void *bytes;
    hyb_index *index; /* NULL if the old column was refused */
} column;

static column finish(hyb_writer *writer, void **bytes, const size_t *size) {
    column c = {NULL, NULL};
    REQUIRE(hyb_writer_finish(writer, NULL) == HYB_OK);
    REQUIRE(hyb_open_memory(c.bytes = *bytes, *size, 0, &c.index, NULL) == HYB_OK);
    return c;
}

static void column_free(column c) {
    hyb_close(c.index);
    free(c.bytes);
}

static column column_of(const hyb_index *before, const hyb_value *values, size_t count) {
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    hyb_ordered old;
    hyb_spool planes = spool_in(NO_DIRECTORY, "planes");
    hyb_slicer *const slicer = hyb_slicer_create(&planes);
    REQUIRE(slicer && hyb_writer_create_memory(&bytes, &size, NULL, &writer, NULL) == HYB_OK);
    slicer->type = TYPE_NUMBER;
    for (size_t i = 0; i < count; i++) REQUIRE(slicer_add(slicer, values[i], NULL) == HYB_OK);
    const bool written = (!before || hyb_ordered_open(before, &old, NULL) == HYB_OK) &&
                         hyb_slicer_write(slicer, before ? &old : NULL, writer, NULL) == HYB_OK;
    hyb_slicer_free(slicer);
    hyb_spool_clear(&planes);
    if (written) return finish(writer, &bytes, &size);
    hyb_writer_abort(writer);
    return (column){NULL, NULL};
}

/* HYB_NONE if it is refused. */
static uint64_t count_of(const hyb_index *index, const char *expression) {
    hyb_result *result = NULL;
    uint64_t ones = 0;
    const bool counted =
        hyb_evaluate(expression, &(hyb_operand){"x", index}, 1, &result, NULL) == HYB_OK &&
        hyb_result_skip(result, HYB_NONE, &ones, NULL) == HYB_OK;
    hyb_result_close(result);
    return counted ? ones : HYB_NONE;
}

static void try_as_stored(fuzz_input in) {
    static const char *const expressions[] = {"x > 0", "not x between -1e30 and 1.5",
                                              "x < 2026-01-10 or x = 1969-12-31T23:59:59.5"};
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    REQUIRE(hyb_writer_create_memory(&bytes, &size, NULL, &writer, NULL) == HYB_OK);
    REQUIRE(hyb_writer_start_array(writer, 8, NULL) == HYB_OK);
    REQUIRE(hyb_writer_append_bytes(writer, in.bytes, in.size, NULL) == HYB_OK);
    const column stored = finish(writer, &bytes, &size);
    const bool sound = hyb_ordered_verify(stored.index, NULL) == HYB_OK;
    for (size_t i = 0; i < COUNT_OF(expressions); i++) count_of(stored.index, expressions[i]);
    const column longer = column_of(stored.index, (hyb_value[]){scaled_value(7, -1)}, 1);
    REQUIRE(!sound || !longer.index || hyb_ordered_verify(longer.index, NULL) == HYB_OK);
    column_free(longer);
    column_free(stored);
}

static hyb_value take_value(fuzz_input *in, hyb_decimal *number) {
    const uint64_t kind = take(in, 1), bits = take(in, 1 + kind / 8 % 8);
    const bool single = kind % 8 == 1;
    char digits[2 * LIMB_DIGITS + 3];
    if (kind % 8 < 3) {
        const double raw = float_of_key(single ? (uint32_t)bits : bits, single);
        const double value = kind & 64 ? raw : single ? (float)bits / 100 : (double)bits / 100;
        if (value == value) *number = hyb_decimal_of_float(value, single);
        return float_value(value, single);
    }
    snprintf(digits, sizeof digits, "%" PRIu64 "%.*s", bits, kind % 8 == 3 ? 18 : 0,
             "123456789012345678");
    REQUIRE(hyb_decimal_of_digits(text_field(digits), kind & 64 ? (int8_t)take(in, 1) : 0,
                                  kind & 128, number));
    return hyb_value_of(number);
}

/* By another way than the keys'. */
static int compare(const hyb_decimal *a, const hyb_decimal *b) {
    const int sign = a->count ? 1 - 2 * a->negative : 0, other = b->count ? 1 - 2 * b->negative : 0;
    if (sign != other) return sign - other;
    return sign * (a->rank != b->rank ? a->rank - b->rank
                                      : compare_fields((field){a->digits, a->count},
                                                       (field){b->digits, b->count}));
}

static void try_as_values(fuzz_input in) {
    static hyb_value rows[MOST_ROWS];
    hyb_decimal numbers[MOST_DISTINCT] = {0};
    uint64_t repeats[MOST_DISTINCT];
    size_t distinct = 0, count = 0;
    const uint64_t cut = take(&in, 2);
    while (in.size && distinct < MOST_DISTINCT) {
        const uint64_t size = take(&in, 1);
        const hyb_value value = take_value(&in, &numbers[distinct]);
        repeats[distinct] =
            min64(size < 250 ? 1 + size % 8 : 1500 * (size - 249), MOST_ROWS - count);
        for (size_t i = 0; i < repeats[distinct]; i++) rows[count++] = value;
        distinct += value.encoding != ENCODED_MISSING;
    }
    const size_t split = (size_t)(cut % (count + 1));
    const column first = column_of(NULL, rows, split),
                 whole = column_of(first.index, rows + split, count - split);
    REQUIRE(whole.index && hyb_ordered_verify(whole.index, NULL) == HYB_OK);
    for (const hyb_decimal *bound = numbers; bound < numbers + distinct; bound++)
        for (int strict = 0; strict < 2 && bound->rank != INFINITE_RANK; strict++) {
            char text[100];
            uint64_t wanted = 0;
            snprintf(text, sizeof text, "x %s %s0.%.*se%d",
                     strict ? ">" : ">=", bound->negative ? "-" : "", bound->count, bound->digits,
                     bound->rank);
            for (size_t i = 0; i < distinct; i++)
                wanted += compare(&numbers[i], bound) >= strict ? repeats[i] : 0;
            REQUIRE(count_of(whole.index, text) == wanted);
        }
    column_free(whole);
    column_free(first);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    use_some_kernel(choice_for((fuzz_input){data, size}));
    try_as_stored((fuzz_input){data, size});
    try_as_values((fuzz_input){data, size});
    return 0;
}
