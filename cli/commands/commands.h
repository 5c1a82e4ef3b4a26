#ifndef HYB_CLI_COMMANDS_COMMANDS_H
#define HYB_CLI_COMMANDS_COMMANDS_H

#include "cli/arguments.h"

extern const command build_command, info_command, verify_command, export_command, combine_command;
extern const command get_command, rank_command, select_command, next_command, prev_command;
extern const command array_build_command, array_get_command, array_export_command;
extern const command pack_command, unpack_command, query_command;
extern const command catalog_add_command, catalog_import_command, catalog_rename_command,
    catalog_remove_command;
extern const command catalog_list_command, catalog_export_command, catalog_check_command,
    catalog_gc_command;
extern const command text_build_command, text_plcp_command, text_get_command, text_rank_command,
    text_select_command, text_count_command;
extern const command search_build_command, search_join_command, search_count_command,
    search_find_command, search_documents_command, search_spans_command, search_extract_command,
    search_list_command;

#endif
