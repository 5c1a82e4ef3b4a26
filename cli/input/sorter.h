/* Sorts any number of ranges under any number of keys, and merges those of a key that touch. What
 * outgrows memory goes to an unnamed file, keys included, in sorted pieces. */
#ifndef HYB_CLI_INPUT_SORTER_H
#define HYB_CLI_INPUT_SORTER_H

#include "cli/input/number.h"

enum { LONGEST_KEY = HYB_MAX_NAME };

typedef struct sorter sorter;

/* $TMPDIR if that is set, and otherwise `near`. */
const char *sorter_directory(const char *near);

/* The directory is borrowed. Reports and returns NULL on failure. */
sorter *sorter_create(const char *directory);
void sorter_free(sorter *s);

/* ---- First everything goes in ---- */

/* Chooses the key of the ranges that follow. It comes out even if none does. */
bool sorter_choose(sorter *s, field key);

/* An empty range adds nothing. */
bool sorter_add(sorter *s, uint64_t start, uint64_t end);
bool sorter_add_positions(sorter *s, const uint64_t *positions, size_t count);

/* ---- Then it comes out ---- */

/* Moves to the next key in byte order, once all runs of the one before have been taken. After the
 * last, *key is NULL; otherwise it is a string that lasts until the next call. */
bool sorter_next_key(sorter *s, const char **key);

/* The key's next runs, in order of their starts. They may overlap. Fewer than `room` are its last.
 */
bool sorter_next_runs(sorter *s, hyb_run *runs, size_t room, size_t *count);

/* Appends the union of the key's runs to an empty writer. */
bool sorter_write_runs(sorter *s, hyb_writer *writer);

#endif
