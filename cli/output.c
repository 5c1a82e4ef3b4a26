#include "cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/signals.h"

enum { MOST_LINKS = 40 };

bool output_resolve(const char *path, char resolved[PATH_MAX]) {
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

static bool open_temporary(output *out, const struct stat *old) {
    const mode_t mask = umask(0);
    umask(mask);
    char resolved[PATH_MAX], *name = NULL;
    out->path = output_resolve(out->name, resolved) ? strdup(resolved) : NULL;
    if (!out->path || asprintf(&name, "%s/.hybmap-XXXXXX", dirname(resolved)) < 0)
        return fail_errno(out->name, "write");
    signals_delete_on_exit(name);
    const int file = mkstemp(name);
    if (file < 0) {
        report_errno(out->name, "create a temporary file beside it");
        signals_delete_on_exit(NULL);
        free(name);
        return false;
    }
    out->temporary = name;
    fchmod(file, old ? old->st_mode & 0777 : 0666 & ~mask);
    out->stream = fdopen(file, "wb");
    return out->stream || fail_errno(out->name, "write");
}

bool output_open(output *out, const char *path) {
    *out = (output){.stream = stdout, .name = "standard output"};
    if (!path || strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) return true;
    *out = (output){.name = path};
    struct stat about;
    const bool exists = stat(path, &about) == 0;
    if (exists && !S_ISREG(about.st_mode))
        return (out->stream = fopen(path, "wb")) || fail_errno(path, "write");
    return open_temporary(out, exists ? &about : NULL) || output_close(out, false);
}

static bool publish(output *out) {
    if (fsync(fileno(out->stream)) != 0 && errno != EINVAL) return fail_errno(out->name, "sync");
    if (rename(out->temporary, out->path) != 0)
        return fail_errno(out->name, "rename it into place");
    const int directory = open(dirname(out->path), O_RDONLY | O_DIRECTORY);
    const bool synced = directory < 0 || fsync(directory) == 0 || errno == EINVAL ||
                        fail_errno(out->name, "sync its directory");
    if (directory >= 0) close(directory);
    return synced;
}

bool output_close(output *out, bool complete) {
    complete = complete && (fflush(out->stream) == 0 || fail_errno(out->name, "write"));
    if (out->temporary) {
        complete = complete && publish(out);
        if (!complete) unlink(out->temporary);
    }
    if (out->stream && out->stream != stdout) fclose(out->stream);
    signals_delete_on_exit(NULL);
    free(out->temporary);
    free(out->path);
    return complete;
}

bool output_write(output *out, const void *bytes, size_t size) {
    return fwrite(bytes, 1, size, out->stream) == size || fail_errno(out->name, "write");
}

bool output_number(output *out, uint64_t value, size_t size) {
    uint8_t bytes[sizeof value];
    for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)(value >> 8 * i);
    return output_write(out, bytes, size);
}

size_t format_decimal(char *out, uint64_t value, char after) {
    char digits[DECIMAL_LINE_ROOM], *const end = digits + sizeof digits, *first = end;
    *--first = after;
    do *--first = (char)('0' + value % 10);
    while (value /= 10);
    memcpy(out, first, (size_t)(end - first));
    return (size_t)(end - first);
}
