/* Temporary files, and publishing one in the place of another. */
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "format/checksum.h"
#include "format/error.h"
#include "system/system.h"

/* Not /proc/self, which is empty once the main thread has ended. */
#define DESCRIPTORS "/proc/thread-self/fd"

enum { FILE_MODE = 0666, PERMISSIONS = 0777, COPY_BYTES = 1 << 14 };

uint64_t hyb_unique_number(void) {
    static atomic_uint counter;
    struct timespec now = {0};
    clock_gettime(CLOCK_REALTIME, &now);
    const uint64_t facts[] = {(uint64_t)now.tv_sec, (uint64_t)now.tv_nsec, (uint64_t)getpid(),
                              (uintptr_t)&now, atomic_fetch_add(&counter, 1)};
    return (uint64_t)hyb_checksum(facts, sizeof facts, 0) << 32 |
           hyb_checksum(facts, sizeof facts, 1);
}

/* ---- Those with names are listed, as far as there is room, where a signal handler can see ---- */

enum { SLOT_FREE, SLOT_FILLING, SLOT_LISTED };

static struct {
    atomic_uchar state;
    _Atomic int file;
    hyb_temporary copy;
} named[4 * MAX_THREADS];

static void list(const hyb_temporary *temporary) {
    for (size_t i = 0; i < COUNT_OF(named); i++) {
        if (!atomic_compare_exchange_strong(&named[i].state, &(unsigned char){SLOT_FREE},
                                            SLOT_FILLING))
            continue;
        named[i].copy = *temporary;
        named[i].file = temporary->file;
        named[i].state = SLOT_LISTED;
        return;
    }
}

static void forget_name(hyb_temporary *temporary) {
    for (size_t i = 0; i < COUNT_OF(named); i++) {
        if (named[i].file != temporary->file || named[i].state != SLOT_LISTED) continue;
        named[i].file = -1;
        named[i].state = SLOT_FREE;
    }
    temporary->name[0] = '\0';
}

void hyb_temporaries_abandon(void) {
    for (size_t i = 0; i < COUNT_OF(named); i++)
        if (named[i].state == SLOT_LISTED) unlinkat(named[i].copy.directory, named[i].copy.name, 0);
}

/* ---- Permissions ---- */

hyb_access hyb_access_of(int directory, const char *path) {
    struct stat about;
    if (fstatat(directory, path, &about, 0) != 0) return PRIVATE_ACCESS;
    const mode_t reads =
        about.st_mode & (S_ISDIR(about.st_mode) ? S_IXGRP | S_IXOTH : S_IRGRP | S_IROTH);
    return (hyb_access){(reads & S_IRWXG ? 0U : S_IRWXG) | (reads & S_IRWXO ? 0U : S_IRWXO),
                        about.st_gid};
}

/* What only one group may read must not become another group's. Some file systems have no modes. */
static void set_mode(const hyb_temporary *temporary, mode_t mode) {
    const hyb_access access = temporary->access;
    if (access.withheld == S_IRWXO && fchown(temporary->file, (uid_t)-1, access.group) != 0)
        mode &= ~(mode_t)S_IRWXG;
    fchmod(temporary->file, mode & PERMISSIONS & ~access.withheld);
}

/* ---- Creating ---- */

static void choose_name(hyb_temporary *temporary) {
    snprintf(temporary->name, sizeof temporary->name, TEMPORARY_PREFIX "%016" PRIx64,
             hyb_unique_number());
}

/* In the place of a closed standard stream, the file would receive the program's messages. It is
 * emptied of any that another thread has written meanwhile. */
static bool avoid_standard_streams(hyb_temporary *temporary) {
    if (temporary->file > STDERR_FILENO) return true;
    const int moved = fcntl(temporary->file, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (moved < 0) return false;
    close(temporary->file);
    temporary->file = moved;
    return ftruncate(moved, 0) == 0;
}

/* `place` is a path from the temporary's directory. A scratch file loses its name at once. */
static bool create(hyb_temporary *temporary, const char *place, bool scratch) {
    const int directory = temporary->directory, flags = O_RDWR | O_CLOEXEC;
    const mode_t mode = FILE_MODE & ~temporary->access.withheld;
    temporary->file = -1;
#if HYB_LINUX
    if (scratch || access(DESCRIPTORS, X_OK) == 0) /* giving it a name goes through /proc */
        temporary->file = openat(directory, place, O_TMPFILE | flags, mode);
#endif
    while (temporary->file < 0) {
        char path[PATH_MAX + sizeof temporary->name + 1];
        choose_name(temporary);
        snprintf(path, sizeof path, "%.*s/%s", PATH_MAX, place, temporary->name);
        temporary->file = openat(directory, path, O_CREAT | O_EXCL | flags, mode);
        if (temporary->file >= 0 && scratch) unlinkat(directory, path, 0);
        if (temporary->file < 0 || scratch) temporary->name[0] = '\0';
        if (temporary->file < 0 && errno != EINTR) return false;
    }
    const bool created = avoid_standard_streams(temporary);
    const int cause = errno;
    if (!created) hyb_temporary_discard(temporary);
    if (temporary->name[0]) list(temporary);
    errno = cause;
    return created;
}

hyb_status hyb_temporary_create(hyb_temporary *temporary, hyb_error *error) {
    return create(temporary, ".", false)
               ? HYB_OK
               : fail_errno(error, temporary->label, "create a temporary file beside it");
}

const char *hyb_scratch_directory(const char *near) {
    const char *const temporary = getenv("TMPDIR");
    return temporary && *temporary ? temporary : near;
}

int hyb_scratch_file(const char *directory) {
    hyb_temporary scratch = {.directory = AT_FDCWD, .access = PRIVATE_ACCESS};
    create(&scratch, directory, true);
    return scratch.file;
}

/* ---- Publishing ---- */

static bool give_name(hyb_temporary *temporary) {
    char path[sizeof DESCRIPTORS "/2147483647"];
    snprintf(path, sizeof path, DESCRIPTORS "/%d", temporary->file);
    choose_name(temporary);
    if (linkat(AT_FDCWD, path, temporary->directory, temporary->name, AT_SYMLINK_FOLLOW) == 0)
        return true;
    temporary->name[0] = '\0';
    return false;
}

/* Signals wait while the file has its temporary name, so that Ctrl-C cannot strand it there. */
static hyb_status sync_and_rename(hyb_temporary *temporary, const char *name, hyb_error *error) {
    struct stat old;
    if (fstatat(temporary->directory, name, &old, 0) == 0 ||
        (temporary->access.withheld && fstat(temporary->file, &old) == 0))
        set_mode(temporary, old.st_mode);
    if (!hyb_sync(temporary->file)) return fail_errno(error, temporary->label, "sync");

    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    hyb_status status = HYB_OK;
    if ((temporary->name[0] || give_name(temporary)) &&
        renameat(temporary->directory, temporary->name, temporary->directory, name) == 0)
        forget_name(temporary);
    else
        status = fail_errno(error, temporary->label, "rename it into place");
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return status;
}

/* Undoes a rename from the replaced file's open descriptor. A backup link would be cheaper, but a
 * kill during any publication could then leave it behind. */
static bool restore(const hyb_temporary *published, const char *name, int old) {
    hyb_temporary copy = {
        .directory = published->directory, .file = -1, .label = "", published->access};
    struct stat about;
    bool good = fstat(old, &about) == 0 && hyb_temporary_create(&copy, NULL) == HYB_OK;
    for (uint64_t at = 0; good && at < (uint64_t)about.st_size; at += COPY_BYTES) {
        uint8_t bytes[COPY_BYTES];
        const size_t size = (size_t)min64(COPY_BYTES, (uint64_t)about.st_size - at);
        good = hyb_read_at(old, at, bytes, size) && hyb_write_at(copy.file, at, bytes, size);
    }
    good = good && sync_and_rename(&copy, name, NULL) == HYB_OK;
    hyb_temporary_discard(&copy);
    return good;
}

hyb_status hyb_temporary_publish(hyb_temporary *temporary, const char *name, hyb_error *error) {
    TRY(hyb_unless_cancelled(temporary->label, error));
    const int old = openat(temporary->directory, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const bool was_absent = old < 0 && errno == ENOENT;
    hyb_status status = sync_and_rename(temporary, name, error);
    /* A directory from hyb_open_place cannot be synced. */
    if (status == HYB_OK && !hyb_sync(temporary->directory) && errno != EBADF) {
        const int cause = errno;
        const bool undone = was_absent ? unlinkat(temporary->directory, name, 0) == 0
                                       : old >= 0 && restore(temporary, name, old);
        errno = cause;
        status = fail_errno(error, temporary->label,
                            undone ? "sync its directory"
                                   : "sync its directory (the new file is in place)");
    }
    if (old >= 0) close(old);
    return status;
}

void hyb_temporary_discard(hyb_temporary *temporary) {
    if (temporary->name[0]) {
        unlinkat(temporary->directory, temporary->name, 0);
        forget_name(temporary);
    }
    if (temporary->file >= 0) close(temporary->file);
    temporary->file = -1;
}
