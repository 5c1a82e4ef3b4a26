#include "tests/support/recording.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

enum { MOST_EVENTS = 2000, MOST_NAMES = 200, SECTOR = 512, NOBODY = 0 };

/* A change of names gives a name to a file, takes one away, or does both. */
typedef struct {
    enum { WRITE, NAMES, SYNC, SYNC_OF_LAST_WRITE, MARK } what;
    ino_t inode; /* what a sync must be of: the file that is written, or the directory */
    uint64_t offset;
    blob bytes;
    size_t given, taken; /* among the names */
    ino_t named;
} event;

typedef struct {
    char path[96];
    ino_t parent, now, seen; /* `now` is as of the last event */
    bool is_directory;
} name;

bool recording_named_temporaries;
static bool recording;
static event events[MOST_EVENTS];
static name names[MOST_NAMES]; /* 0 stands for none; a directory comes before what it holds */
static size_t event_count, name_count;

static void add(event e) {
    assert_true(event_count < MOST_EVENTS);
    events[event_count++] = e;
}

static ino_t inode_at(const char *path) {
    struct stat about;
    assert_false(stat(path, &about));
    return about.st_ino;
}

/* LMDB stores to its lock file through a mapping. The file is held, or its number could be reused.
 */
static int see(const char *path, const struct stat *about, int type, struct FTW *walk) {
    if (!walk->level || strstr(path, "lock.mdb")) return 0;
    name *n = names + 1;
    while (n < names + name_count && strcmp(n->path, path) != 0) n++;
    if (n == names + name_count) {
        assert_true(++name_count <= MOST_NAMES);
        *n = (name){.is_directory = type == FTW_D};
        snprintf(n->path, sizeof n->path, "%.*s", walk->base, path);
        n->parent = inode_at(n->path);
        snprintf(n->path, sizeof n->path, "%s", path);
    }
    if (n->now != about->st_ino) assert_true(open(path, O_PATH | O_CLOEXEC) >= 0);
    n->seen = about->st_ino;
    return 0;
}

/* Looking before and after each call also finds the names that open and mkdir have made. */
static void note_names(void) {
    if (!recording) return;
    const int saved = errno;
    for (size_t i = 1; i < name_count; i++) names[i].seen = NOBODY;
    assert_false(nftw(".", see, 8, FTW_PHYS));
    for (size_t i = 1; i < name_count; i++) {
        if (!names[i].seen || names[i].seen == names[i].now) continue;
        size_t from = name_count - 1;
        while (from && (names[from].seen || names[from].now != names[i].seen)) from--;
        add((event){.what = NAMES,
                    .inode = names[i].parent,
                    .given = i,
                    .taken = from,
                    .named = names[i].seen});
        names[i].now = names[i].seen;
        names[from].now = NOBODY;
    }
    for (size_t i = 1; i < name_count; i++) {
        if (names[i].now && !names[i].seen)
            add((event){.what = NAMES, .inode = names[i].parent, .taken = i});
        names[i].now = names[i].seen;
    }
    errno = saved;
}

static ino_t inode_of(int file) {
    struct stat about;
    assert_false(fstat(file, &about));
    return about.st_ino;
}

static void note_write(int file, const void *bytes, size_t size, uint64_t offset) {
    if (!recording) return;
    note_names();
    add((event){.what = WRITE,
                .inode = inode_of(file),
                .offset = offset,
                .bytes = {memcpy(allocate(size, 1), bytes, size), size}});
    if (fcntl(file, F_GETFL) & O_DSYNC) add((event){.what = SYNC_OF_LAST_WRITE});
}

static int note_sync(int file) {
    note_names();
    if (recording) add((event){.what = SYNC, .inode = inode_of(file)});
    return 0;
}

static void note_parts(int file, const struct iovec *parts, int count) {
    uint64_t offset = (uint64_t)lseek(file, 0, SEEK_CUR);
    for (int i = 0; i < count; offset += parts[i++].iov_len)
        note_write(file, parts[i].iov_base, parts[i].iov_len, offset);
}

static int then_note_names(int result) { return note_names(), result; }

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker sets the names.
#define WRAP(type, name, parameters, result)                                                       \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters { return result; }
#define RENAMING(call) (note_names(), then_note_names(call))

WRAP(int, fsync, (int file), note_sync(file))
WRAP(int, fdatasync, (int file), note_sync(file))
WRAP(ssize_t, pwrite, (int file, const void *bytes, size_t size, long offset),
     (note_write(file, bytes, size, (uint64_t)offset), __real_pwrite(file, bytes, size, offset)))
WRAP(ssize_t, pwrite64, (int file, const void *bytes, size_t size, int64_t offset),
     (note_write(file, bytes, size, (uint64_t)offset), __real_pwrite64(file, bytes, size, offset)))
WRAP(ssize_t, writev, (int file, const struct iovec *parts, int count),
     (note_parts(file, parts, count), __real_writev(file, parts, count)))
WRAP(int, renameat, (int a, const char *from, int b, const char *to),
     RENAMING(__real_renameat(a, from, b, to)))
WRAP(int, linkat, (int a, const char *from, int b, const char *to, int flags),
     RENAMING(__real_linkat(a, from, b, to, flags)))
WRAP(int, unlinkat, (int at, const char *path, int flags),
     RENAMING(__real_unlinkat(at, path, flags)))
WRAP(int, access, (const char *path, int mode),
     (recording_named_temporaries && strstr(path, "/proc/")) ? -1 : __real_access(path, mode))
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

void recording_start(void) {
    while (event_count) free(events[--event_count].bytes.bytes);
    name_count = 1;
    recording = true;
}

void recording_mark(void) {
    note_names();
    add((event){.what = MARK});
}

size_t recording_stop(void) {
    recording = false;
    rebuild((power_cut){event_count, SIZE_MAX}, 1, "../all");
    for (const name *n = names + 1; n < names + name_count; n++) {
        char path[128];
        snprintf(path, sizeof path, "../all/%s", n->path);
        assert_int_equal(access(path, F_OK) == 0, n->now != NOBODY);
        if (!n->now || n->is_directory) continue;
        const blob real = read_file(n->path);
        assert_file_holds(path, real);
        free(real.bytes);
    }
    remove_tree("../all");
    return event_count;
}

bool event_is_sync(size_t i) {
    return events[i].what == SYNC || events[i].what == SYNC_OF_LAST_WRITE;
}

size_t marks_before(power_cut cut) {
    size_t marks = 0;
    for (size_t i = 0; i < cut.events; i++) marks += events[i].what == MARK;
    return marks;
}

static bool is_unsynced(power_cut cut, size_t i) {
    for (size_t later = i + 1; later < cut.events; later++) {
        const event *const e = &events[later];
        if (later != cut.omitted &&
            (e->what == SYNC ? e->inode == events[i].inode
                             : e->what == SYNC_OF_LAST_WRITE && later == i + 1))
            return false;
    }
    return events[i].what == WRITE || events[i].what == NAMES;
}

size_t unsynced_at(power_cut cut) {
    size_t count = 0;
    for (size_t i = 0; i < cut.events; i++) count += is_unsynced(cut, i);
    return count;
}

typedef enum { LOST, KEPT, TORN, FATES } fate;

static void write_as_fated(int file, const event *e, fate f, uint64_t *seed) {
    const uint64_t end = e->offset + e->bytes.size;
    for (uint64_t at = e->offset, next; f != LOST && at < end; at = next) {
        next = f == KEPT ? end : min64(at - at % SECTOR + SECTOR, end);
        if (f == KEPT || random_below(seed, 4))
            assert_true(pwrite(file, e->bytes.bytes + (at - e->offset), (size_t)(next - at),
                               (off_t)at) > 0);
    }
}

void rebuild(power_cut cut, uint64_t variant, const char *directory) {
    uint64_t seed = variant << 32 | cut.events;
    fate fates[MOST_EVENTS];
    ino_t holders[MOST_NAMES] = {NOBODY};
    for (size_t i = 0; i < cut.events; i++) {
        const event *const e = &events[i];
        fates[i] = !is_unsynced(cut, i) ? KEPT
                   : variant < 2        ? (fate)variant
                   : variant < 4        ? (fate)((e->what == NAMES) == (variant == 2))
                                 : (fate)random_below(&seed, e->what == NAMES ? TORN : FATES);
        if (e->what != NAMES || fates[i] == LOST) continue;
        holders[e->given] = e->named;
        holders[e->taken] = NOBODY;
    }
    assert_false(mkdir(directory, 0777));
    for (size_t n = 1; n < name_count; n++) {
        char path[256];
        snprintf(path, sizeof path, "%s/%s", directory, names[n].path);
        if (holders[n] && names[n].is_directory) assert_false(mkdir(path, 0777));
        if (!holders[n] || names[n].is_directory) continue;
        const int file = open(path, O_WRONLY | O_CREAT | O_EXCL, 0666);
        assert_true(file >= 0 || errno == ENOENT); /* its directory may be lost */
        for (size_t i = 0; file >= 0 && i < cut.events; i++)
            if (events[i].what == WRITE && events[i].inode == holders[n])
                write_as_fated(file, &events[i], fates[i], &seed);
        if (file >= 0) close(file);
    }
}
