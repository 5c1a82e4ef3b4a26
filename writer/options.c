/* The defaults and limits of hyb_writer_options. */
#include "format/options.h"
#include "writer/writer.h"

enum {
    FIRST_OPTIONS_SIZE = 24,
    DEFAULT_BLOCKS = 32,
    DEFAULT_SELECT_SPACING = 2,
    MAX_SELECT_SPACING = 1024
};

hyb_status hyb_writer_resolve_options(const hyb_writer_options *given, const char *label,
                                      hyb_writer_options *options, hyb_error *error) {
    TRY(copy_options(options, sizeof *options, FIRST_OPTIONS_SIZE, given, label, error));
    if (!options->superblock_blocks) options->superblock_blocks = DEFAULT_BLOCKS;
    if (!options->select_spacing) options->select_spacing = DEFAULT_SELECT_SPACING;
    if (!options->threads) options->threads = 1;
    const uint32_t blocks = options->superblock_blocks;
    if (blocks != 8 && blocks != 16 && blocks != 32 && blocks != 64)
        return FAIL_MISUSE(error, label, "a superblock has 8, 16, 32 or 64 blocks, not %" PRIu32,
                           blocks);
    if (options->select_spacing > MAX_SELECT_SPACING)
        return FAIL_MISUSE(error, label, "the select spacing is at most %d", MAX_SELECT_SPACING);
    if (options->threads > MAX_THREADS)
        return FAIL_MISUSE(error, label, "a writer has at most %d threads", MAX_THREADS);
    if (options->form > HYB_FORM_SPARSE || options->compact > 1)
        return FAIL_MISUSE(error, label, "unknown value for the option form or compact");
    return HYB_OK;
}
