#include "cli/input/documents.h"

#include <string.h>

enum { SAMPLE_BYTES = 1 << 16, PIECE_BYTES = 1 << 12, FEWEST_RESIDUES = 4 };

static bool is_residue(int c) { return is_letter(c) || c == '*' || c == '-' || c == '.'; }

/* Quoted mail starts with ">" too, but has spaces in its other lines. */
const char *sequence_format_of(input *in) {
    const uint8_t *bytes = NULL;
    const size_t size = (size_t)smaller(input_peek(in, SAMPLE_BYTES, &bytes), SAMPLE_BYTES);
    int opener = 0, first = 0; /* of the first record, and of this line */
    size_t residues = 0, at = size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    for (bool spaced = false; at < size; at++) {
        const int c = bytes[at];
        if (c == '\n' || c == '\r' || c == DOS_END_OF_FILE) {
            first = spaced = 0;
            continue;
        }
        if (!first && c == '+' && opener == '@')
            return residues >= FEWEST_RESIDUES ? "FASTQ" : NULL;
        if (!first) first = c;
        if (!opener && (first == '>' || first == '@')) opener = first;
        if (first == opener || first == ';' || (!opener && first == '#')) continue;
        if (c == ' ' || c == '\t')
            spaced = true;
        else if (!opener || spaced || !is_residue(c))
            return NULL;
        residues += !spaced;
    }
    return opener == '>' && residues >= FEWEST_RESIDUES ? "FASTA" : NULL;
}

static void read_name(text_reader *text, char name[HYB_MAX_DOCUMENT_NAME + 2]) {
    size_t size = 0;
    int c = text_next(text);
    while (is_blank((char)c)) c = text_next(text);
    for (; c != END_OF_TEXT && c != '\n' && !is_blank((char)c) && size <= HYB_MAX_DOCUMENT_NAME;
         c = text_next(text))
        name[size++] = (char)c;
    name[size] = '\0';
    /* A name that is too long is refused at once. */
    if (c != '\n' && size <= HYB_MAX_DOCUMENT_NAME) text_skip_line(text);
}

static bool fail_residue(const text_reader *text, int c) {
    return fail_at_line(text, text->at.line, "\"%c\" is not a letter of a sequence", c);
}

bool read_fasta_records(text_reader *text, piece_taker *take, void *context) {
    uint8_t piece[PIECE_BYTES];
    char name[HYB_MAX_DOCUMENT_NAME + 2];
    size_t size = 0;
    bool any_record = false, at_start = true;
    for (int c; (c = text_next(text)) != END_OF_TEXT;) {
        if (c == '\n' || c == ' ' || c == '\t') {
            at_start |= c == '\n';
        } else if (at_start && c == '>') {
            read_name(text, name);
            if ((size && !take(context, NULL, piece, size)) ||
                !take(context, name, (const uint8_t *)"", 0))
                return false;
            size = 0;
            any_record = true;
        } else if (at_start && (c == ';' || c == '#')) {
            text_skip_line(text);
        } else if (!any_record) {
            return fail_at_line(text, text->at.line,
                                "is not FASTA, whose records start with \">\"");
        } else if (is_residue(c)) {
            piece[size++] = (uint8_t)(is_letter(c) ? c & ~0x20 : c);
            at_start = false;
        } else {
            return fail_residue(text, c);
        }
        if (size < PIECE_BYTES) continue;
        if (!take(context, NULL, piece, size)) return false;
        size = 0;
    }
    return !text->in->failed && (!size || take(context, NULL, piece, size));
}

/* As far as a line that starts with "+". */
static bool read_bases(text_reader *text, piece_taker *take, void *context, uint64_t *count) {
    uint8_t piece[PIECE_BYTES];
    size_t size = 0;
    for (int c, before = '\n'; (c = text_next(text)) != '+' || before != '\n'; before = c) {
        if (c == END_OF_TEXT)
            return fail_at_line(text, text->at.line, "the record is cut off before its \"+\"");
        if (c == '\n' || is_blank((char)c)) continue;
        if (!is_residue(c)) return fail_residue(text, c);
        piece[size++] = (uint8_t)(is_letter(c) ? c & ~0x20 : c);
        ++*count;
        if (size == PIECE_BYTES && !take(context, NULL, piece, size)) return false;
        size %= PIECE_BYTES;
    }
    return take(context, NULL, piece, size);
}

/* A quality may be "@", so only their number says where a record ends. */
static bool skip_qualities(text_reader *text, uint64_t bases) {
    uint64_t count = 0;
    for (int c; (c = text_next(text)) != END_OF_TEXT && (c != '\n' || count < bases);)
        count += c > ' ';
    return count == bases || fail_at_line(text, text->at.line - 1,
                                          "the record has %" PRIu64
                                          " bases, but a different number of quality scores",
                                          bases);
}

bool read_fastq_records(text_reader *text, piece_taker *take, void *context) {
    char name[HYB_MAX_DOCUMENT_NAME + 2];
    for (int c; (c = text_next(text)) != END_OF_TEXT;) {
        uint64_t bases = 0;
        if (c == '\n' || is_blank((char)c)) continue;
        if (c == '#' && text_skip_line(text)) continue;
        if (c != '@')
            return fail_at_line(text, text->at.line,
                                "is not FASTQ, whose records start with \"@\"");
        read_name(text, name);
        if (!take(context, name, (const uint8_t *)"", 0) ||
            !read_bases(text, take, context, &bases))
            return false;
        text_skip_line(text);
        if (!skip_qualities(text, bases)) return false;
    }
    return !text->in->failed;
}

bool read_fasta(input *in, piece_taker *take, void *context) {
    text_reader text = {0};
    const bool read =
        input_decompress(in) && text_open(&text, in) && read_fasta_records(&text, take, context);
    text_close(&text);
    return read;
}
