/* The documents that hold a match, as a bitvector. */
#include <stdlib.h>

#include "writer/writer.h"

typedef struct {
    uint64_t *words;
    uint64_t unmarked;
} marking;

static bool mark(const hyb_hit *hit, void *context) {
    marking *const m = context;
    m->unmarked -= !(m->words[hit->document / 64] >> hit->document % 64 & 1);
    set_bit(m->words, hit->document);
    return m->unmarked;
}

hyb_status hyb_writer_append_holders(hyb_writer *writer, const hyb_index *index,
                                     const hyb_pattern *patterns, size_t count,
                                     const hyb_matching *options, hyb_error *error) {
    if (!writer || !index) return FAIL_NULL(error);
    const uint64_t documents = hyb_describe(index)->documents;
    TRY(hyb_writer_admit(writer, documents, error));
    marking m = {documents / 64 < SIZE_MAX ? calloc((size_t)(documents / 64 + 1), 8) : NULL,
                 documents};
    uint64_t *const counts = calloc(count + 1, sizeof *counts);
    hyb_error cause;
    hyb_status status = m.words && counts ? hyb_search_match(index, patterns, count, options,
                                                             counts, mark, &m, &cause)
                                          : FAIL_MEMORY(&cause, writer->output->label);
    status = status == HYB_OK ? hyb_writer_append_words(writer, m.words, documents, error)
                              : hyb_writer_fail(writer, &cause, error);
    free(counts);
    free(m.words);
    return status;
}
