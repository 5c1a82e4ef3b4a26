// Size and query time on the corpus vectors, beside SDSL.
#include <atomic>
#include <map>
#include <sdsl/bit_vectors.hpp>
#include <thread>

#include "harness.hpp"

namespace {

// The entries for each question. Those under one question must agree.
struct Field {
    std::string input;
    const sdsl::bit_vector &bits;
    bool brief;
    std::map<std::string, std::vector<Entry>> entries;

    void size(const std::string &contender, double bytes) const {
        report(input, contender, "size", 800 * bytes / bits.size());
    }

    template <class Query>
    void add(const std::string &contender, const std::string &question, Query query,
             size_t share = 1) {
        entries[question].push_back({contender, question, independent(query), share});
        if (question == "rank1" || question == "select1")
            entries[question + " chained"].push_back(
                {contender, question + " chained", chained(query), share});
    }
};

template <class Vector> void add_sdsl(Field &field, const std::string &name, size_t share = 1) {
    if (!wanted(name)) return;
    const auto vector = std::make_shared<Vector>(field.bits);
    const auto rank = std::make_shared<typename Vector::rank_1_type>(vector.get());
    double bytes = sdsl::size_in_bytes(*vector) + sdsl::size_in_bytes(*rank);
    field.add(
        name, "get", [vector](uint64_t i) -> uint64_t { return (*vector)[i]; }, share);
    field.add(
        name, "rank1", [rank](uint64_t i) { return rank->rank(i); }, share);
    if constexpr (!std::is_same_v<Vector, sdsl::hyb_vector<16>>) {
        const auto ones = std::make_shared<typename Vector::select_1_type>(vector.get());
        const auto zeros = std::make_shared<typename Vector::select_0_type>(vector.get());
        bytes += sdsl::size_in_bytes(*ones) + sdsl::size_in_bytes(*zeros);
        field.add(
            name, "select1", [ones](uint64_t k) { return ones->select(k + 1); }, share);
        field.add(
            name, "select0", [zeros](uint64_t k) { return zeros->select(k + 1); }, share);
    }
    field.size(name, bytes);
}

using Many = void (*)(const hyb_index *, const uint64_t *, size_t, uint64_t *);

Runner batched(const Index &index, Many many) {
    return
        [=](const uint64_t *in, size_t count, uint64_t *out) { many(index.get(), in, count, out); };
}

void run_on_cpu(int which, const std::function<void()> &work) {
    cpu_set_t allowed, chosen;
    sched_getaffinity(0, sizeof allowed, &allowed);
    CPU_ZERO(&chosen);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed) && which-- == 0) CPU_SET(cpu, &chosen);
    sched_setaffinity(0, sizeof chosen, &chosen);
    work();
    sched_setaffinity(0, sizeof allowed, &allowed);
}

// The threads are pinned, since a turn is over before the scheduler would move one to an idle CPU.
Runner on_two_threads(const Runner &run) {
    return [run](const uint64_t *in, size_t count, uint64_t *out) {
        std::atomic<bool> moved = false;
        std::thread other([&] { run_on_cpu(1, [&] { moved = true, run(in, count / 2, out); }); });
        run_on_cpu(0, [&] {
            while (!moved) std::this_thread::yield();
            run(in + count / 2, count - count / 2, out + count / 2);
        });
        other.join();
    };
}

Runner with_hints(const Index &index) {
    return [index](const uint64_t *in, size_t count, uint64_t *out) {
        for (size_t i = 0; i < count; i++) {
            if (i + 16 < count) hyb_prefetch_rank(index.get(), in[i + 16]);
            out[i] = hyb_rank1(index.get(), in[i]);
        }
    };
}

// Each entry gets a file of its own, so that none finds the caches warmed by another.
void add_hybmap(Field &field, const std::string &name, uint32_t blocks, unsigned flags,
                uint32_t optimize = HYB_OPTIMIZE_SIZE) {
    if (!wanted(name)) return;
    const auto fresh = [&] {
        const std::string path = settings.scratch + "/vector.hyb";
        hyb_writer_options options = with_blocks(blocks);
        options.struct_size = sizeof options;
        options.optimize = optimize;
        write_index(path, field.bits.data(), field.bits.size(), options);
        return open_index(path, flags);
    };
    const Index index = fresh(), second = fresh();
    field.size(name, hyb_describe(index.get())->bytes);
    field.add(name, "get", [index](uint64_t i) -> uint64_t { return hyb_get(index.get(), i); });
    field.add(name, "rank1", [index](uint64_t i) { return hyb_rank1(index.get(), i); });
    field.add(name, "select1", [index](uint64_t k) { return hyb_select1(index.get(), k); });
    field.add(name, "select0", [index](uint64_t k) { return hyb_select0(index.get(), k); });
    field.entries["rank1"].push_back({name, "rank1 batched", batched(second, hyb_rank1_many)});
    field.entries["select1"].push_back(
        {name, "select1 batched", batched(second, hyb_select1_many)});
    if (name != "hybmap" || field.brief) return;

    const Index third = fresh();
    field.entries["rank1"].push_back({name, "rank1 prefetched", with_hints(third)});
    const Runner select = independent([third](uint64_t k) { return hyb_select1(third.get(), k); });
    field.entries["select1 threads"] = {{name, "select1 one thread", select},
                                        {name, "select1 two threads", on_two_threads(select)}};
    field.entries["rank1 sorted"].push_back(
        {name, "rank1 sorted", batched(second, hyb_rank1_many)});
    field.entries["select1 sorted"].push_back(
        {name, "select1 sorted", batched(second, hyb_select1_many)});
}

sdsl::bit_vector load(const std::string &input) {
    sdsl::bit_vector bits;
    if (!sdsl::load_from_file(bits, settings.corpus + "/" + input + ".sdsl"))
        throw std::runtime_error("cannot load " + input);
    return bits;
}

void race_all(const Field &field) {
    const uint64_t ones = sdsl::util::cnt_one_bits(field.bits), length = field.bits.size();
    for (const auto &[question, entries] : field.entries) {
        const auto has = [&question = question](const char *word) {
            return question.find(word) != std::string::npos;
        };
        const uint64_t limit = has("select1") ? ones : has("select0") ? length - ones : length;
        race(field.input, entries, below(limit, has("sorted")));
    }
}

void bench_vector(const std::string &input) {
    const sdsl::bit_vector bits = load(input);
    Field field{input, bits, false, {}};
    add_hybmap(field, "hybmap", 0, HYB_OPEN_PRELOAD);
    add_sdsl<sdsl::bit_vector>(field, "bit_vector");
    for (const uint32_t blocks : {8, 16, 64})
        add_hybmap(field, "hybmap/" + std::to_string(blocks), blocks, HYB_OPEN_PRELOAD);
    add_hybmap(field, "hybmap, no flag", 0, 0);
    add_hybmap(field, "hybmap, for speed", 0, HYB_OPEN_PRELOAD, HYB_OPTIMIZE_SPEED);
    add_sdsl<sdsl::hyb_vector<16>>(field, "hyb_vector<16>");
    add_sdsl<sdsl::rrr_vector<15>>(field, "rrr_vector<15>", 4);
    add_sdsl<sdsl::rrr_vector<31>>(field, "rrr_vector<31>", 4);
    add_sdsl<sdsl::rrr_vector<63>>(field, "rrr_vector<63>");
    add_sdsl<sdsl::rrr_vector<127>>(field, "rrr_vector<127>", 8);
    add_sdsl<sdsl::sd_vector<>>(field, "sd_vector", 8);
    race_all(field);
    const auto read = [&bits](uint64_t i) { return bits.data()[i]; };
    race(input, {{"one read", "floor", independent(read)}}, below(bits.size() / 64));
    race(input, {{"one read", "floor chained", chained(read)}}, below(bits.size() / 64));
}

// Its rows' inputs are "SET@KERNEL@NAME".
void race_plain(const std::string &set, const std::string &input, const sdsl::bit_vector &bits) {
    Field field{set + "@" + hyb_kernel() + "@" + input, bits, true, {}};
    add_hybmap(field, "hybmap", 0, HYB_OPEN_PRELOAD);
    add_sdsl<sdsl::bit_vector>(field, "bit_vector");
    race_all(field);
}

// Both sides map one file. "first" opens it and asks as many queries as it has pages.
void race_checked(const std::string &input, const sdsl::bit_vector &bits) {
    const std::string path = settings.scratch + "/vector.hyb";
    write_index(path, bits.data(), bits.size());
    for (const auto &[question, query] :
         {std::pair{"rank1", hyb_rank1}, {"select1", hyb_select1}}) {
        std::vector<Entry> warm;
        std::vector<Task> first;
        const Index about = open_index(path, 0);
        const uint64_t limit = query == hyb_rank1 ? bits.size() : hyb_ones(about.get());
        const auto ask = [query = query, limit](const Index &index, uint64_t count) {
            while (count--) query(index.get(), random_below(limit));
        };
        const uint64_t pages = hyb_describe(about.get())->bytes / 4096;
        for (const auto &[name, flags] :
             {std::pair{"checked", 0U}, {"unchecked", HYB_OPEN_UNCHECKED}}) {
            const Index index = open_index(path, flags);
            ask(index, 20 * pages);
            warm.push_back({name, question, independent([index, query = query](uint64_t i) {
                                return query(index.get(), i);
                            })});
            first.push_back({name, std::string("first ") + question,
                             [=, flags = flags] { ask(open_index(path, flags), pages); }});
        }
        race(input, warm, below(limit));
        race(input, first);
    }
}

} // namespace

void bench_checked() {
    for (const std::string &input : inputs_in(settings.corpus, ".sdsl"))
        race_checked(input, load(input));
}

void bench_vectors() {
    for (const std::string &input : inputs_in(settings.corpus, ".sdsl")) bench_vector(input);
}

void bench_plain() {
    for (const std::string &input : inputs_in(settings.corpus, ".sdsl")) {
        const sdsl::bit_vector bits = load(input);
        race_plain("corpus", input, bits);
        if (input != "sources.bwt" && input != "sources.plcp" && input != "xml.bwt") continue;
        const uint64_t words = bits.size() / 64, copies = 10;
        sdsl::bit_vector large(copies * words * 64);
        for (uint64_t i = 0; i < copies; i++)
            std::copy_n(bits.data(), words, large.data() + i * words);
        race_plain("large", input, large);
    }
}
