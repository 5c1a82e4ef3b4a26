/* flocks on a catalog's directory. A child of fork shares its parent's locks, and would keep one
 * alive after the parent died, so every child drops them at once. */
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"

static pthread_mutex_t list_mutex = PTHREAD_MUTEX_INITIALIZER;
static hyb_lock *held;

static void enter(void) { pthread_mutex_lock(&list_mutex); }
static void leave(void) { pthread_mutex_unlock(&list_mutex); }

static void drop_in_child(void) {
    for (; held; held = held->next) {
        close(held->file);
        held->taken = false;
    }
    leave();
}

static void guard_against_fork(void) { pthread_atfork(enter, leave, drop_in_child); }

hyb_status hyb_lock_take(hyb_lock *lock, int directory, int operation, const char *label,
                         hyb_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, guard_against_fork);
    enter();
    const int file = openat(directory, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    *lock = (hyb_lock){file >= 0, file, held};
    if (lock->taken) held = lock;
    leave();
    if (!lock->taken) return fail_errno(error, label, "open");
    while (flock(file, operation) != 0) {
        if (errno == EINTR) continue;
        const hyb_status status = errno == EWOULDBLOCK
                                      ? FAIL(error, HYB_ERROR_TIMEOUT, label,
                                             "timed out waiting for another transaction to end")
                                      : fail_errno(error, label, "lock");
        hyb_lock_release(lock);
        return status;
    }
    return HYB_OK;
}

void hyb_lock_release(hyb_lock *lock) {
    if (!lock->taken) return;
    enter();
    hyb_lock **link = &held;
    while (*link != lock) link = &(*link)->next;
    *link = lock->next;
    flock(lock->file, LOCK_UN); /* a child made without fork's handlers may still share it */
    close(lock->file);
    lock->taken = false;
    leave();
}
