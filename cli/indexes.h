/* Opening the indexes and the stores that a command line names. */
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

bool is_directory(const char *path);

/* For the message, should reading it end in a signal. */
void note_store(const char *path);
bool open_snapshot(const char *path, hyb_snapshot **snapshot);
/* Checks a catalog or an archive, reports all that it finds, and prints the verdict. */
bool check_store(const char *path);
void print_verdict(const char *name);

#endif
