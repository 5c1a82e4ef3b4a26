/* Opening and writing the indexes that a command line names. */
#ifndef HYB_CLI_INDEXES_H
#define HYB_CLI_INDEXES_H

#include "cli/arguments.h"

/* Opens paths or, with --catalog, names from one snapshot. On failure none is left open. */
bool open_indexes(const arguments *given, char *const *names, size_t count, hyb_index **indexes);

/* Opens the first operand, which must be of a kind whose bit is set in `kinds`. */
bool open_of_kind(const arguments *given, uint32_t kinds, hyb_index **index);

#define KIND(name) (UINT32_C(1) << HYB_KIND_##name)

/* As --kind and JSON have it. */
const char *kind_word(uint32_t kind);

void note_store(const char *path);
bool open_snapshot(const char *path, hyb_snapshot **snapshot);

/* Checks a catalog or an archive, reports all that it finds, and prints the verdict. */
bool check_store(const char *path);
void print_verdict(const char *name);

bool writer_options_from(const arguments *given, hyb_writer_options *options);

/* Refuses "-o -". */
bool output_is_a_file(const arguments *given);

/* Refuses an output that is the input, which would be lost. */
bool output_differs(const arguments *given, const char *input);

bool create_writer(const arguments *given, hyb_writer **writer);

/* Finishes the writer if `complete`, and otherwise aborts it. */
bool end_writer(hyb_writer *writer, bool complete);

#endif
