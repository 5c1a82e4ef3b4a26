/* Where a command writes, and with what options. */
#ifndef HYB_CLI_WRITING_H
#define HYB_CLI_WRITING_H

#include "cli/arguments.h"

bool writer_options_from(const arguments *given, hyb_writer_options *options);

/* For an index or an archive. Refuses "-o -", and a file with other contents, which would be lost.
 */
bool output_is_a_file(const arguments *given);

/* Refuses an output that is the input, which would be lost, or lies in it if that is a catalog. */
bool output_differs(const arguments *given, const char *input);

bool create_writer(const arguments *given, hyb_writer **writer);

/* Appends zeros up to that length, if the writer is short of it. */
bool pad_writer(hyb_writer *writer, uint64_t length);

/* Finishes the writer if `complete`, and otherwise aborts it. */
bool end_writer(hyb_writer *writer, bool complete);

/* A bitvector, compressed in memory. Zero it. */
typedef struct {
    void *bytes;
    size_t size;
    hyb_index *index;
} computed;

bool compute_start(computed *c, hyb_writer **writer);
bool compute_end(computed *c, hyb_writer *writer, hyb_status appended);

/* Both steps, for a result's next `most` ones. */
bool compute_result(hyb_result *result, uint64_t most, computed *out);
void computed_free(const computed *c);

#endif
