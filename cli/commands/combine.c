#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/writing.h"

static bool combine_opened(const arguments *given, hyb_operation operation,
                           const hyb_index *const *inputs, size_t count) {
    hyb_writer *writer = NULL;
    uint64_t ones = 0;
    progress_start("combining", 0);
    if (given->values[OPTION_OUTPUT])
        return create_writer(given, &writer) &&
               end_writer(writer, succeeds(hyb_writer_append_combined(writer, operation, inputs,
                                                                      count, &library_error)));
    if (!succeeds(hyb_count_combined(operation, inputs, count, &ones, &library_error)))
        return false;
    progress_stop();
    printf("%" PRIu64 "\n", ones);
    return true;
}

static bool combine(const arguments *given) {
    const int32_t operation = find_choice("and|or|xor|andnot", given->operands[0]);
    const size_t count = given->operand_count - 1;
    if (operation < 0)
        return fail_usage("the operation is and, or, xor or andnot, not \"%s\"",
                          given->operands[0]);
    if (!given->values[OPTION_OUTPUT] == !given->values[OPTION_COUNT])
        return fail_usage("give either -o INDEX or --count");
    hyb_writer_options layout; /* --count has no use for it, but a bad value is still a mistake */
    if (!writer_options_from(given, &layout)) return false;
    if (given->values[OPTION_CATALOG] && !output_differs(given, given->values[OPTION_CATALOG]))
        return false;
    hyb_index **const inputs = allocate_or_report(count, sizeof(hyb_index *));
    const bool opened = inputs && open_indexes(given, given->operands + 1, count, inputs);
    const bool combined = opened && combine_opened(given, (hyb_operation)operation,
                                                   (const hyb_index *const *)inputs, count);
    for (size_t i = 0; opened && i < count; i++) hyb_close(inputs[i]);
    free(inputs);
    return combined;
}

const command combine_command = {
    .name = "combine",
    .usage = "and|or|xor|andnot INDEX INDEX... -o INDEX",
    .summary = "Compute the intersection, union or difference of bitvectors",
    .details =
        "andnot keeps the bits that are set in the first input and in none of the others. The\n"
        "result is as long as the longest input, and shorter ones count as padded with zeros.",
    .options = WRITER_OPTIONS | WITH(COUNT) | WITH(CATALOG),
    .least_operands = 3,
    .most_operands = ANY_NUMBER,
    .run = combine,
};
