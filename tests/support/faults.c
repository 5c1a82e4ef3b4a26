#include "tests/support/faults.h"

#include <errno.h>
#include <lmdb.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

bool fault_named_temporaries;
int64_t fault_live_mappings;
mapping_refusal fault_refused_mappings;

static fault_kind armed = FAULT_KINDS;
static uint64_t countdown;
static bool struck;

void fault_arm(fault_kind kind, uint64_t skipped_calls) {
    armed = kind;
    countdown = skipped_calls;
    struck = false;
}

bool fault_disarm(void) {
    armed = FAULT_KINDS;
    return struck;
}

static bool strikes(fault_kind kind, int number) {
    if (kind != armed || (struck ? kind != FAULT_FULL_DISK : countdown-- != 0)) return false;
    errno = number;
    return struck = true;
}

static bool no_memory(void) { return strikes(FAULT_ALLOCATION, ENOMEM); }
static bool fails(void) { return strikes(FAULT_SYSTEM_CALL, EIO); }
static bool fails_or_waits(void) { return fails() || strikes(FAULT_INTERRUPTION, EINTR); }
static bool write_fails(void) { return fails_or_waits() || strikes(FAULT_FULL_DISK, ENOSPC); }
static size_t shortened(size_t size) {
    return strikes(FAULT_SHORT_TRANSFER, 0) ? (size + 1) / 2 : size;
}

/* LMDB 1.0.1 writes to a page that it has failed to allocate. */
static bool is_fatal_to_lmdb(size_t size) {
    return MDB_VERSION_MAJOR == 1 && size % (size_t)sysconf(_SC_PAGESIZE) == 0;
}

/* As on FUSE with direct_io, a fixed mapping has by then removed what was there. */
static bool refuses_mapping(void *at, size_t size, int flags) {
    if (!(flags & MAP_SHARED) || fault_refused_mappings < (at ? REFUSE_FIXED : REFUSE_ALL))
        return false;
    if (at) fault_live_mappings++, munmap(at, size);
    errno = ENODEV;
    return true;
}

static void *counted(int flags, void *mapping) {
    fault_live_mappings += mapping != MAP_FAILED && !(flags & MAP_FIXED);
    return mapping;
}

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker sets the names.
#define WRAP(type, name, parameters, result)                                                       \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters { return result; }

WRAP(void *, malloc, (size_t size),
     !is_fatal_to_lmdb(size) && no_memory() ? NULL : __real_malloc(size))
WRAP(void *, aligned_alloc, (size_t alignment, size_t size),
     no_memory() ? NULL : __real_aligned_alloc(alignment, size))
WRAP(void *, calloc, (size_t count, size_t size), no_memory() ? NULL : __real_calloc(count, size))
WRAP(void *, realloc, (void *old, size_t size), no_memory() ? NULL : __real_realloc(old, size))
WRAP(int, munmap, (void *at, size_t size), (fault_live_mappings--, __real_munmap(at, size)))
WRAP(int, fsync, (int file), fails_or_waits() ? -1 : __real_fsync(file))
WRAP(int, fdatasync, (int file), fails() ? -1 : __real_fdatasync(file))
WRAP(ssize_t, writev, (int file, const struct iovec *parts, int count),
     write_fails() ? -1 : __real_writev(file, parts, count))
WRAP(int, renameat, (int a, const char *from, int b, const char *to),
     fails() ? -1 : __real_renameat(a, from, b, to))
WRAP(int, linkat, (int a, const char *from, int b, const char *to, int flags),
     fails() ? -1 : __real_linkat(a, from, b, to, flags))
WRAP(int, access, (const char *path, int mode),
     fault_named_temporaries &&strstr(path, "/proc/") ? -1 : __real_access(path, mode))

#define WRAP_WITH_OFFSET(suffix, offset_type)                                                      \
    WRAP(void *, mmap##suffix,                                                                     \
         (void *at, size_t size, int how, int flags, int file, offset_type offset),                \
         no_memory() || refuses_mapping(at, size, flags)                                           \
             ? MAP_FAILED                                                                          \
             : counted(flags, __real_mmap##suffix(at, size, how, flags, file, offset)))            \
    WRAP(ssize_t, pwrite##suffix, (int file, const void *bytes, size_t size, offset_type offset),  \
         write_fails() ? -1 : __real_pwrite##suffix(file, bytes, shortened(size), offset))

WRAP_WITH_OFFSET(, long)
WRAP_WITH_OFFSET(64, int64_t)
WRAP(ssize_t, pread64, (int file, void *bytes, size_t size, int64_t offset),
     fails_or_waits() ? -1 : __real_pread64(file, bytes, shortened(size), offset))
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)
