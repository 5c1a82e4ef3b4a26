/* Runs part of a test in a process of its own, which may close, limit and mount what it likes. */
#ifndef HYB_TESTS_CHILD_H
#define HYB_TESTS_CHILD_H

#include "tests/support/suite.h"

/* A child cannot assert, so it exits. */
#define REQUIRE(condition) ((condition) ? (void)0 : child_fail(__LINE__))
_Noreturn void child_fail(int line);
_Noreturn void child_skip(void);

/* Mounts 4 MiB at "disk", or skips. Only this process sees it, and it goes when the process does.
 */
void child_mount_small_disk(void);

/* Fails or skips the test if the child does. */
void in_child(void (*work)(void));

#endif
