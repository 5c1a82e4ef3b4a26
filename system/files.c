/* Files and their names. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "system/system.h"

static bool transfer(int file, uint64_t offset, const uint8_t *from, uint8_t *to, size_t size) {
    for (size_t done = 0; done < size;) {
        const off_t at = (off_t)(offset + done);
        const size_t piece = size - done < INT_MAX ? size - done : INT_MAX; /* macOS's limit */
        const ssize_t moved =
            from ? pwrite(file, from + done, piece, at) : pread(file, to + done, piece, at);
        if (moved > 0) done += (size_t)moved;
        if (moved == 0) errno = EIO;
        if (moved <= 0 && errno != EINTR) return false;
    }
    return true;
}

bool hyb_write_at(int file, uint64_t offset, const void *bytes, size_t size) {
    return transfer(file, offset, bytes, NULL, size);
}

bool hyb_read_at(int file, uint64_t offset, void *bytes, size_t size) {
    return transfer(file, offset, NULL, bytes, size);
}

bool hyb_sync(int descriptor) {
#ifdef F_FULLFSYNC
    if (fcntl(descriptor, F_FULLFSYNC) == 0) return true;
    if (errno == EIO || errno == ENOSPC) return false; /* else this file system lacks it */
#endif
    while (fsync(descriptor) != 0) {
        if (errno == EINVAL) return true; /* this file system has no such operation */
        if (errno != EINTR) return false;
    }
    return true;
}

void hyb_sync_beyond_fsync(int descriptor) {
#ifdef F_FULLFSYNC
    hyb_sync(descriptor);
#endif
    (void)descriptor;
}

void hyb_sync_soon(int file, uint64_t offset, uint64_t size) {
#if HYB_LINUX
    sync_file_range(file, (off_t)offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
#endif
    (void)file, (void)offset, (void)size;
}

int hyb_reserve_blocks(int file, uint64_t bytes) {
#if HYB_LINUX
    int code;
    do code = fallocate(file, FALLOC_FL_KEEP_SIZE, 0, (off_t)bytes) == 0 ? 0 : errno;
    while (code == EINTR);
    if (!code || code == ENOSPC || code == EDQUOT) return code;
#endif
    struct statvfs disk; /* where blocks cannot be reserved, they must at least be free now */
    const bool full = fstatvfs(file, &disk) == 0 && disk.f_blocks &&
                      (uint64_t)disk.f_bavail * disk.f_frsize < bytes;
    return full ? ENOSPC : 0;
}

bool hyb_resolve(const char *path, char resolved[PATH_MAX]) {
    enum { MOST_LINKS = 40 };
    struct stat about;
    if (stat(path, &about) == 0) return realpath(path, resolved) != NULL;
    if (errno != ENOENT) return false; /* a loop, or a link that the system forbids following */
    char link[PATH_MAX];
    size_t kept = 0;
    for (uint32_t links = 0; links <= MOST_LINKS; links++) {
        if ((size_t)snprintf(resolved + kept, PATH_MAX - kept, "%s", path) >= PATH_MAX - kept) {
            errno = ENAMETOOLONG;
            return false;
        }
        const ssize_t size = readlink(resolved, link, sizeof link - 1);
        if (size < 0) return true;
        link[size] = '\0';
        const char *const slash = strrchr(resolved, '/');
        kept = slash && link[0] != '/' ? (size_t)(slash + 1 - resolved) : 0;
        path = link;
    }
    errno = ELOOP;
    return false;
}

int hyb_open_place(const char *directory) {
#if HYB_LINUX
    return open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
#else
    return open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
#endif
}

const char *hyb_own_program(const char *first_argument) {
    return HYB_LINUX ? "/proc/self/exe" : first_argument;
}
