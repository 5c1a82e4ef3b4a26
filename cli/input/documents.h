/* Files and directories as documents: whole files, their lines, or their FASTA records. */
#ifndef HYB_CLI_INPUT_DOCUMENTS_H
#define HYB_CLI_INPUT_DOCUMENTS_H

#include <sys/stat.h>

#include "cli/input/text.h"

/* FASTA: records of a line that starts with ">", and a sequence over any number of lines. */

/* "FASTA" or "FASTQ" if the input starts like one, or NULL. Consumes nothing. */
const char *sequence_format_of(input *in);

/* Takes a piece of a document. The first has the document's name, and the others NULL. */
typedef bool piece_taker(void *context, const char *name, const uint8_t *bytes, size_t size);

/* Hands over the sequences in upper case. A name is a header up to its first space, and is cut one
 * byte past the longest that a document may have. The first two read an open text. */
bool read_fasta_records(text_reader *text, piece_taker *take, void *context);
bool read_fastq_records(text_reader *text, piece_taker *take, void *context);
bool read_fasta(input *in, piece_taker *take, void *context);

/* ---- Documents ---- */

/* For a file that was named as a text to index or to search for. Decompresses and decodes it, and
 * refuses it if patterns would still not match it. `fasta_advice` says what to do with FASTA, and
 * is NULL if that is taken as it is. `option` is the one that asks for the file's bytes. */
bool prepare_document(input *in, const char *fasta_advice, const char *option);

typedef enum { DOCUMENTS_FILES, DOCUMENTS_LINES, DOCUMENTS_FASTA } document_unit;

typedef struct {
    document_unit unit;
    bool unit_stated, as_bytes;

    /* Reads nothing that cannot be read again, and warns of nothing. A plain file that is a whole
     * document is not read either: `take` gets its size, and NULL for its bytes. */
    bool surveying;

    piece_taker *take;
    void *context;
    struct stat output; /* a file to leave out of directories; zeros for none */

    uint64_t stored_bytes, unknown_sizes; /* of the files so far */
    bool warned_of_bytes, warned_of_links;
} document_reader;

/* "-" is standard input. A directory is walked in byte order of its entries' names, and within it
 * only files and directories count: no link is followed. */
bool read_documents(document_reader *r, const char *path);

#endif
