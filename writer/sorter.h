/* Sorts any number of ranges under any number of keys, and merges those of a key that touch. What
 * outgrows memory goes to an unnamed file, keys included, in sorted pieces. The command uses it
 * too. */
#ifndef HYB_WRITER_SORTER_H
#define HYB_WRITER_SORTER_H

#include "util/dictionary.h"

enum { LONGEST_KEY = HYB_MAX_NAME };

typedef struct hyb_sorter hyb_sorter;

/* $TMPDIR if that is set, and otherwise `near`. */
const char *hyb_scratch_directory(const char *near);

/* The directory is borrowed, and so is the error: each call that returns false has filled it in.
 * The sorter must be freed even after a failure. */
bool hyb_sorter_create(const char *directory, hyb_sorter **out, hyb_error *error);
void hyb_sorter_free(hyb_sorter *s);

/* ---- First everything goes in ---- */

/* Chooses the key of the ranges that follow. It comes out even if none does. */
bool hyb_sorter_choose(hyb_sorter *s, field key);

/* An empty range adds nothing. */
bool hyb_sorter_add(hyb_sorter *s, uint64_t start, uint64_t end);
bool hyb_sorter_add_positions(hyb_sorter *s, const uint64_t *positions, size_t count);

/* ---- Then it comes out ---- */

/* Moves to the next key in byte order, once all runs of the one before have been taken. After the
 * last, *key is NULL; otherwise it is a string that lasts until the next call. */
bool hyb_sorter_next_key(hyb_sorter *s, const char **key);

/* The key's next runs, by their starts. They may overlap. Fewer than `room` are its last. */
bool hyb_sorter_next_runs(hyb_sorter *s, hyb_run *runs, size_t room, size_t *count);

/* Appends the union of the key's runs, which count from the writer's present end. */
bool hyb_sorter_write_runs(hyb_sorter *s, hyb_writer *writer);

#endif
