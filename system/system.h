/* Every call that differs between systems. Each that is Linux's own has a plain POSIX fallback,
 * which HYB_POSIX_ONLY selects on Linux too. A function that returns false, NULL or -1 sets errno.
 */
#ifndef HYB_SYSTEM_SYSTEM_H
#define HYB_SYSTEM_SYSTEM_H

#include <limits.h>
#include <pthread.h>

#include "hybmap.h"

#if defined(__linux__) && !defined(HYB_POSIX_ONLY)
#define HYB_LINUX 1
#else
#define HYB_LINUX 0
#endif

/* ---- files.c ---- */

bool hyb_write_at(int file, uint64_t offset, const void *bytes, size_t size);
bool hyb_read_at(int file, uint64_t offset, void *bytes, size_t size);

/* Returns once a file or a directory is on the disk itself. */
bool hyb_sync(int descriptor);

/* Makes up for a library that has used fsync, where that stops at the disk's cache. */
void hyb_sync_beyond_fsync(int descriptor);

/* Starts the disk on a range that will be synced. */
void hyb_sync_soon(int file, uint64_t offset, uint64_t size);

/* Gives a file its blocks, and leaves its size. Returns ENOSPC or EDQUOT if there are none, or 0.
 */
int hyb_reserve_blocks(int file, uint64_t bytes);

/* The file that writing to `path` would make or replace, with links followed. */
bool hyb_resolve(const char *path, char resolved[PATH_MAX]);

/* A descriptor that stands for a directory, and where the system allows, cannot read it. */
int hyb_open_place(const char *directory);

/* What to give execlp to start this program again. */
const char *hyb_own_program(const char *first_argument);

/* ---- temporary.c ---- */

#define TEMPORARY_PREFIX ".hybmap-"

enum { RANDOM_NAME_DIGITS = 16 };

/* Who may not read a file. A copy withholds the same, so that private data stays private. Zeros
 * withhold nothing. */
typedef struct {
    uint32_t withheld; /* the bits of a mode for its group, for others or for both */
    uint32_t group;
} hyb_access;

#define PRIVATE_ACCESS ((hyb_access){0077, 0})

/* Of a file or a directory, at a path relative to `directory`. PRIVATE_ACCESS if it is gone. */
hyb_access hyb_access_of(int directory, const char *path);

/* A file that nobody sees until it is published under its name. Where the system allows, it has no
 * name at all until then, so even a killed process leaves nothing behind. */
typedef struct {
    int directory, file; /* the directory is borrowed; the file is -1 until created */
    char name[sizeof TEMPORARY_PREFIX + RANDOM_NAME_DIGITS]; /* empty if it has none */
    const char *label;                                       /* for messages; borrowed */
    hyb_access access;
} hyb_temporary;

hyb_status hyb_temporary_create(hyb_temporary *temporary, hyb_error *error);

/* Syncs the file, renames it to `name`, and syncs the directory. It inherits the permissions of a
 * file that it replaces, less what its access withholds. It must still be discarded afterwards. */
hyb_status hyb_temporary_publish(hyb_temporary *temporary, const char *name, hyb_error *error);

void hyb_temporary_discard(hyb_temporary *temporary);

/* Deletes those that have names, for a handler of a signal that will end the process. */
void hyb_temporaries_abandon(void);

/* $TMPDIR if that is set, and otherwise `near`. */
const char *hyb_scratch_directory(const char *near);

/* A private file that is never published, and goes when it is closed. */
int hyb_scratch_file(const char *directory);

/* Unlikely ever to repeat, in any process. Not a secret. */
uint64_t hyb_unique_number(void);

/* ---- mappings.c ---- */

size_t hyb_system_page(void);

/* Addresses that read as zeros, and count against no limit but that on addresses. Unless `at` is
 * NULL, they replace what is there. */
void *hyb_reserve_addresses(void *at, size_t size);

/* Zeros for a large array: malloc may keep what is freed. Only what is touched counts. */
void *hyb_array_map(uint64_t size);
void hyb_array_unmap(void *array, uint64_t size);

/* Gives back the memory of all but its first bytes, where the system can. The rest may then hold
 * anything. */
void hyb_array_trim(void *array, size_t size, size_t kept);

typedef enum {
    ADVISE_RANDOM, /* read no neighbours of a page */
    ADVISE_SOON,   /* start the disk on it */
    ADVISE_DONE,   /* a file's pages may leave this process */
    ADVISE_HUGE    /* use huge pages */
} hyb_advice;

/* For any range of a mapping. The system is free to ignore it. */
void hyb_advise(void *start, size_t size, hyb_advice advice);

/* Faults a range of a mapped file in, and tunes the whole mapping for being in memory. */
bool hyb_populate(const void *mapping, size_t mapped, size_t offset, size_t size);

/* How often this thread, or else its process, has waited for the disk at a page. */
long hyb_major_faults(void);

/* Returns `status`. If that is HYB_ERROR_MEMORY for want of mappings, the message says so. */
hyb_status hyb_explain_mapping_limit(hyb_status status, const char *name, hyb_error *error);

/* ---- limits.c ---- */

/* How much memory to count on: the least of the machine's bytes and the limits of this thread's
 * control groups. Allocating would not tell, since Linux grants memory that it lacks. `root` goes
 * before /proc and /sys, and is "" but in tests. */
uint64_t hyb_memory_limit(const char *root);

/* How many more tasks this thread's control groups admit. `root` is as above. */
uint64_t hyb_tasks_left(const char *root);

uint32_t hyb_core_count(void);

/* The sizes at which the code changes its method. Tests link a function of their own in this one's
 * place, to reach the other method with small inputs. */
typedef struct {
    uint64_t small_payload;   /* above it, most queries miss every cache */
    uint64_t cache_in_memory; /* above it, what was fetched moves to a file */
    size_t wide_suffixes;     /* from it on, a text has a 64-bit suffix array */
    size_t least_map;         /* addresses for a catalog: they are free, and growing is not */
    size_t sorted_in_memory;  /* ranges; at least 16 */
} hyb_thresholds;

const hyb_thresholds *hyb_threshold(void);

/* ---- jobs.c ---- */

enum { MAX_THREADS = 64 }; /* that any one call may be asked to use */
enum { MOST_SPARE_THREADS = 128 };

/* Work on a thread of its own. Zeros are a job that is not running. */
typedef struct {
    pthread_t thread;
    bool running;
} hyb_job;

/* False if there is no thread to be had, and the caller must do the work itself. */
bool hyb_job_start(hyb_job *job, void *(*work)(void *), void *argument);
void hyb_job_wait(hyb_job *job);

/* On a clock that never goes back. */
uint64_t hyb_nanoseconds(void);

/* Long work asks between its steps; see hyb_cancel_when. */
hyb_status hyb_unless_cancelled(const char *name, hyb_error *error);

#endif
