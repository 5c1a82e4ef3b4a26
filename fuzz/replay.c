/* Runs a harness once on every file under the given folders, so that the seeds are a test. */
#include <ftw.h>
#include <sys/stat.h>

#include "fuzz/harness.h"

static size_t replayed;

static int replay(const char *path, const struct stat *about, int type) {
    if (type != FTW_F) return 0;
    const size_t size = (size_t)about->st_size;
    uint8_t *const bytes = allocate(size, 1);
    FILE *const file = fopen(path, "rb");
    REQUIRE(file && fread(bytes, 1, size, file) == size && fclose(file) == 0);
    LLVMFuzzerTestOneInput(bytes, size);
    free(bytes);
    replayed++;
    return 0;
}

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) REQUIRE(ftw(argv[i], replay, 16) == 0);
    printf("replayed %zu seeds\n", replayed);
    return replayed == 0;
}
