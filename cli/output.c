#include "cli/output.h"

#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool open_temporary(output *out) {
    char place[PATH_MAX];
    if (!hyb_resolve(out->name, out->path)) return fail_errno(out->name, "write");
    const char *const directory = dirname(memcpy(place, out->path, strlen(out->path) + 1));
    hyb_temporary *const file = &out->temporary;
    file->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (file->directory < 0) file->directory = hyb_open_place(directory); /* a drop box */
    if (file->directory < 0) return fail_errno(out->name, "create a temporary file beside it");
    return succeeds(hyb_temporary_create(file, &library_error)) &&
           ((out->stream = fdopen(fcntl(file->file, F_DUPFD_CLOEXEC, STDERR_FILENO + 1), "wb")) ||
            fail_errno(out->name, "write"));
}

bool output_open(output *out, const char *path) {
    const bool standard = !path || strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0;
    *out = (output){.stream = standard ? stdout : NULL,
                    .name = standard ? "standard output" : path,
                    .temporary = {.directory = -1, .file = -1, .label = path}};
    struct stat about;
    if (standard) return true;
    if (stat(path, &about) == 0 && !S_ISREG(about.st_mode))
        return (out->stream = fopen(path, "wbe")) || fail_errno(path, "write");
    return open_temporary(out) || output_close(out, false);
}

bool output_close(output *out, bool complete) {
    hyb_temporary *const file = &out->temporary;
    complete = complete && (fflush(out->stream) == 0 || fail_errno(out->name, "write")) &&
               (file->file < 0 ||
                succeeds(hyb_temporary_publish(file, basename(out->path), &library_error)));
    if (out->stream && out->stream != stdout) fclose(out->stream);
    hyb_temporary_discard(file);
    if (file->directory >= 0) close(file->directory);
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
