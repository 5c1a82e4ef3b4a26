/* Set operations. Where runs are long, the inputs advance run by run and leap over whatever one of
 * them decides alone. Where runs are short, they are decoded a window of bits at a time. */
#include <stdlib.h>

#include "reader/index.h"
#include "writer/kernel.h"
#include "writer/writer.h"

enum {
    RUNS_AHEAD = 128,
    WINDOW_WORDS = 1 << 12,
    WINDOW_BITS = WINDOW_WORDS * 64,
    TRIAL_STEPS = 32,     /* run by run, after which the pace is judged */
    WORTHWHILE_STEP = 512 /* bits; a window decodes about this many in the time of a step */
};

typedef struct {
    hyb_iterator ones;
    size_t next, count;
    hyb_run runs[RUNS_AHEAD];
} operand;

typedef struct {
    hyb_operation operation;
    hyb_writer *writer; /* NULL when only counting */
    uint64_t position, length, ones;
    size_t count;
    uint64_t result[WINDOW_WORDS], other[WINDOW_WORDS];
    operand operands[];
} combination;

/* The operand's bit at `position`, and where that run ends. */
static hyb_status run_at(operand *o, uint64_t position, bool *bit, uint64_t *end,
                         hyb_error *error) {
    while (o->next < o->count && o->runs[o->next].end <= position) o->next++;
    if (o->next == o->count && max64(position, o->ones.position) < o->ones.index->length) {
        o->ones.position = max64(position, o->ones.position);
        o->next = 0;
        TRY(hyb_read_runs(&o->ones, o->runs, RUNS_AHEAD, &o->count, error));
    }
    const hyb_run run = o->next < o->count ? o->runs[o->next] : (hyb_run){UINT64_MAX, UINT64_MAX};
    *bit = run.start <= position;
    *end = *bit ? run.end : run.start;
    return HYB_OK;
}

/* Whether operand i, by holding `bit`, settles the result whatever the others hold. */
static bool decides(hyb_operation operation, size_t i, bool bit) {
    if (operation == HYB_XOR) return false;
    return bit == (operation == HYB_OR || (operation == HYB_ANDNOT && i > 0));
}

static hyb_status step_by_run(combination *c, hyb_error *error) {
    uint64_t decided_until = 0, unchanged_until = UINT64_MAX;
    bool parity = false;
    for (size_t i = 0; i < c->count; i++) {
        bool bit = false;
        uint64_t end = 0;
        TRY(run_at(&c->operands[i], c->position, &bit, &end, error));
        if (decides(c->operation, i, bit)) decided_until = max64(decided_until, end);
        unchanged_until = min64(unchanged_until, end);
        parity ^= bit;
    }
    const bool decided = decided_until != 0;
    const bool bit = c->operation == HYB_XOR ? parity : decided == (c->operation == HYB_OR);
    const uint64_t bits = min64(decided ? decided_until : unchanged_until, c->length) - c->position;
    c->position += bits;
    c->ones += bit ? bits : 0;
    return c->writer ? hyb_writer_append_run(c->writer, bit, bits, error) : HYB_OK;
}

static hyb_status read_padded(const hyb_index *index, uint64_t start, uint64_t bits,
                              uint64_t *words, hyb_error *error) {
    const uint64_t present = start < index->length ? min64(bits, index->length - start) : 0;
    if (present) TRY(hyb_read_bits(index, start, start + present, words, error));
    hyb_bits_append_run(words, present, 0, bits - present);
    return HYB_OK;
}

static void apply(hyb_operation operation, uint64_t *restrict result,
                  const uint64_t *restrict other, size_t words) {
    const uint64_t negate = word_of(operation == HYB_ANDNOT);
    if (operation == HYB_OR)
        for (size_t i = 0; i < words; i++) result[i] |= other[i];
    else if (operation == HYB_XOR)
        for (size_t i = 0; i < words; i++) result[i] ^= other[i];
    else
        for (size_t i = 0; i < words; i++) result[i] &= other[i] ^ negate;
}

/* A window ends on a word boundary, so that later ones are copied without shifting. */
static hyb_status step_by_window(combination *c, hyb_error *error) {
    const uint64_t bits = min64(WINDOW_BITS - c->position % 64, c->length - c->position);
    const size_t words = (size_t)shift_up(bits, 6);
    for (size_t i = 0; i < c->count; i++) {
        TRY(read_padded(c->operands[i].ones.index, c->position, bits, i ? c->other : c->result,
                        error));
        if (i) apply(c->operation, c->result, c->other, words);
    }
    c->position += bits;
    if (c->writer) return hyb_writer_append_words(c->writer, c->result, bits, error);
    c->ones += hyb_writer_kernel_current()->count_ones(c->result, words);
    return HYB_OK;
}

static hyb_status run_to_end(combination *c, hyb_error *error) {
    while (c->position < c->length) {
        const uint64_t start = c->position;
        for (uint32_t i = 0; i < TRIAL_STEPS && c->position < c->length; i++)
            TRY(step_by_run(c, error));
        if (c->position < c->length &&
            c->position - start < (uint64_t)TRIAL_STEPS * WORTHWHILE_STEP)
            TRY(step_by_window(c, error));
    }
    return HYB_OK;
}

static hyb_status prepare(hyb_operation operation, const hyb_index *const *inputs, size_t count,
                          combination **out, hyb_error *error) {
    static const char label[] = "set operation";
    if ((uint32_t)operation > HYB_ANDNOT) return FAIL_MISUSE(error, label, "unknown operation");
    if (count == 0 || !inputs) return FAIL_MISUSE(error, label, "there is no input");
    uint64_t length = 0;
    for (size_t i = 0; i < count; i++) {
        if (!inputs[i]) return FAIL_MISUSE(error, label, "input %zu is NULL", i);
        TRY(require_bitvector(inputs[i], error));
        length = max64(length, inputs[i]->length);
    }
    const bool fits = count < (SIZE_MAX - sizeof **out) / sizeof(operand);
    combination *const c = fits ? malloc(sizeof *c + count * sizeof(operand)) : NULL;
    if (!c) return FAIL_MEMORY(error, label);
    c->operation = operation;
    c->writer = NULL;
    c->position = c->ones = 0;
    c->length = length;
    c->count = count;
    for (size_t i = 0; i < count; i++) {
        c->operands[i].ones = (hyb_iterator){.index = inputs[i], .bit = 1};
        c->operands[i].next = c->operands[i].count = 0;
    }
    *out = c;
    return HYB_OK;
}

hyb_status hyb_writer_append_combined(hyb_writer *writer, hyb_operation operation,
                                      const hyb_index *const *inputs, size_t count,
                                      hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, 0, error));
    combination *c = NULL;
    hyb_error cause;
    hyb_status status = prepare(operation, inputs, count, &c, &cause);
    if (status == HYB_OK) status = hyb_writer_admit(writer, c->length, &cause);
    if (status == HYB_OK) {
        c->writer = writer;
        status = run_to_end(c, &cause);
    }
    free(c);
    return status == HYB_OK ? HYB_OK : hyb_writer_fail(writer, &cause, error);
}

hyb_status hyb_count_combined(hyb_operation operation, const hyb_index *const *inputs, size_t count,
                              uint64_t *ones, hyb_error *error) {
    if (!ones) return FAIL_NULL(error);
    combination *c = NULL;
    TRY(prepare(operation, inputs, count, &c, error));
    const hyb_status status = run_to_end(c, error);
    if (status == HYB_OK) *ones = c->ones;
    free(c);
    return status;
}
