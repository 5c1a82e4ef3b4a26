// Building, opening and verifying files, and how those grow with the input.
#include <fcntl.h>
#include <filesystem>
#include <sdsl/bit_vectors.hpp>
#include <unistd.h>

#include "harness.hpp"

namespace {

void evict(const std::string &path) {
    const int file = open(path.c_str(), O_RDONLY);
    if (file < 0 || fsync(file) || posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) || close(file))
        throw std::runtime_error("cannot evict " + path);
}

void write_and_sync(const std::string &path, const std::string &bytes) {
    const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (file < 0 || write(file, bytes.data(), bytes.size()) != static_cast<ssize_t>(bytes.size()) ||
        fsync(file) || close(file))
        throw std::runtime_error("cannot write " + path);
}

// Freeing the last round's file is no part of the next one's time.
std::function<void()> removing(const std::string &path) {
    return [path] {
        std::filesystem::remove(path);
        sync();
    };
}

void build_in_memory(const sdsl::bit_vector &bits, uint32_t threads) {
    hyb_writer_options options = {};
    options.threads = threads;
    void *bytes = nullptr;
    size_t size = 0;
    hyb_writer *writer = nullptr;
    must(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
    must(hyb_writer_append_words(writer, bits.data(), bits.size(), &failure));
    must(hyb_writer_finish(writer, &failure));
    free(bytes);
}

void bench_building(const std::string &input, const sdsl::bit_vector &bits,
                    const std::string &path) {
    const std::string other = settings.scratch + "/other";
    const std::string image = read_whole(path);
    hyb_writer_options threaded = {};
    threaded.threads = 2;
    race(input, {{"hyb_vector<16>", "build", [&] { sdsl::hyb_vector<16> built(bits); }},
                 {"hybmap", "build", [&] { write_index(other, bits.data(), bits.size()); },
                  removing(other)},
                 {"hybmap two threads", "build",
                  [&] { write_index(other, bits.data(), bits.size(), threaded); }, removing(other)},
                 {"hybmap in memory", "build", [&] { build_in_memory(bits, 1); }},
                 {"write and fsync alone", "build", [&] { write_and_sync(other, image); },
                  removing(other)}});
}

void bench_first_answer(const std::string &input, const sdsl::bit_vector &bits,
                        const std::string &path) {
    const std::string stored = settings.scratch + "/stored.sdsl";
    const sdsl::select_support_mcl<> support(&bits);
    {
        std::ofstream out(stored, std::ios::binary);
        bits.serialize(out);
        support.serialize(out);
    }
    const uint64_t k = random_below(sdsl::util::cnt_one_bits(bits));
    const auto check = [&](uint64_t answer) {
        if (answer != support.select(k + 1))
            throw std::runtime_error(input + ": wrong first answer");
    };
    const auto load = [&] {
        std::ifstream in(stored, std::ios::binary);
        sdsl::bit_vector loaded;
        sdsl::select_support_mcl<> select;
        loaded.load(in);
        select.load(in, &loaded);
        check(select.select(k + 1));
    };
    race(input, {{"bit_vector", "cold", load, [&] { evict(stored); }},
                 {"hybmap", "cold", [&] { check(hyb_select1(open_index(path, 0).get(), k)); },
                  [&] { evict(path); }}});
}

void bench_scaling(const sdsl::bit_vector &bits) {
    std::vector<Task> tasks;
    for (const int copies : {1, 10}) {
        const std::string name = std::to_string(copies) + "x", path = settings.scratch + "/" + name;
        const auto build = [=, &bits] {
            hyb_writer *writer = nullptr;
            must(hyb_writer_create(path.c_str(), nullptr, &writer, &failure));
            for (int i = 0; i < copies; i++)
                must(hyb_writer_append_words(writer, bits.data(), bits.size() / 64 * 64, &failure));
            must(hyb_writer_finish(writer, &failure));
        };
        tasks.push_back({name, "build", build, removing(path)});
        tasks.push_back({name, "1000 opens", [=] {
                             for (int i = 0; i < 1000; i++) open_index(path, 0);
                         }});
    }
    race("scaling", tasks);
}

// The corpus is all in the hybrid form, so the sparse one gets random gaps and runs.
void bench_verifying_sparse(const std::string &path) {
    for (const bool runs : {false, true}) {
        for (const uint64_t gap : {300, 10000, 1000000}) {
            hyb_writer_options options = {};
            options.form = HYB_FORM_SPARSE;
            hyb_writer *writer = nullptr;
            must(hyb_writer_create(path.c_str(), &options, &writer, &failure));
            for (size_t i = 0; i < 4 * settings.queries; i++) {
                must(hyb_writer_append_run(writer, false, 1 + random_below(2 * gap), &failure));
                must(hyb_writer_append_run(writer, true, runs ? 1 + random_below(2 * gap) : 1,
                                           &failure));
            }
            must(hyb_writer_finish(writer, &failure));
            race_verify("gaps of " + std::to_string(gap), runs ? "sparse runs" : "sparse positions",
                        path);
        }
    }
}

} // namespace

void bench_files() {
    const std::string path = settings.scratch + "/file.hyb";
    sdsl::bit_vector bits;
    for (const std::string &input : inputs_in(settings.corpus, ".sdsl")) {
        sdsl::load_from_file(bits, settings.corpus + "/" + input + ".sdsl");
        write_index(path, bits.data(), bits.size());
        bench_building(input, bits, path);
        race_verify(input, "hybmap", path);
        bench_first_answer(input, bits, path);
    }
    bench_scaling(bits);
    bench_verifying_sparse(path);
}
