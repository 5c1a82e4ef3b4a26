/* The two forms of catalog import that make groups of indexes. */
#ifndef HYB_CLI_GROUPS_IMPORT_H
#define HYB_CLI_GROUPS_IMPORT_H

#include "cli/arguments.h"

bool import_table(const arguments *given);
bool import_bed(const arguments *given);

#endif
