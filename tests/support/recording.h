/* Records what the library and LMDB do to the files under the current directory, and rebuilds those
 * as a power cut could leave them. The linker sends their writes, syncs, links and renames here.
 *
 * Until it has been synced, any change may be lost, whatever happens to the others. A write may
 * also be torn: any of its 512-byte sectors may be lost. A sync of a file covers its bytes, and one
 * of a directory its names. A rename is whole or absent. */
#ifndef HYB_TESTS_RECORDING_H
#define HYB_TESTS_RECORDING_H

#include "tests/support/suite.h"

/* Makes the library do without unnamed files, as it must on NFS. */
extern bool recording_named_temporaries;

/* The directory must be empty. No sync reaches the disk, before or after. */
void recording_start(void);

/* Notes that a call has returned, so that what it did must now last. */
void recording_mark(void);

/* Checks that nothing was missed, and gives the number of events. */
size_t recording_stop(void);

bool event_is_sync(size_t event);

/* A power cut after `events` of them. The sync `omitted`, if that is one, never took place. */
typedef struct {
    size_t events, omitted;
} power_cut;

size_t marks_before(power_cut cut);
size_t unsynced_at(power_cut cut);

/* Rebuilds the files in a new directory. Variants 0 to 3 keep nothing unsynced, all of it, only the
 * names, and only the bytes. Later ones choose at random. */
void rebuild(power_cut cut, uint64_t variant, const char *directory);

#endif
