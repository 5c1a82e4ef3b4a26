/* The signals that the library leaves to its callers. */
#ifndef HYB_CLI_SIGNALS_H
#define HYB_CLI_SIGNALS_H

void signals_install(const char *first_argument);

/* Names a mapped file, so that a bus error becomes a message about it. */
void signals_note_mapped(const char *path);

/* The same for a catalog, where damage inside LMDB may end in other signals too. The path must
 * last. */
void signals_note_catalog(const char *path);

/* A signal does not say whether a catalog is to blame, and a crashed process cannot find out. So it
 * starts afresh with this argument, and those that follow it go here. Returns the exit status. */
#define AFTER_CRASH "--after-crash"
int signals_explain_crash(char *const *words);

#endif
