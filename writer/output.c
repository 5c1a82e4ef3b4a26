#include "writer/output.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NOT_WORTH_TRIMMING = 32 };

typedef struct {
    hyb_output output;
    const char *leaf;
    char text[]; /* the path as given, then the resolved one, cut into directory and leaf */
} path_output;

typedef struct {
    hyb_output output;
    void **bytes;
    size_t *size;
} memory_output;

static hyb_status deliver_to_path(hyb_output *self, hyb_spool *file, hyb_error *error) {
    TRY(hyb_spool_flush(file, error));
    return hyb_temporary_publish(&file->temporary, ((path_output *)self)->leaf, error);
}

static hyb_status deliver_to_memory(hyb_output *self, hyb_spool *file, hyb_error *error) {
    const memory_output *const target = (memory_output *)self;
    void *const trimmed = file->capacity - file->used > NOT_WORTH_TRIMMING
                              ? realloc(file->buffer, file->used)
                              : file->buffer;
    if (!trimmed) return FAIL_MEMORY(error, self->label);
    *target->bytes = trimmed;
    *target->size = file->used;
    file->buffer = NULL;
    return HYB_OK;
}

static void release(hyb_output *self) {
    if (self->directory >= 0) close(self->directory);
    free(self);
}

static hyb_status open_directory(path_output *target, char *resolved, hyb_error *error) {
    const char *const label = target->output.label;
    char *const slash = strrchr(resolved, '/');
    target->leaf = slash ? slash + 1 : resolved;
    if (!*target->leaf) return FAIL(error, HYB_ERROR_IO, label, "cannot write: it names no file");
    if (slash) *slash = '\0';
    const char *const parent = !slash ? "." : slash == resolved ? "/" : resolved;
    const int directory = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0) return fail_errno(error, label, "open its directory");
    target->output.directory = directory;
    if (faccessat(directory, ".", W_OK, AT_EACCESS) != 0 && (errno == EACCES || errno == EROFS))
        return fail_errno(error, label, "write in its directory");
    return HYB_OK;
}

hyb_status hyb_output_to_path(const char *path, hyb_output **out, hyb_error *error) {
    struct stat about;
    const bool exists = stat(path, &about) == 0;
    if (!exists && errno != ENOENT) return fail_errno(error, path, "write");
    if (exists && !S_ISREG(about.st_mode))
        return FAIL(error, HYB_ERROR_IO, path, "cannot replace it: it is %s",
                    S_ISDIR(about.st_mode) ? "a directory" : "not a regular file");
    char real[PATH_MAX];
    if (!hyb_resolve(path, real)) return fail_errno(error, path, "resolve");

    const size_t path_size = strlen(path) + 1, real_size = strlen(real) + 1;
    path_output *const target = malloc(sizeof *target + path_size + real_size);
    if (!target) return FAIL_MEMORY(error, path);
    memcpy(target->text, path, path_size);
    memcpy(target->text + path_size, real, real_size);
    target->output = (hyb_output){NO_DIRECTORY, target->text, deliver_to_path, release, {0}};
    const hyb_status status = open_directory(target, target->text + path_size, error);
    if (status == HYB_OK)
        *out = &target->output;
    else
        release(&target->output);
    return status;
}

hyb_status hyb_output_to_memory(void **bytes, size_t *size, hyb_output **out, hyb_error *error) {
    static const char label[] = "index in memory";
    memory_output *const target = malloc(sizeof *target);
    if (!target) return FAIL_MEMORY(error, label);
    *target = (memory_output){{NO_DIRECTORY, label, deliver_to_memory, release, {0}}, bytes, size};
    *out = &target->output;
    return HYB_OK;
}

typedef struct {
    hyb_spool file;
    hyb_error failure;
} replacement;

static bool take_bytes(void *context, const void *bytes, size_t size) {
    replacement *const r = context;
    return r->failure.status == HYB_OK &&
           (!size || hyb_spool_append(&r->file, bytes, size, &r->failure) == HYB_OK);
}

hyb_status hyb_replace_file(const char *path, hyb_producer *produce, void *context,
                            hyb_error *error) {
    if (!path || !produce) return FAIL_NULL(error);
    hyb_output *output = NULL;
    TRY(hyb_output_to_path(path, &output, error));
    replacement r = {.file = spool_for(output)};
    const bool produced = produce(context, take_bytes, &r);
    const hyb_status status =
        r.failure.status != HYB_OK ? pass_on(&r.failure, error)
        : produced                 ? output->deliver(output, &r.file, error)
                   : FAIL(error, HYB_ERROR_IO, path, "its new contents could not be made");
    hyb_spool_clear(&r.file);
    output->release(output);
    return status;
}
