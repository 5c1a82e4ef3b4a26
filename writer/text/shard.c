#include "writer/text/shard.h"

#include "format/tree.h"
#include "writer/text/text.h"

enum { THREAD_BYTES = 2 << 20, AT_ONCE = 512, AHEAD = 24 };
enum { LEAST_CHOSEN_DISTANCE = 32, MOST_CHOSEN_DISTANCE = 256 };

static uint32_t least_distance(uint32_t distance) {
    return distance ? distance : LEAST_CHOSEN_DISTANCE;
}

/* The text and its suffixes; a half for escapes and the writers' drafts; and the inverses. */
uint64_t hyb_shard_memory(uint64_t weight, uint32_t distance) {
    const uint64_t entry = weight + weight / ALPHABET < hyb_threshold()->wide_suffixes ? 4 : 8;
    return THREAD_BYTES + weight * (1 + entry) + weight / 2 + 3 * weight / least_distance(distance);
}

static const char *label_of(const hyb_shard_draft *shard) { return shard->settings->output->label; }

void hyb_shard_start(hyb_shard_draft *shard, const hyb_shard_settings *settings) {
    *shard = (hyb_shard_draft){.settings = settings, .ends = spool_for(settings->output)};
    for (size_t i = 0; i < PARTS; i++) shard->parts[i] = shard->ends;
}

void hyb_shard_clear(hyb_shard_draft *shard) {
    hyb_array_unmap(shard->text, shard->room);
    hyb_spool_clear(&shard->ends);
    for (size_t i = 0; i < PARTS; i++) hyb_spool_clear(&shard->parts[i]);
    hyb_shard_start(shard, shard->settings);
}

/* ---- Gathering ---- */

/* Escaping adds a byte for each separator, and for at most one in 256 others. */
static hyb_status make_room(hyb_shard_draft *shard, size_t more, uint64_t expected,
                            hyb_error *error) {
    const uint64_t size = (uint64_t)shard->size + more;
    const uint64_t needed =
        size + size / ALPHABET + shard->documents + DOCUMENT_WEIGHT + sizeof(uint64_t);
    if (needed <= shard->room) return HYB_OK;
    const uint64_t room =
        max64(needed, min64(4 * needed + THREAD_BYTES / 8,
                            max64(expected + expected / 64, needed + needed / 2)));
    uint8_t *const text = hyb_array_map(room);
    if (!text) return FAIL_MEMORY(error, label_of(shard));
    if (shard->size) memcpy(text, shard->text, shard->size);
    hyb_array_unmap(shard->text, shard->room);
    shard->text = text;
    shard->room = (size_t)room;
    return HYB_OK;
}

hyb_status hyb_shard_append(hyb_shard_draft *shard, const uint8_t *bytes, size_t size,
                            uint64_t expected, hyb_error *error) {
    TRY(make_room(shard, size, expected, error));
    uint8_t *const copy = memcpy(shard->text + shard->size, bytes, size);
    for (size_t i = 0; shard->settings->upper_case && i < size; i++) copy[i] = upper_case(copy[i]);
    shard->size += size;
    return HYB_OK;
}

static hyb_status add_label_row(hyb_shard_draft *shard, hyb_error *error) {
    uint8_t row[LABEL_BYTES];
    store_label(row, (label_row){(uint32_t)shard->documents,
                                 (uint32_t)spool_size(&shard->parts[PART_LABEL_TEXT])});
    return hyb_spool_append(&shard->parts[PART_LABELS], row, sizeof row, error);
}

hyb_status hyb_shard_end_document(hyb_shard_draft *shard, const char *name, hyb_error *error) {
    const hyb_span text = span_of(name);
    const uint64_t end = shard->size;
    if (!shard->documents ||
        names_between(span_of(shard->label), text) != shard->documents - shard->label_document) {
        TRY(add_label_row(shard, error));
        TRY(hyb_spool_append(&shard->parts[PART_LABEL_TEXT], name, text.size, error));
        memcpy(shard->label, name, text.size + 1);
        shard->label_document = shard->documents;
        shard->weight += text.size;
    }
    shard->weight += shard->size - shard->ended + DOCUMENT_WEIGHT;
    shard->documents++;
    shard->text[shard->size++] = 0;
    shard->ended = shard->size;
    return hyb_spool_append(&shard->ends, &end, sizeof end, error);
}

/* ---- Writers of parts ---- */

typedef struct {
    hyb_output output;
    hyb_spool *part;
    hyb_writer *writer;
    size_t waiting;
    uint64_t positions[AT_ONCE];
} part_writer;

static hyb_status keep_image(hyb_output *self, hyb_spool *image, hyb_error *error) {
    (void)error;
    *((part_writer *)self)->part = *image;
    *image = spool_for(self);
    return HYB_OK;
}

static void release_nothing(hyb_output *self) { (void)self; }

static hyb_status start_part(part_writer *w, hyb_shard_draft *shard, part_id part,
                             hyb_error *error) {
    w->output = (hyb_output){shard->settings->output->directory, label_of(shard), keep_image,
                             release_nothing, PRIVATE_ACCESS};
    w->part = &shard->parts[part];
    w->waiting = 0;
    return hyb_writer_create_for(&w->output, &shard->settings->layout, &w->writer, error);
}

/* A failure stays in the writer, for finishing to report. */
static void put_one(part_writer *w, uint64_t position) {
    w->positions[w->waiting++] = position;
    if (w->waiting < AT_ONCE) return;
    hyb_writer_append_positions(w->writer, w->positions, AT_ONCE, NULL);
    w->waiting = 0;
}

static hyb_status finish_part(part_writer *w, uint64_t length, hyb_error *error) {
    hyb_writer *const writer = w->writer;
    w->writer = NULL;
    hyb_writer_append_positions(writer, w->positions, w->waiting, NULL);
    hyb_writer_append_run(writer, 0, length - min64(length, hyb_writer_length(writer)), NULL);
    return hyb_writer_finish(writer, error);
}

/* ---- Sorting ---- */

/* The sorter knows 256 symbols. If the documents use them all, the separator's byte is followed by
 * a second: 0 for a separator, and 1 for itself. Suffixes that start at a second byte are dropped.
 */
typedef struct {
    uint64_t seconds; /* a bit for each of 64 positions */
    uint64_t before;
} escapes;

typedef struct {
    uint64_t count;
    uint8_t bytes[AT_ONCE * sizeof(uint64_t) + ARRAY_SLACK]; /* AT_ONCE entries are whole bytes */
} sample_buffer;

typedef struct {
    hyb_shard_draft *shard;
    size_t length, escaped_length;
    uint8_t separator;
    uint64_t occurrences; /* of its byte, either way */
    escapes *escapes;     /* or NULL */
    bool wide;
    void *suffixes;
    uint8_t *inverses;
    uint64_t escapes_size, suffixes_size, inverses_size;
    uint32_t distance;    /* 0 until it is chosen */
    hyb_spool candidates; /* meanwhile, a row and its position for each that may be sampled */
    sample_buffer samples;
    part_writer writers[IMAGE_PARTS];
} sorting;

/* The places of separators hold zeros so far. */
static void choose_separator(sorting *s) {
    uint64_t counts[ALPHABET] = {0};
    for (size_t i = 0; i < s->length; i++) counts[s->shard->text[i]]++;
    counts[0] -= s->shard->documents - 1;
    for (uint32_t byte = 1; byte < ALPHABET; byte++)
        if (counts[byte] < counts[s->separator]) s->separator = (uint8_t)byte;
    s->occurrences = counts[s->separator] + s->shard->documents - 1;
    const bool must_escape = counts[s->separator] && s->shard->documents > 1;
    s->escaped_length = s->length + (must_escape ? (size_t)s->occurrences : 0);
}

/* With escapes, the text is first moved to the end of its room, and copied back from there. */
static hyb_status separate(sorting *s, hyb_error *error) {
    hyb_shard_draft *const shard = s->shard;
    uint8_t *const text = shard->text, *const plain = text + (s->escaped_length - s->length);
    hyb_spool_reader ends;
    hyb_spool_reader_start(&ends, &shard->ends, 0);
    if (s->escapes) memmove(plain, text, s->length);
    for (uint64_t document = 0, from = 0, to = 0; document < shard->documents; document++) {
        const uint8_t *bytes = NULL;
        uint64_t end = 0;
        TRY(hyb_spool_take(&ends, sizeof end, &bytes, error));
        memcpy(&end, bytes, sizeof end);
        if (end < from || end > s->length) return fail_read_back(&shard->ends, error);
        put_one(&s->writers[PART_ENDS], end);
        if (end < s->length) plain[end] = s->separator;
        for (; s->escapes && from < min64(end + 1, s->length); from++) {
            if ((text[to++] = plain[from]) != s->separator) continue;
            s->escapes[to / 64].seconds |= UINT64_C(1) << to % 64;
            text[to++] = from != end;
        }
    }
    for (size_t i = 1; s->escapes && i <= s->escaped_length / 64; i++)
        s->escapes[i].before = s->escapes[i - 1].before + count_ones(s->escapes[i - 1].seconds);
    return finish_part(&s->writers[PART_ENDS], s->length + 1, error);
}

static bool is_second(const sorting *s, uint64_t at) {
    return s->escapes && s->escapes[at / 64].seconds >> at % 64 & 1;
}

static uint64_t unescaped(const sorting *s, uint64_t at) {
    if (!s->escapes) return at;
    return at - s->escapes[at / 64].before -
           count_ones(s->escapes[at / 64].seconds & low_mask(at % 64));
}

static hyb_status start_sampling(sorting *s, uint32_t distance, hyb_error *error) {
    const uint64_t samples = sample_count(s->length, s->distance = distance);
    s->inverses_size = array_bytes(inverse_count(samples), sample_width(samples));
    s->inverses = hyb_array_map(s->inverses_size);
    return s->inverses ? HYB_OK : FAIL_MEMORY(error, label_of(s->shard));
}

static hyb_status put_sample(sorting *s, uint64_t row, uint64_t position, hyb_error *error) {
    if (!s->distance)
        return hyb_spool_append(&s->candidates, (const uint64_t[]){row, position}, 2 * sizeof row,
                                error);
    sample_buffer *const b = &s->samples;
    const uint32_t width = sample_width(sample_count(s->length, s->distance));
    const uint64_t sample = position / s->distance;
    put_one(&s->writers[PART_MARKS], row);
    if (sample % 2 == 0) store_entry(s->inverses, sample / 2, width, b->count);
    store_entry(b->bytes, b->count % AT_ONCE, width, sample);
    if (++b->count % AT_ONCE) return HYB_OK;
    TRY(hyb_spool_append(&s->shard->parts[PART_SAMPLES], b->bytes, AT_ONCE / 8 * (size_t)width,
                         error));
    memset(b->bytes, 0, sizeof b->bytes);
    return HYB_OK;
}

static hyb_status finish_sampling(sorting *s, hyb_error *error) {
    hyb_spool *const parts = s->shard->parts;
    const uint32_t width = sample_width(sample_count(s->length, s->distance));
    TRY(hyb_spool_append(&parts[PART_SAMPLES], s->samples.bytes,
                         (size_t)array_bytes(s->samples.count % AT_ONCE, width), error));
    TRY(hyb_spool_append(&parts[PART_INVERSES], s->inverses, (size_t)s->inverses_size, error));
    return finish_part(&s->writers[PART_MARKS], s->length + 1, error);
}

/* About what the samples, their inverses and their marks take. */
static uint64_t sampling_bytes(uint64_t length, uint32_t distance) {
    const uint64_t samples = sample_count(length, distance);
    return samples * (3 * sample_width(samples) / 2 + bit_width(distance) + 3) / 8;
}

/* Samples do not compress. So where the tree does, as in a repetitive collection, they would be
 * most of the index; they are thinned until they take at most twice what it does. */
static hyb_status sample_to_suit_tree(sorting *s, hyb_error *error) {
    const uint64_t tree = spool_size(&s->shard->parts[PART_TREE]);
    uint32_t distance = LEAST_CHOSEN_DISTANCE;
    while (distance < MOST_CHOSEN_DISTANCE && sampling_bytes(s->length, distance) > 2 * tree)
        distance *= 2;
    TRY(start_sampling(s, distance, error));
    hyb_spool_reader reader;
    hyb_spool_reader_start(&reader, &s->candidates, 0);
    for (uint64_t left = sample_count(s->length, LEAST_CHOSEN_DISTANCE); left; left--) {
        const uint8_t *bytes = NULL;
        uint64_t pair[2];
        TRY(hyb_spool_take(&reader, sizeof pair, &bytes, error));
        memcpy(pair, bytes, sizeof pair);
        if (pair[1] > s->length) return fail_read_back(&s->candidates, error);
        if (pair[1] % distance == 0) TRY(put_sample(s, pair[0], pair[1], error));
    }
    return HYB_OK;
}

/* Goes through the rows. The BWT takes the place of the suffixes, which it never catches up with.
 */
static hyb_status take_rows(sorting *s, uint64_t *sentinel, hyb_error *error) {
    const uint8_t *const text = s->shard->text;
    const uint32_t distance = least_distance(s->distance);
    const bool any_separator = s->shard->documents > 1;
    uint8_t *bwt = s->suffixes;
    for (uint64_t i = 0, row = 0, occurrences = 0; i <= s->escaped_length; i++) {
        const uint64_t at = suffix_at(s->suffixes, s->wide, (size_t)i);
        __builtin_prefetch(
            text + suffix_at(s->suffixes, s->wide, (size_t)min64(i + AHEAD, s->escaped_length)));
        if (is_second(s, at)) continue;
        const uint64_t position = unescaped(s, at);
        if (position % distance == 0) TRY(put_sample(s, row, position, error));
        if (!at) *sentinel = row;
        row++;
        if (!at) continue;
        const bool escaped = is_second(s, at - 1);
        const uint8_t byte = *bwt++ = escaped ? s->separator : text[at - 1];
        if (byte != s->separator) continue;
        if (escaped ? !text[at - 1] : any_separator) put_one(&s->writers[PART_SPLITS], occurrences);
        occurrences++;
    }
    return HYB_OK;
}

static hyb_status make_parts(sorting *s, hyb_error *error) {
    hyb_shard_draft *const shard = s->shard;
    uint64_t sentinel = 0;
    choose_separator(s);
    s->wide = s->escaped_length >= hyb_threshold()->wide_suffixes;
    s->escapes_size = (s->escaped_length / 64 + 1) * sizeof *s->escapes;
    s->suffixes_size = ((uint64_t)s->escaped_length + 1) * (s->wide ? 8 : 4);
    if (shard->settings->distance) TRY(start_sampling(s, shard->settings->distance, error));
    if ((s->escaped_length > s->length && !(s->escapes = hyb_array_map(s->escapes_size))) ||
        !(s->suffixes = hyb_array_map(s->suffixes_size)))
        return FAIL_MEMORY(error, label_of(shard));
    for (part_id part = 0; part < IMAGE_PARTS; part++)
        TRY(start_part(&s->writers[part], shard, part, error));
    TRY(separate(s, error));
    hyb_spool_clear(&shard->ends);
    if (hyb_suffixes_sort(shard->text, s->escaped_length, s->suffixes, s->wide) != HYB_OK)
        return FAIL_MEMORY(error, label_of(shard));
    TRY(take_rows(s, &sentinel, error));
    hyb_array_trim(s->suffixes, (size_t)s->suffixes_size, s->length);
    TRY(finish_part(&s->writers[PART_SPLITS], s->occurrences, error));
    TRY(hyb_append_tree(s->writers[PART_TREE].writer, HYB_SHAPE_HUFFMAN, s->suffixes, s->length,
                        sentinel, (void *)shard->text, error));
    TRY(finish_part(&s->writers[PART_TREE], 0, error));
    if (!s->distance) TRY(sample_to_suit_tree(s, error));
    TRY(finish_sampling(s, error));
    return add_label_row(shard, error);
}

hyb_status hyb_shard_sort(hyb_shard_draft *shard, hyb_error *error) {
    sorting s = {.shard = shard,
                 .length = shard->ended - 1,
                 .candidates = spool_for(shard->settings->output)};
    hyb_array_trim(shard->text, shard->room, shard->ended);
    const hyb_status status = make_parts(&s, error);
    for (size_t i = 0; i < IMAGE_PARTS; i++) hyb_writer_abort(s.writers[i].writer);
    hyb_spool_clear(&s.candidates);
    hyb_array_unmap(s.escapes, s.escapes_size);
    hyb_array_unmap(s.suffixes, s.suffixes_size);
    hyb_array_unmap(s.inverses, s.inverses_size);
    hyb_array_unmap(shard->text, shard->room);
    shard->text = NULL;
    shard->row = (shard_row){.distance = s.distance,
                             .separator = s.separator,
                             .flags = shard->settings->upper_case ? SHARD_UPPER_CASE : 0};
    for (size_t i = 0; i < PARTS; i++) shard->row.sizes[i] = spool_size(&shard->parts[i]);
    return status;
}
