// SDSL's own structures on our vector and on its own; arrays beside int_vector; and a few bits.
#include <hybmap/sdsl.hpp>

#include <sdsl/suffix_trees.hpp>

#include "harness.hpp"

namespace {

template <class Bits> using Tree = sdsl::wt_huff<Bits>;
template <class Bits>
using SuffixTree = sdsl::cst_sct3<sdsl::csa_wt<Tree<Bits>, 32, 64>, sdsl::lcp_support_sada<Bits>>;
using Rrr = sdsl::rrr_vector<63>;
enum Question { PSI, COUNT, LCP, LINK, QUESTIONS };
constexpr uint64_t NODE_GAP = 128;

template <class Bits>
void enter(const std::string &contender, const std::string &input, const std::string &text,
           sdsl::cache_config &cache, std::vector<Entry> (&entries)[QUESTIONS]) {
    const std::string kernel = hyb_kernel() + std::string("|");
    const auto cst = std::make_shared<SuffixTree<Bits>>();
    sdsl::construct(*cst, settings.scratch + "/text", cache, 1);
    report(input, contender, kernel + "size", 100.0 * sdsl::size_in_bytes(*cst) / text.size());
    const char *const bytes = text.data();
    entries[PSI].push_back(
        {contender, kernel + "psi", independent([=](uint64_t i) { return cst->csa.psi[i]; }), 4});
    entries[COUNT].push_back({contender, kernel + "count", independent([=](uint64_t i) {
                                  return sdsl::count(cst->csa, bytes + i, bytes + i + 20);
                              }),
                              50});
    entries[LCP].push_back(
        {contender, kernel + "LCP", independent([=](uint64_t i) { return cst->lcp[i]; }), 100});
    // Finding a node is no part of following its link.
    const auto nodes = std::make_shared<std::vector<typename SuffixTree<Bits>::node_type>>();
    for (uint64_t leaf = 1; leaf <= text.size(); leaf += NODE_GAP)
        nodes->push_back(cst->parent(cst->select_leaf(leaf)));
    entries[LINK].push_back(
        {contender, kernel + "link",
         independent([=](uint64_t i) { return cst->lb(cst->sl((*nodes)[i / NODE_GAP])); }), 50});
}

void race_suffix_trees(const std::string &input, const std::string &text) {
    std::ofstream(settings.scratch + "/text") << text;
    sdsl::cache_config cache(false, settings.scratch, input);
    std::vector<Entry> entries[QUESTIONS];
    enter<hybmap::sdsl_vector>("hybmap", input, text, cache, entries);
    enter<sdsl::bit_vector>("bit_vector", input, text, cache, entries);
    enter<Rrr>("rrr_vector<63>", input, text, cache, entries);
    sdsl::util::delete_all_files(cache.file_map);
    for (const auto &each : entries) race(input, each, below(text.size() - 20));
}

template <class Bits> std::string stored_tree(const std::string &text, const std::string &name) {
    Tree<Bits> tree;
    sdsl::construct_im(tree, text, 1);
    sdsl::store_to_file(tree, settings.scratch + name);
    return settings.scratch + name;
}

void race_loading(const std::string &input, const std::string &text) {
    const std::string ours = stored_tree<hybmap::sdsl_vector>(text, "/ours"),
                      rrr = stored_tree<Rrr>(text, "/rrr");
    race(input, {{"hybmap", "inside load",
                  [&] {
                      Tree<hybmap::sdsl_vector> tree;
                      hybmap::load_mapped(tree, ours);
                  }},
                 {"rrr_vector<63>", "inside load", [&] {
                      Tree<Rrr> tree;
                      sdsl::load_from_file(tree, rrr);
                  }}});
}

void race_short_reads(const std::string &input, const std::string &text) {
    const std::string path = settings.scratch + "/bits";
    Tree<sdsl::bit_vector> tree;
    sdsl::construct_im(tree, text, 1);
    write_index(path, tree.bv.data(), tree.bv.size());
    const Index kept = open_index(path, HYB_OPEN_PRELOAD);
    const hyb_index *const index = kept.get();
    // Their answers differ, so each gives its argument back, after a barrier that needs the answer.
    const auto timed = [](const char *metric, auto ask) {
        return Entry{"hybmap", metric, independent([=](uint64_t i) {
                         asm volatile("" : : "r"(ask(i)));
                         return i;
                     })};
    };
    const auto bits = [=](uint64_t count) {
        return [=](uint64_t i) {
            uint64_t word;
            hyb_read_bits(index, i, i + count, &word, nullptr);
            return word;
        };
    };
    race(input,
         {timed("short rank", [=](uint64_t i) { return hyb_rank1(index, i); }),
          timed("short get", [=](uint64_t i) { return hyb_get(index, i); }),
          timed("short 27 bits", bits(27)), timed("short 64 bits", bits(64))},
         below(tree.bv.size() - 64));
}

void race_arrays(uint64_t count, uint32_t width) {
    const std::string input = std::to_string(count) + " of " + std::to_string(width),
                      path = settings.scratch + "/array";
    sdsl::int_vector<> theirs(count, 0, width);
    hyb_writer *writer = nullptr;
    must(hyb_writer_create(path.c_str(), nullptr, &writer, &failure));
    must(hyb_writer_start_array(writer, width, &failure));
    for (uint64_t i = 0; i < count; i++) {
        const uint64_t value = theirs[i] = i * 0x9e3779b97f4a7c15 >> (64 - width);
        must(hyb_writer_append_values(writer, &value, 1, &failure));
    }
    must(hyb_writer_finish(writer, &failure));
    const Index index = open_index(path, HYB_OPEN_PRELOAD);
    hyb_view view;
    must(hyb_array_view(index.get(), &view, &failure));
    report(input, "hybmap", "array size", hyb_describe(index.get())->bytes);
    report(input, "int_vector", "array size", sdsl::size_in_bytes(theirs));
    race(input,
         {{"hybmap", "array read",
           independent([view](uint64_t i) { return hyb_view_get(&view, i); })},
          {"int_vector", "array read",
           independent([&](uint64_t i) { return std::as_const(theirs)[i]; })}},
         below(count));
}

} // namespace

static std::string text_of(const std::string &name) {
    std::string text = read_whole(settings.corpus + "/" + name + ".txt");
    text.erase(std::remove(text.begin(), text.end(), '\0'), text.end()); // SDSL forbids them
    return text.substr(0, 20000000);
}

static bool has_suffix_tree(const std::string &name) {
    return name == "english" || name == "dna" || name == "kernel";
}

void bench_adapter() {
    for (const std::string &name : inputs_in(settings.corpus, ".txt"))
        if (has_suffix_tree(name)) race_suffix_trees(name, text_of(name));
}

void bench_arrays() {
    for (const std::string &name : inputs_in(settings.corpus, ".txt")) {
        race_loading(name, text_of(name));
        race_short_reads(name, text_of(name));
    }
    for (const uint32_t width : {5, 27, 61})
        for (const uint64_t count : {1 << 21, settings.quick ? 1 << 22 : 1 << 25})
            race_arrays(count, width);
}
