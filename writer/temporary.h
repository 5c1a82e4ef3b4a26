/* A file that nobody sees until it is published under its name. Where the system allows, it has no
 * name at all until then, so even a killed process leaves nothing behind. */
#ifndef HYB_WRITER_TEMPORARY_H
#define HYB_WRITER_TEMPORARY_H

#include "format/error.h"

#define TEMPORARY_PREFIX ".hybmap-"

enum { RANDOM_NAME_DIGITS = 16 };

typedef struct {
    int directory, file; /* the directory is borrowed; the file is -1 until created */
    char name[sizeof TEMPORARY_PREFIX + RANDOM_NAME_DIGITS]; /* empty if it has none */
    const char *label;                                       /* for messages; borrowed */
} hyb_temporary;

hyb_status hyb_temporary_create(hyb_temporary *temporary, hyb_error *error);
hyb_status hyb_temporary_write(const hyb_temporary *temporary, uint64_t offset, const void *bytes,
                               size_t size, hyb_error *error);
hyb_status hyb_temporary_read(const hyb_temporary *temporary, uint64_t offset, void *bytes,
                              size_t size, hyb_error *error);

/* Syncs the file, renames it to `name`, and syncs the directory. It inherits the permissions of a
 * file that it replaces. It must still be discarded afterwards. */
hyb_status hyb_temporary_publish(hyb_temporary *temporary, const char *name, hyb_error *error);

void hyb_temporary_discard(hyb_temporary *temporary);

/* fsync, for a file or a directory. False sets errno. */
bool hyb_sync(int descriptor);

/* Unlikely ever to repeat, in any process. Not a secret. */
uint64_t hyb_unique_number(void);

#endif
