#include "writer/temporary.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "format/checksum.h"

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

static void choose_name(hyb_temporary *temporary) {
    snprintf(temporary->name, sizeof temporary->name, TEMPORARY_PREFIX "%016" PRIx64,
             hyb_unique_number());
}

static int open_unnamed(int directory) {
#ifdef O_TMPFILE
    /* Giving it a name later goes through /proc. */
    if (access(DESCRIPTORS, X_OK) == 0)
        return openat(directory, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, FILE_MODE);
#endif
    (void)directory;
    return -1;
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

hyb_status hyb_temporary_create(hyb_temporary *temporary, hyb_error *error) {
    temporary->file = open_unnamed(temporary->directory);
    while (temporary->file < 0) {
        choose_name(temporary);
        temporary->file = openat(temporary->directory, temporary->name,
                                 O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
        if (temporary->file < 0 && errno != EINTR) {
            temporary->name[0] = '\0';
            return fail_errno(error, temporary->label, "create a temporary file beside it");
        }
    }
    if (avoid_standard_streams(temporary)) return HYB_OK;
    const hyb_status status =
        fail_errno(error, temporary->label, "create a temporary file beside it");
    hyb_temporary_discard(temporary);
    return status;
}

static hyb_status transfer(const hyb_temporary *temporary, uint64_t offset, const uint8_t *from,
                           uint8_t *to, size_t size, hyb_error *error) {
    for (size_t done = 0; done < size;) {
        const off_t at = (off_t)(offset + done);
        const ssize_t moved = from ? pwrite(temporary->file, from + done, size - done, at)
                                   : pread(temporary->file, to + done, size - done, at);
        if (moved > 0) done += (size_t)moved;
        if (moved == 0) errno = EIO;
        if (moved <= 0 && errno != EINTR)
            return fail_errno(error, temporary->label,
                              from ? "write" : "read back what was written");
    }
    return HYB_OK;
}

hyb_status hyb_temporary_write(const hyb_temporary *temporary, uint64_t offset, const void *bytes,
                               size_t size, hyb_error *error) {
    TRY(hyb_unless_cancelled(temporary->label, error));
    return transfer(temporary, offset, bytes, NULL, size, error);
}

hyb_status hyb_temporary_read(const hyb_temporary *temporary, uint64_t offset, void *bytes,
                              size_t size, hyb_error *error) {
    return transfer(temporary, offset, NULL, bytes, size, error);
}

bool hyb_sync(int descriptor) {
#ifdef F_FULLFSYNC
    if (fcntl(descriptor, F_FULLFSYNC) == 0) return true;
#endif
    while (fsync(descriptor) != 0) {
        if (errno == EINVAL) return true; /* this file system has no such operation */
        if (errno != EINTR) return false;
    }
    return true;
}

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
    if (fstatat(temporary->directory, name, &old, 0) == 0)
        fchmod(temporary->file, old.st_mode & PERMISSIONS); /* some file systems have none */
    if (!hyb_sync(temporary->file)) return fail_errno(error, temporary->label, "sync");

    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    hyb_status status = HYB_OK;
    if ((temporary->name[0] || give_name(temporary)) &&
        renameat(temporary->directory, temporary->name, temporary->directory, name) == 0)
        temporary->name[0] = '\0';
    else
        status = fail_errno(error, temporary->label, "rename it into place");
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return status;
}

/* Undoes a rename from the replaced file's open descriptor. A backup link would be cheaper, but a
 * kill during any publication could then leave it behind. */
static bool restore(const hyb_temporary *published, const char *name, int old) {
    const hyb_temporary original = {.file = old, .label = ""};
    hyb_temporary copy = {.directory = published->directory, .file = -1, .label = ""};
    struct stat about;
    bool good = fstat(old, &about) == 0 && hyb_temporary_create(&copy, NULL) == HYB_OK;
    for (uint64_t at = 0; good && at < (uint64_t)about.st_size; at += COPY_BYTES) {
        uint8_t bytes[COPY_BYTES];
        const size_t size = (size_t)min64(COPY_BYTES, (uint64_t)about.st_size - at);
        good = hyb_temporary_read(&original, at, bytes, size, NULL) == HYB_OK &&
               transfer(&copy, at, bytes, NULL, size, NULL) == HYB_OK;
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
    if (status == HYB_OK && !hyb_sync(temporary->directory)) {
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
    if (temporary->name[0]) unlinkat(temporary->directory, temporary->name, 0);
    if (temporary->file >= 0) close(temporary->file);
    temporary->name[0] = '\0';
    temporary->file = -1;
}
