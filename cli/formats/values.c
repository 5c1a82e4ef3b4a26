/* Numbers are positions unless --values says that they are a mask or packed bits. Where they look
 * like one of those and nobody has said, they are refused. */
#include "cli/formats/formats.h"

enum { WAITING_WORDS = 64, FEWEST_PACKED = 32, SURE_TO_REPEAT = 64 };

struct values {
    const importing *job;
    bool (*read)(const importing *job, values *numbers, void *context);
    void *context;
    hyb_sorter *ranges; /* for positions */
    uint64_t words[WAITING_WORDS], waiting;

    uint64_t count, last, highest;
    uint64_t often[UINT8_MAX + 1];
    bool unordered;
};

number_rules number_rules_of(const importing *job) {
    const import_settings *const settings = job->settings;
    return (number_rules){settings->decimal_mark, settings->meaning, settings->one_based,
                          .limit = position_limit(job)};
}

table_rules table_rules_of(const importing *job) {
    const import_settings *const settings = job->settings;
    return (table_rules){.numbers = number_rules_of(job),
                         .stated = settings->stated,
                         .sequence = settings->sequence};
}

static bool flush_bits(values *v) {
    const import_settings *const settings = v->job->settings;
    const uint64_t bits = v->waiting;
    if (settings->meaning == VALUES_PACKED && settings->msb_first)
        reverse_each_byte(v->words, WAITING_WORDS);
    const bool imported = import_words(v->job, v->words, bits);
    memset(v->words, 0, sizeof v->words);
    v->waiting = 0;
    return imported;
}

static bool add_positions(values *v, const uint64_t *positions, size_t count) {
    uint64_t last = v->last, highest = v->highest;
    bool unordered = v->unordered;
    for (size_t i = 0; i < count; last = positions[i++]) {
        unordered |= positions[i] < last;
        if (positions[i] > highest) highest = positions[i];
        if (positions[i] <= UINT8_MAX) v->often[positions[i]]++;
    }
    v->count += count;
    v->last = last;
    v->highest = highest;
    v->unordered = unordered;
    hyb_run ranges[256];
    for (size_t some; count; count -= some, positions += some) {
        some = (size_t)smaller(count, COUNT_OF(ranges));
        for (size_t i = 0; i < some; i++) ranges[i] = (hyb_run){positions[i], positions[i] + 1};
        if (!succeeds(hyb_sorter_add(v->ranges, "", ranges, some, &library_error))) return false;
    }
    return true;
}

bool values_add(void *context, const uint64_t *numbers, size_t count) {
    values *const v = context;
    if (v->ranges) return add_positions(v, numbers, count);
    const bool packed = v->job->settings->meaning == VALUES_PACKED;
    for (size_t i = 0; i < count; i++) {
        v->words[v->waiting / 64] |= (packed ? numbers[i] : numbers[i] != 0) << v->waiting % 64;
        v->waiting += packed ? 8 : 1;
        if (v->waiting == 8 * sizeof v->words && !flush_bits(v)) return false;
    }
    return true;
}

static bool read_positions(const importing *job, hyb_sorter *ranges, void *context) {
    values *const v = context;
    v->ranges = ranges;
    return v->read(job, v, v->context);
}

/* Bytes of bits are in no order, repeat unless they are few, and reach nearly to 255 unless many
 * are zero. Numbers that are stored as `bytes` need fewer of those signs. */
static bool look_packed(const values *v, bool bytes) {
    bool repeats = false;
    for (size_t i = 0; i < COUNT_OF(v->often); i++) repeats |= v->often[i] > 1;
    if (bytes) return repeats || (v->unordered && v->count < SURE_TO_REPEAT);
    return repeats && v->unordered && v->count >= FEWEST_PACKED && v->highest <= UINT8_MAX &&
           (v->highest >= 248 || (v->highest >= 128 && v->often[0] >= v->count / 4));
}

static bool check_meaning(const values *v, bool bytes) {
    const char *const name = v->job->in->name;
    const uint64_t zeros = v->often[0];
    if (v->count > 2 &&
        (zeros + v->often[1] == v->count || zeros + v->often[UINT8_MAX] == v->count))
        return fail("%s: its numbers are all 0 or %d, as in a mask; give --values bits, or "
                    "--values positions",
                    name, v->highest > 1 ? UINT8_MAX : 1);
    return !look_packed(v, bytes) || fail("%s: its numbers look like bytes of packed bits; give "
                                          "--values packed, or --values positions",
                                          name);
}

bool import_values(importing *job, bool bytes,
                   bool (*read)(const importing *job, values *numbers, void *context),
                   void *context) {
    values v = {.job = job, .read = read, .context = context};
    if (job->settings->meaning != VALUES_POSITIONS) return read(job, &v, context) && flush_bits(&v);
    return import_unsorted(job, read_positions, &v) &&
           (job->settings->meaning_stated || check_meaning(&v, bytes));
}
