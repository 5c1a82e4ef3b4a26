/* hybmap inside SDSL, for version 2 or 3 of that library and C++11 or later.
 *
 *     sdsl::csa_wt<sdsl::wt_huff<hybmap::sdsl_vector>> index;
 *     hybmap::load_mapped(index, "index.sdsl");
 *
 * The conventions are SDSL's, so select counts from 1. A failure is a hybmap::error. */
#ifndef HYBMAP_SDSL_HPP
#define HYBMAP_SDSL_HPP

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <istream>
#include <memory>
#include <ostream>
#include <stdexcept>
#include <string>
#include <system_error>

#include <sdsl/int_vector.hpp>
#include <sdsl/io.hpp>
#include <sdsl/iterators.hpp>
#include <sdsl/sdsl_concepts.hpp>

#include "../hybmap.h"

namespace hybmap {

class error : public std::runtime_error {
  public:
    error(hyb_status status, const std::string &message)
        : std::runtime_error(message), status_(status) {}
    hyb_status status() const noexcept { return status_; }

  private:
    hyb_status status_;
};

namespace detail {

/* Pass `&failure` to a call inside must(). */
struct outcome : hyb_error {
    void must(hyb_status found) const {
        if (found != HYB_OK) throw error(found, message);
    }
};

/* Bytes, and whatever keeps them alive. */
struct image {
    std::shared_ptr<const char> bytes;
    size_t size;
};

template <class Append> image write_image(Append append) {
    outcome failure;
    hyb_writer_options options = {};
    options.compact = 1;
    hyb_writer *writer = nullptr;
    void *bytes = nullptr;
    size_t size = 0;
    failure.must(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
    const hyb_status appended = append(writer, &failure);
    if (appended != HYB_OK) hyb_writer_abort(writer);
    failure.must(appended);
    failure.must(hyb_writer_finish(writer, &failure));
    return {std::shared_ptr<const char>(static_cast<char *>(bytes), std::free), size};
}

/* A stream over a mapped file, from which a vector borrows instead of reading. */
class mapped_file : public std::streambuf {
  public:
    mapped_file(const std::string &path, unsigned open_flags) : name(path), flags(open_flags) {
        const int file = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        struct stat about;
        const bool found = file >= 0 && ::fstat(file, &about) == 0;
        const size_t size = found ? static_cast<size_t>(about.st_size) : 0;
        void *const start = size ? ::mmap(nullptr, size, PROT_READ, MAP_SHARED, file, 0) : nullptr;
        const int cause = errno;
        if (file >= 0) ::close(file);
        if (!found || start == MAP_FAILED)
            throw error(cause == ENOENT ? HYB_ERROR_NOT_FOUND : HYB_ERROR_IO,
                        path + ": cannot map: " + std::generic_category().message(cause));
        char *const bytes = static_cast<char *>(start);
        if (size) mapping_.reset(bytes, [size](char *all) { ::munmap(all, size); });
        setg(bytes, bytes, bytes + size);
    }

    /* Has no bytes if the file ends first. */
    image borrow(uint64_t size) {
        if (size > static_cast<uint64_t>(egptr() - gptr())) return {nullptr, 0};
        const image part = {std::shared_ptr<const char>(mapping_, gptr()),
                            static_cast<size_t>(size)};
        setg(eback(), gptr() + size, egptr());
        return part;
    }

    uint64_t offset() const { return static_cast<uint64_t>(gptr() - eback()); }

    const std::string name;
    const unsigned flags;

  protected:
    pos_type seekoff(off_type distance, std::ios::seekdir from, std::ios::openmode) override {
        const off_type size = egptr() - eback();
        const off_type to = distance + (from == std::ios::beg   ? 0
                                        : from == std::ios::end ? size
                                                                : gptr() - eback());
        if (to < 0 || to > size) return pos_type(off_type(-1));
        setg(eback(), eback() + to, egptr());
        return pos_type(to);
    }
    pos_type seekpos(pos_type to, std::ios::openmode mode) override {
        return seekoff(off_type(to), std::ios::beg, mode);
    }

  private:
    std::shared_ptr<char> mapping_;
};

/* Memory grows only as bytes really come, whatever size the stream claims. */
inline image read_image(std::istream &in, uint64_t size) {
    std::unique_ptr<char, void (*)(void *)> bytes(nullptr, std::free);
    for (uint64_t have = 0, room; have < size; have = room) {
        room = std::min<uint64_t>(size, 8 * have + (1 << 20));
        char *const grown =
            room <= SIZE_MAX
                ? static_cast<char *>(std::realloc(bytes.get(), static_cast<size_t>(room)))
                : nullptr;
        if (!grown) throw std::bad_alloc();
        static_cast<void>(bytes.release());
        bytes.reset(grown);
        if (!in.read(grown + have, static_cast<std::streamsize>(room - have))) return {nullptr, 0};
    }
    return {std::shared_ptr<const char>(std::move(bytes)), static_cast<size_t>(size)};
}

} // namespace detail

template <uint8_t Bit> class rank_support;
template <uint8_t Bit> class select_support;

/* Stands wherever sdsl::rrr_vector does. It cannot be changed, so copies share their bits, and any
 * number of threads may query it. The base lets a call without `sdsl::` find SDSL's functions. */
class sdsl_vector : private sdsl::bv_tag {
  public:
    typedef sdsl::bit_vector::size_type size_type;
    typedef sdsl::bit_vector::value_type value_type;
    typedef sdsl::bit_vector::difference_type difference_type;
    typedef sdsl::random_access_const_iterator<sdsl_vector> iterator;
    typedef iterator const_iterator;
    typedef sdsl::bv_tag index_category;
    typedef rank_support<1> rank_1_type;
    typedef rank_support<0> rank_0_type;
    typedef select_support<1> select_1_type;
    typedef select_support<0> select_0_type;

    sdsl_vector() noexcept {}

    sdsl_vector(const sdsl::bit_vector &bits) {
        if (bits.empty()) return;
        open(detail::write_image([&bits](hyb_writer *writer, hyb_error *failure) {
                 return hyb_writer_append_words(writer, bits.data(), bits.size(), failure);
             }),
             HYB_OPEN_UNCHECKED, "");
    }

    /* Over an open bitvector, or empty for NULL. The first borrows it, so it must outlive every
     * copy. */
    explicit sdsl_vector(const hyb_index *index)
        : sdsl_vector(std::shared_ptr<const hyb_index>(index, [](const hyb_index *) {})) {}
    explicit sdsl_vector(std::shared_ptr<const hyb_index> index) { take(std::move(index)); }

    sdsl_vector(const sdsl_vector &) = default;
    sdsl_vector(sdsl_vector &&other) noexcept { swap(other); }
    sdsl_vector &operator=(sdsl_vector other) noexcept {
        swap(other);
        return *this;
    }
    ~sdsl_vector() = default;

    void swap(sdsl_vector &other) noexcept {
        std::swap(index_, other.index_);
        std::swap(image_, other.image_);
        std::swap(size_, other.size_);
    }
    friend void swap(sdsl_vector &a, sdsl_vector &b) noexcept { a.swap(b); }

    /* For the C calls. It may be NULL if the vector is empty. */
    const hyb_index *index() const noexcept { return index_.get(); }

    size_type size() const noexcept { return size_; }
    bool empty() const noexcept { return size_ == 0; }
    iterator begin() const { return iterator(this, 0); }
    iterator end() const { return iterator(this, size_); }

    /* Past the end, these two give zeros. */
    value_type operator[](size_type i) const {
        if (i >= size_) return 0;
        const int bit = hyb_get(index(), i);
        return static_cast<value_type>(bit < 0 ? fail_query() : bit);
    }
    uint64_t get_int(size_type start, uint8_t count = 64) const {
        uint64_t word = 0;
        detail::outcome failure;
        if (start < size_)
            failure.must(hyb_read_bits(index(), start,
                                       start + std::min<uint64_t>({count, 64, size_ - start}),
                                       &word, &failure));
        return word;
    }

    bool operator==(const sdsl_vector &other) const {
        if (size_ != other.size_ || index() == other.index() || !size_) return size_ == other.size_;
        const hyb_index *const both[] = {index(), other.index()};
        uint64_t differences = 0;
        detail::outcome failure;
        failure.must(hyb_count_combined(HYB_XOR, both, 2, &differences, &failure));
        return differences == 0;
    }
    bool operator!=(const sdsl_vector &other) const { return !(*this == other); }

    /* Eight letters, the size of an image as a little-endian number, and that image. An empty
     * vector has a size of 0. See spec/sdsl.md. */
    size_type serialize(std::ostream &out, sdsl::structure_tree_node *parent = nullptr,
                        const std::string &name = "") const {
        const hyb_index *const own = index();
        const detail::image stored =
            image_.bytes || !size_
                ? image_
                : detail::write_image([own](hyb_writer *writer, hyb_error *failure) {
                      return hyb_writer_append_combined(writer, HYB_OR, &own, 1, failure);
                  });
        char front[FRONT_BYTES];
        std::memcpy(front, magic(), MAGIC_BYTES);
        for (size_t i = 0; i < 8; i++)
            front[MAGIC_BYTES + i] = static_cast<char>(static_cast<uint64_t>(stored.size) >> 8 * i);
        out.write(front, FRONT_BYTES);
        if (stored.size) out.write(stored.bytes.get(), static_cast<std::streamsize>(stored.size));
        sdsl::structure_tree::add_size(
            sdsl::structure_tree::add_child(parent, name, "hybmap::sdsl_vector"),
            FRONT_BYTES + stored.size);
        return FRONT_BYTES + stored.size;
    }

    /* Verifies what it copies. After a failure the vector is as it was. */
    void load(std::istream &in) {
        auto *const mapped = dynamic_cast<detail::mapped_file *>(in.rdbuf());
        const std::string place =
            mapped ? mapped->name + ", offset " + std::to_string(mapped->offset()) + ": "
                   : "hybmap::sdsl_vector in a stream: ";
        char front[FRONT_BYTES];
        const bool begun = static_cast<bool>(in.read(front, FRONT_BYTES));
        if (begun && std::memcmp(front, magic(), MAGIC_BYTES) != 0)
            throw error(HYB_ERROR_FOREIGN,
                        place + "not a hybmap vector; was it stored as another type?");
        uint64_t size = 0;
        for (size_t i = 0; begun && i < 8; i++)
            size |= static_cast<uint64_t>(static_cast<unsigned char>(front[MAGIC_BYTES + i]))
                    << 8 * i;
        const detail::image stored = mapped ? mapped->borrow(size) : detail::read_image(in, size);
        if (!begun || stored.size != size)
            throw error(HYB_ERROR_DAMAGED, place + "damaged: cut off");
        sdsl_vector loaded;
        if (size) loaded.open(stored, mapped ? mapped->flags : HYB_OPEN_VERIFY, place);
        swap(loaded);
    }

  private:
    template <uint8_t Bit> friend class rank_support;
    template <uint8_t Bit> friend class select_support;

    enum : size_t { MAGIC_BYTES = 8, FRONT_BYTES = 16 };
    static const char *magic() { return "hybmapv1"; }

    void take(std::shared_ptr<const hyb_index> index) {
        if (!index) return;
        detail::outcome failure;
        failure.must(
            hyb_read_bits(index.get(), 0, 0, nullptr, &failure)); /* only a bitvector passes */
        size_ = hyb_length(index.get());
        index_ = std::move(index);
    }

    void open(const detail::image &stored, unsigned flags, const std::string &place) {
        hyb_error failure;
        hyb_index *opened = nullptr;
        if (hyb_open_memory(stored.bytes.get(), stored.size, flags, &opened, &failure) != HYB_OK)
            throw error(failure.status, place + failure.message);
        take(std::shared_ptr<hyb_index>(opened, [stored](hyb_index *index) { hyb_close(index); }));
        image_ = stored;
    }

    /* For a query in range that has no answer. */
    [[noreturn]] __attribute__((noinline)) int fail_query() const {
        detail::outcome failure;
        failure.must(hyb_query_status(index(), &failure));
        throw error(HYB_ERROR_DAMAGED,
                    "hybmap::sdsl_vector: damaged: a query in range has no answer");
    }

    uint64_t answer(uint64_t found) const {
        if (found == HYB_NONE) fail_query();
        return found;
    }

    std::shared_ptr<const hyb_index> index_;
    size_type size_ = 0;
    detail::image image_ = {nullptr, 0}; /* empty if the index came open */
};

namespace detail {

/* The index has its own tables, so a support only points to its vector and stores nothing. */
template <uint8_t Bit> class support {
    static_assert(Bit <= 1, "only single bits are counted or sought");

  public:
    typedef sdsl_vector bit_vector_type;
    typedef sdsl_vector::size_type size_type;
    enum { bit_pat = Bit, bit_pat_len = 1 };

    explicit support(const sdsl_vector *vector = nullptr) noexcept : vector_(vector) {}

    size_type size() const { return vector_->size(); }
    void set_vector(const sdsl_vector *vector = nullptr) noexcept { vector_ = vector; }
    void swap(support &) noexcept {} /* SDSL sets the vectors of both afterwards */
    void load(std::istream &, const sdsl_vector *vector = nullptr) { vector_ = vector; }
    size_type serialize(std::ostream &, sdsl::structure_tree_node * = nullptr,
                        const std::string & = "") const {
        return 0;
    }

    bool operator==(const support &other) const {
        return vector_ && other.vector_ ? *vector_ == *other.vector_ : vector_ == other.vector_;
    }
    bool operator!=(const support &other) const { return !(*this == other); }

  protected:
    const sdsl_vector *vector_;
};

} // namespace detail

template <uint8_t Bit> class rank_support : public detail::support<Bit> {
  public:
    using detail::support<Bit>::support;

    /* How many bits before position i equal Bit. */
    uint64_t rank(uint64_t i) const {
        const sdsl_vector &v = *this->vector_;
        return v.empty()
                   ? 0
                   : v.answer((Bit ? hyb_rank1 : hyb_rank0)(v.index(), std::min(i, v.size())));
    }
    uint64_t operator()(uint64_t i) const { return rank(i); }
};

template <uint8_t Bit> class select_support : public detail::support<Bit> {
  public:
    using detail::support<Bit>::support;

    /* The position of the k-th Bit, from 1; or the size if there are fewer. */
    uint64_t select(uint64_t k) const {
        const sdsl_vector &v = *this->vector_;
        if (v.empty()) return 0;
        const uint64_t found = (Bit ? hyb_select1 : hyb_select0)(v.index(), k - 1);
        if (found != HYB_NONE) return found;
        const uint64_t ones = hyb_ones(v.index());
        return k - 1 >= (Bit ? ones : v.size() - ones) ? v.size() : v.answer(found);
    }
    uint64_t operator()(uint64_t k) const { return select(k); }
};

/* As sdsl::load_from_file, but every sdsl_vector in the structure stays in the mapped file, which
 * lives as long as any copy of one does. The flags are hyb_open's, so by default a vector's pages
 * are read and checked as queries need them. The file must not be overwritten meanwhile, as
 * store_to_file would: store to another name, and rename that. Returns true, since a failure is
 * thrown. */
template <class Structure>
bool load_mapped(Structure &structure, const std::string &path, unsigned flags = 0) {
    detail::mapped_file file(path, flags);
    std::istream in(&file);
    in.exceptions(std::ios::failbit | std::ios::badbit); /* SDSL itself would read on */
    try {
        sdsl::load(structure, in);
    } catch (const std::ios::failure &) {
        throw error(HYB_ERROR_DAMAGED,
                    path + ": damaged: cut off at offset " + std::to_string(file.offset()));
    }
    return true;
}

} // namespace hybmap

#endif
