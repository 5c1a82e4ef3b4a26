/* The signals that the library leaves to its callers. */
#ifndef HYB_CLI_SIGNALS_H
#define HYB_CLI_SIGNALS_H

void signals_install(void);

/* Names a mapped file, so that a bus error becomes a message about it. */
void signals_note_mapped(const char *path);

/* The same for a catalog, where damage inside LMDB may end in other signals too. */
void signals_note_catalog(const char *path);

/* A file to delete if a signal ends the command, or NULL. The path must last until then. */
void signals_delete_on_exit(const char *path);

#endif
