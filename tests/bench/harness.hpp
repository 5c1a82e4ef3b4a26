// What the experiments share: settings, turn-taking, and the rows that report.py reads.
#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <hybmap.h>

using Numbers = std::vector<uint64_t>;

struct Settings {
    std::string corpus, sets, scratch, optimize;
    std::string inputs = ".", contenders = "."; // regular expressions
    size_t queries = 500000;
    int rounds = 5;
    bool quick = false;
};
extern Settings settings;

// Answers the first `count` queries.
using Runner = std::function<void(const uint64_t *in, size_t count, uint64_t *out)>;

struct Entry {
    std::string contender, metric;
    Runner run;
    size_t share = 1; // one that is far slower than the rest gets 1/share of the queries
};

template <class Query> Runner independent(Query query) {
    return [query](const uint64_t *in, size_t count, uint64_t *out) {
        for (size_t i = 0; i < count; i++) out[i] = query(in[i]);
    };
}

// Each query waits for the one before, whose answer moves it anywhere within the arguments'
// range. A CPU that guesses an answer would profit from a smaller move.
template <class Query> Runner chained(Query query) {
    return [query](const uint64_t *in, size_t count, uint64_t *out) {
        const uint64_t limit = *std::max_element(in, in + std::min<size_t>(count, 1000));
        for (uint64_t i = 0, last = 0; i < count; i++)
            out[i] = last = query((__uint128_t)((in[i] + last) * 0x9e3779b97f4a7c15) * limit >> 64);
    };
}

// Each round, the entries take turns on the same fresh queries and must give the same answers.
// Reports each one's median, in nanoseconds a query.
void race(const std::string &input, const std::vector<Entry> &entries,
          const std::function<void(Numbers &)> &draw);
std::function<void(Numbers &)> below(uint64_t limit, bool sorted = false);

struct Task {
    std::string contender, metric;
    std::function<void()> run, before = [] {};
};

// The same for whole tasks, in milliseconds.
void race(const std::string &input, const std::vector<Task> &tasks);

void report(const std::string &input, const std::string &contender, const std::string &metric,
            double value);
double median(std::vector<double> values);
double seconds_of(const std::function<void()> &work);
uint64_t random_below(uint64_t limit);
bool is_chosen(const std::string &input);
bool wanted(const std::string &contender);

// The names, less `suffix`, of the wanted files in a directory.
std::vector<std::string> inputs_in(const std::string &directory, const std::string &suffix,
                                   bool only_chosen = true);
std::string read_whole(const std::string &path);

// Pass &failure to a call inside must().
extern hyb_error failure;
void must(hyb_status status);

using Index = std::shared_ptr<hyb_index>;
Index open_index(const std::string &path, unsigned flags);
void write_index(const std::string &path, const uint64_t *words, uint64_t bits,
                 hyb_writer_options options = {});
hyb_writer_options with_blocks(uint32_t blocks);

// Reports how many MB of the file are opened and verified in a second.
void race_verify(const std::string &input, const std::string &contender, const std::string &path);

void prepare_corpus();
void bench_vectors();
void bench_plain();
void bench_checked();
void bench_sparse();
void bench_files();
void bench_sets();
void bench_grid();
void bench_cohorts();
void bench_store();
void bench_catalog();
void bench_texts();
void bench_search();
void bench_adapter();
void bench_arrays();
