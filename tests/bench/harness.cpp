#include "harness.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <random>
#include <regex>
#include <stdexcept>

Settings settings;
hyb_error failure;

static std::mt19937_64 generator(1);

uint64_t random_below(uint64_t limit) { return generator() % limit; }

double seconds_of(const std::function<void()> &work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

void report(const std::string &input, const std::string &contender, const std::string &metric,
            double value) {
    printf("%s\t%s\t%s\t%.9g\n", input.c_str(), contender.c_str(), metric.c_str(), value);
    fflush(stdout);
}

std::function<void(Numbers &)> below(uint64_t limit, bool sorted) {
    return [=](Numbers &queries) {
        for (uint64_t &query : queries) query = random_below(limit);
        if (sorted) std::sort(queries.begin(), queries.end());
    };
}

void race(const std::string &input, const std::vector<Entry> &entries,
          const std::function<void(Numbers &)> &draw) {
    Numbers queries(settings.queries), answers(settings.queries);
    std::vector<std::vector<double>> times(entries.size());
    for (int round = 0; round < settings.rounds; round++) {
        Numbers agreed;
        draw(queries);
        for (size_t turn = 0; turn < entries.size(); turn++) {
            const size_t i = (turn + round) % entries.size(),
                         count = queries.size() / entries[i].share;
            // Or one that stores nothing would agree, with the answers of the one before.
            std::fill_n(answers.begin(), count, HYB_NONE - 1 - turn);
            const double seconds =
                seconds_of([&] { entries[i].run(queries.data(), count, answers.data()); });
            times[i].push_back(seconds * 1e9 / count);
            if (!std::equal(answers.begin(), answers.begin() + std::min(count, agreed.size()),
                            agreed.begin()))
                throw std::runtime_error(input + ": " + entries[i].contender + " disagrees on " +
                                         entries[i].metric);
            if (count > agreed.size()) agreed.assign(answers.begin(), answers.begin() + count);
        }
    }
    for (size_t i = 0; i < entries.size(); i++)
        report(input, entries[i].contender, entries[i].metric, median(times[i]));
}

void race(const std::string &input, const std::vector<Task> &tasks) {
    std::vector<std::vector<double>> times(tasks.size());
    for (int round = 0; round < settings.rounds; round++) {
        for (size_t i = 0; i < tasks.size(); i++) {
            tasks[i].before();
            times[i].push_back(seconds_of(tasks[i].run) * 1e3);
        }
    }
    for (size_t i = 0; i < tasks.size(); i++)
        report(input, tasks[i].contender, tasks[i].metric, median(times[i]));
}

bool wanted(const std::string &contender) {
    return std::regex_search(contender, std::regex(settings.contenders));
}

bool is_chosen(const std::string &input) {
    return std::regex_search(input, std::regex(settings.inputs));
}

std::vector<std::string> inputs_in(const std::string &directory, const std::string &suffix,
                                   bool only_chosen) {
    std::vector<std::string> names;
    for (const auto &entry : std::filesystem::directory_iterator(directory)) {
        const std::string name = entry.path().stem();
        if (entry.path().extension() == suffix && (!only_chosen || is_chosen(name)))
            names.push_back(name);
    }
    std::sort(names.begin(), names.end());
    return names;
}

std::string read_whole(const std::string &path) {
    std::string bytes(std::filesystem::file_size(path), '\0');
    if (!std::ifstream(path, std::ios::binary).read(bytes.data(), bytes.size()))
        throw std::runtime_error("cannot read " + path);
    return bytes;
}

void must(hyb_status status) {
    if (status != HYB_OK) throw std::runtime_error(failure.message);
}

Index open_index(const std::string &path, unsigned flags) {
    hyb_index *index = nullptr;
    must(hyb_open(path.c_str(), flags, &index, &failure));
    return Index(index, hyb_close);
}

void write_index(const std::string &path, const uint64_t *words, uint64_t bits,
                 hyb_writer_options options) {
    hyb_writer *writer = nullptr;
    must(hyb_writer_create(path.c_str(), &options, &writer, &failure));
    must(hyb_writer_append_words(writer, words, bits, &failure));
    must(hyb_writer_finish(writer, &failure));
}

hyb_writer_options with_blocks(uint32_t blocks) {
    hyb_writer_options options = {};
    options.superblock_blocks = blocks;
    return options;
}

void race_verify(const std::string &input, const std::string &contender, const std::string &path) {
    std::vector<double> times(settings.rounds);
    for (double &time : times) time = seconds_of([&] { open_index(path, HYB_OPEN_VERIFY); });
    report(input, contender, "verify", std::filesystem::file_size(path) / 1e6 / median(times));
}
