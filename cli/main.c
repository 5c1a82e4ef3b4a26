/* The hybmap command: finds the subcommand, and runs it. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/signals.h"

static const command *const commands[] = {&build_command,
                                          &get_command,
                                          &rank_command,
                                          &select_command,
                                          &next_command,
                                          &prev_command,
                                          &info_command,
                                          &verify_command,
                                          &export_command,
                                          &combine_command,
                                          &query_command,
                                          &pack_command,
                                          &unpack_command,
                                          &catalog_add_command,
                                          &catalog_import_command,
                                          &catalog_list_command,
                                          &catalog_rename_command,
                                          &catalog_remove_command,
                                          &catalog_export_command,
                                          &catalog_check_command,
                                          &catalog_gc_command,
                                          &search_build_command,
                                          &search_count_command,
                                          &search_find_command,
                                          &search_documents_command,
                                          &search_spans_command,
                                          &search_extract_command,
                                          &search_list_command,
                                          &search_join_command,
                                          &text_build_command,
                                          &text_plcp_command,
                                          &text_get_command,
                                          &text_rank_command,
                                          &text_select_command,
                                          &text_count_command,
                                          &array_build_command,
                                          &array_get_command,
                                          &array_export_command};

/* The second word of a command's name if `group` is its first, or NULL. */
static const char *within(const command *candidate, const char *group) {
    const size_t size = strlen(group);
    return strncmp(candidate->name, group, size) == 0 && candidate->name[size] == ' '
               ? candidate->name + size + 1
               : NULL;
}

static void print_overview(FILE *stream, const char *group) {
    fputs("hybmap builds compressed bitvectors, and queries them directly from their files.\n\n"
          "Usage: hybmap COMMAND [OPTIONS] ARGUMENTS\n\nCommands:\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (!group || within(commands[i], group))
            fprintf(stream, "  %-16s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\nPositions count from 0. Each command has --help. --version shows the instruction set "
          "in use.\n"
          "Exit status: 0 success; 1 failure, or a query with no answer; 2 wrong usage;\n"
          "3 a file is damaged, is not hybmap's, or needs a newer hybmap.\n",
          stream);
}

static bool asks_for_help(const char *word) { return find_choice("--help|-h|help", word) >= 0; }

static bool run(const command *chosen, int argc, char **argv, bool help) {
    arguments given;
    if (!help && !arguments_parse(chosen, argc, argv, &given)) return false;
    if (!help && !given.values[OPTION_HELP]) return chosen->run(&given);
    print_command_help(chosen);
    return true;
}

static bool dispatch(int argc, char **argv, bool help) {
    const char *group = NULL;
    for (size_t i = 0; argc > 0 && i < COUNT_OF(commands); i++) {
        const char *const second = within(commands[i], argv[0]);
        if (strcmp(commands[i]->name, argv[0]) == 0) return run(commands[i], argc, argv, help);
        if (second && argc > 1 && strcmp(second, argv[1]) == 0)
            return run(commands[i], argc - 1, argv + 1, help);
        if (second) group = argv[0];
    }
    const char *const unknown = argc > (group != NULL) ? argv[group != NULL] : NULL;
    if (unknown && !asks_for_help(unknown))
        return group ? fail_usage("%s needs a subcommand before \"%s\"; see hybmap %s --help",
                                  group, unknown, group)
                     : fail_usage("unknown command \"%s\"; see hybmap --help", unknown);
    help |= unknown != NULL;
    print_overview(help ? stdout : stderr, group);
    if (!help) exit_status = EXIT_USAGE;
    return help;
}

/* The next file to be opened would take a closed stream's place, and be read or written as that.
 * Unlike /dev/null, a directory fails both, even if it is opened again as /dev/stdin. */
static bool fill_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 && hyb_open_place("/") < 0)
            return fail_errno("/", "open it in place of a closed standard stream");
    return true;
}

static void warn_of_missing_kernel(void) {
    const char *const wanted = getenv("HYBMAP_KERNEL");
    if (wanted && *wanted && strcmp(wanted, hyb_kernel()) != 0)
        warn("HYBMAP_KERNEL: \"%s\" is not an instruction set that this CPU supports; using %s",
             wanted, hyb_kernel());
}

int main(int argc, char **argv) {
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    if (!fill_closed_streams()) return exit_status;
    if (argc > 1 && strcmp(argv[1], AFTER_CRASH) == 0) return signals_explain_crash(argv + 2);
    signals_install(argv[0]);
    warn_of_missing_kernel();
    const bool help = argc > 1 && asks_for_help(argv[1]);
    if (argc == 2 && find_choice("--version|-V", argv[1]) >= 0)
        printf("hybmap %s (kernel: %s)\n", hyb_version(), hyb_kernel());
    else if (!dispatch(argc - 1 - help, argv + 1 + help, help) && !exit_status)
        exit_status = EXIT_FAILED;
    progress_stop();
    if ((fflush(stdout) != 0 || ferror(stdout)) && !exit_status)
        report_errno("standard output", "write");
    return exit_status;
}
