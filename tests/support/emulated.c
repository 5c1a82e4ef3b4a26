/* Preloaded under qemu, which has no robust mutexes. LMDB would refuse to open without them, and
 * needs them only to recover from a writer that was killed. */
#include <pthread.h>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int pthread_mutexattr_setrobust(pthread_mutexattr_t *attributes, int robustness) {
    (void)attributes, (void)robustness;
    return 0;
}
