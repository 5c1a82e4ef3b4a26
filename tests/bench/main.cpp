// Runs experiments, and prints one row per figure: input, contender, metric, value.
#include <cstdlib>
#include <map>
#include <stdexcept>

#include "harness.hpp"

static const std::map<std::string, void (*)()> experiments = {
    {"prepare", prepare_corpus}, {"vectors", bench_vectors}, {"files", bench_files},
    {"sets", bench_sets},        {"catalog", bench_catalog}, {"texts", bench_texts},
    {"search", bench_search},    {"plain", bench_plain},     {"grid", bench_grid},
    {"cohorts", bench_cohorts},  {"adapter", bench_adapter}, {"arrays", bench_arrays},
    {"checked", bench_checked},  {"store", bench_store},     {"sparse", bench_sparse}};

static void set_option(const std::string &name, const std::string &value) {
    if (name == "--corpus")
        settings.corpus = value;
    else if (name == "--sets")
        settings.sets = value;
    else if (name == "--scratch")
        settings.scratch = value;
    else if (name == "--optimize")
        settings.optimize = value;
    else if (name == "--inputs")
        settings.inputs = value;
    else if (name == "--contenders")
        settings.contenders = value;
    else if (name == "--queries")
        settings.queries = std::stoul(value);
    else if (name == "--rounds")
        settings.rounds = std::stoi(value);
    else
        throw std::runtime_error("unknown option " + name);
}

int main(int argc, char **argv) try {
    std::vector<std::string> chosen;
    for (int i = 1; i < argc; i++) {
        const std::string word = argv[i];
        if (word == "--quick")
            settings.quick = true;
        else if (experiments.count(word))
            chosen.push_back(word);
        else if (i + 1 < argc)
            set_option(word, argv[++i]);
        else
            throw std::runtime_error("unknown experiment " + word);
    }
    if (chosen.empty() || settings.corpus.empty() || settings.scratch.empty())
        throw std::runtime_error("usage: --corpus DIR --scratch DIR [--sets DIR] [--inputs REGEX] "
                                 "[--contenders REGEX] [--optimize size|speed] [--queries N] "
                                 "[--rounds N] [--quick] EXPERIMENT...");
    const char *const kernel = getenv("HYBMAP_KERNEL");
    if (kernel && *kernel && kernel != std::string(hyb_kernel()))
        throw std::runtime_error(std::string("no ") + kernel + " kernel here");
    report("machine", hyb_kernel(), "kernel", 1);
    for (const std::string &name : chosen) {
        fprintf(stderr, "bench: %s\n", name.c_str());
        experiments.at(name)();
    }
    return 0;
} catch (const std::exception &problem) {
    fprintf(stderr, "bench: %s\n", problem.what());
    return 1;
}
