/* How the structures of hybmap/sdsl.hpp are stored, loaded and mapped. Include that header. */
#ifndef HYBMAP_SDSL_FILES_HPP
#define HYBMAP_SDSL_FILES_HPP

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <istream>
#include <memory>
#include <ostream>
#include <stdexcept>
#include <string>
#include <system_error>

#include <sdsl/int_vector.hpp>
#include <sdsl/io.hpp>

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

/* A mapped file, and its metadata from the time when it was mapped. */
class mapping {
  public:
    explicit mapping(const std::string &path) : name(path) {
        const int file = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        const bool found = file >= 0 && ::fstat(file, &about_) == 0;
        size = found ? static_cast<size_t>(about_.st_size) : 0;
        void *const start = size ? ::mmap(nullptr, size, PROT_READ, MAP_SHARED, file, 0) : nullptr;
        const int cause = errno;
        if (file >= 0) ::close(file);
        if (!found || start == MAP_FAILED)
            throw error(cause == ENOENT ? HYB_ERROR_NOT_FOUND : HYB_ERROR_IO,
                        path + ": cannot map: " + std::generic_category().message(cause));
        bytes = static_cast<char *>(start);
        real_path_.reset(::realpath(path.c_str(), nullptr));
    }
    ~mapping() {
        if (size) ::munmap(bytes, size);
    }

    /* sdsl::store_to_file empties its file before it asks a structure for its bytes. */
    void require_intact(const hyb_index *borrower) const {
        struct stat now;
        if (!real_path_ || ::stat(real_path_.get(), &now) != 0 || now.st_dev != about_.st_dev ||
            now.st_ino != about_.st_ino)
            return;
        if (now.st_size < about_.st_size ||
            ((now.st_size != about_.st_size || now.st_mtime != about_.st_mtime) &&
             hyb_verify(borrower, nullptr) != HYB_OK))
            throw error(HYB_ERROR_DAMAGED,
                        name + ": damaged: it was overwritten while it was mapped; store with "
                               "hybmap::replace_file, not sdsl::store_to_file");
    }

    const std::string name;
    char *bytes = nullptr;
    size_t size = 0;

  private:
    struct stat about_;
    std::unique_ptr<char, void (*)(void *)> real_path_{nullptr, std::free};
};

/* Bytes, and whatever keeps them alive. */
struct image {
    std::shared_ptr<const char> bytes;
    size_t size;
    const mapping *file; /* the mapping that holds them, or NULL */
};

/* Appends numbers through a buffer. `next` gives each in turn, or false once there is none. */
template <class Append, class Next>
hyb_status append_each(Append append, hyb_writer *writer, hyb_error *failure, Next next) {
    uint64_t buffer[512];
    for (;;) {
        size_t count = 0;
        while (count < sizeof buffer / sizeof *buffer && next(buffer[count])) count++;
        const hyb_status status = count ? append(writer, buffer, count, failure) : HYB_OK;
        if (status != HYB_OK || !count) return status;
    }
}

template <class Append> image write_image(Append append) {
    outcome failure;
    hyb_writer_options options = {};
    options.compact = 1;
    hyb_writer *writer = nullptr;
    void *bytes = nullptr;
    size_t size = 0;
    failure.must(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
    std::unique_ptr<hyb_writer, void (*)(hyb_writer *)> unfinished(writer, hyb_writer_abort);
    failure.must(append(writer, &failure));
    failure.must(hyb_writer_finish(unfinished.release(), &failure));
    return {std::shared_ptr<const char>(static_cast<char *>(bytes), std::free), size, nullptr};
}

/* A stream over a mapped file, from which a vector borrows instead of reading. */
class mapped_file : public std::streambuf {
  public:
    mapped_file(const std::string &path, unsigned open_flags)
        : flags(open_flags), mapping_(std::make_shared<mapping>(path)) {
        setg(mapping_->bytes, mapping_->bytes, mapping_->bytes + mapping_->size);
    }

    /* Returns the next bytes in place, or an empty image if the file is too short. */
    image borrow(uint64_t size) {
        if (size > static_cast<uint64_t>(egptr() - gptr())) return image();
        const image part = {std::shared_ptr<const char>(mapping_, gptr()),
                            static_cast<size_t>(size), mapping_.get()};
        setg(eback(), gptr() + size, egptr());
        return part;
    }

    std::string place() const {
        return mapping_->name + ", offset " + std::to_string(gptr() - eback()) + ": ";
    }

    const unsigned flags;

  protected:
    std::streamsize xsgetn(char *out, std::streamsize size) override {
        if (size > egptr() - gptr()) throw error(HYB_ERROR_DAMAGED, place() + "damaged: cut off");
        return std::streambuf::xsgetn(out, size);
    }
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
    std::shared_ptr<mapping> mapping_;
};

/* Allocates as data is read, instead of trusting the size in the stream. */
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
        if (!in.read(grown + have, static_cast<std::streamsize>(room - have))) return image();
    }
    return {std::shared_ptr<const char>(std::move(bytes)), static_cast<size_t>(size), nullptr};
}

/* An open index and its bytes, as a member of an SDSL structure. It is stored as an 8-byte magic
 * string, the number of bytes as a little-endian integer, and those bytes. See spec/sdsl.md. */
struct member {
    enum : size_t { MAGIC_BYTES = 8, FRONT_BYTES = 16 };

    std::shared_ptr<const hyb_index> index; /* NULL if it is empty */
    image stored;                           /* has no bytes if the caller opened the index */

    static member opened(const image &stored, unsigned flags, const std::string &place) {
        hyb_error failure;
        hyb_index *index = nullptr;
        if (hyb_open_memory(stored.bytes.get(), stored.size, flags, &index, &failure) != HYB_OK)
            throw error(failure.status, place + failure.message);
        const std::shared_ptr<const char> bytes = stored.bytes;
        return {std::shared_ptr<hyb_index>(index, [bytes](hyb_index *own) { hyb_close(own); }),
                stored};
    }

    template <class Append> static member written(Append append) {
        return opened(write_image(append), HYB_OPEN_UNCHECKED, "");
    }

    /* Uses the bytes of a mapped_stream in place. From any other stream, copies and verifies them.
     */
    static member loaded(std::istream &in, const char *magic, const std::string &what) {
        auto *const mapped = dynamic_cast<mapped_file *>(in.rdbuf());
        const std::string place = mapped ? mapped->place() : "hybmap " + what + " in a stream: ";
        char front[FRONT_BYTES];
        const bool begun = static_cast<bool>(in.read(front, FRONT_BYTES));
        if (begun && std::memcmp(front, magic, MAGIC_BYTES) != 0)
            throw error(HYB_ERROR_FOREIGN,
                        place + "not a hybmap " + what + "; was it stored as another type?");
        uint64_t size = 0;
        for (size_t i = 0; begun && i < 8; i++)
            size |= static_cast<uint64_t>(static_cast<unsigned char>(front[MAGIC_BYTES + i]))
                    << 8 * i;
        const image stored = mapped ? mapped->borrow(size) : read_image(in, size);
        if (!begun || stored.size != size)
            throw error(HYB_ERROR_DAMAGED, place + "damaged: cut off");
        return size ? opened(stored, mapped ? mapped->flags : HYB_OPEN_VERIFY, place) : member();
    }

    uint64_t serialize(std::ostream &out, const char *magic,
                       sdsl::structure_tree_node *node) const {
        if (stored.file) stored.file->require_intact(index.get());
        char front[FRONT_BYTES];
        std::memcpy(front, magic, MAGIC_BYTES);
        for (size_t i = 0; i < 8; i++)
            front[MAGIC_BYTES + i] = static_cast<char>(static_cast<uint64_t>(stored.size) >> 8 * i);
        out.write(front, FRONT_BYTES);
        if (stored.size) out.write(stored.bytes.get(), static_cast<std::streamsize>(stored.size));
        if (!out)
            throw error(HYB_ERROR_IO,
                        "cannot write a hybmap member of an SDSL structure to its stream");
        sdsl::structure_tree::add_size(node, FRONT_BYTES + stored.size);
        return FRONT_BYTES + stored.size;
    }
};

/* Passes what is written to it on to a hyb_sink. */
class sink_buffer : public std::streambuf {
  public:
    sink_buffer(hyb_sink *sink, void *context) : sink_(sink), context_(context) {}

  protected:
    std::streamsize xsputn(const char *bytes, std::streamsize size) override {
        return sink_(context_, bytes, static_cast<size_t>(size)) ? size : 0;
    }
    int_type overflow(int_type given) override {
        const char byte = traits_type::to_char_type(given);
        return given == traits_type::eof() || xsputn(&byte, 1) ? traits_type::not_eof(given)
                                                               : traits_type::eof();
    }

  private:
    hyb_sink *sink_;
    void *context_;
};

} // namespace detail

/* An input stream over a mapped file, for a file that holds more than one structure. When you load
 * a structure from it, hybmap's vectors and samples stay in the file, and the mapping lives as long
 * as any of them does. The flags are those of hyb_open, so by default pages are read and checked as
 * queries need them. A read past the end throws, because SDSL would not notice it. */
class mapped_stream : public std::istream {
  public:
    explicit mapped_stream(const std::string &path, unsigned flags = 0)
        : std::istream(nullptr), file_(path, flags) {
        rdbuf(&file_);
        exceptions(std::ios::badbit);
    }

  private:
    detail::mapped_file file_;
};

/* Like sdsl::load_from_file, but reads through a mapped_stream. Always returns true, and throws on
 * failure. */
template <class Structure>
bool load_mapped(Structure &structure, const std::string &path, unsigned flags = 0) {
    mapped_stream in(path, flags);
    sdsl::load(structure, in);
    return true;
}

/* Like sdsl::store_to_file, but atomic, durable, and safe while the file is mapped. Always returns
 * true. On failure it throws, and the file is unchanged. */
template <class Structure> bool replace_file(const Structure &structure, const std::string &path) {
    struct storing {
        const Structure &structure;
        std::exception_ptr thrown; /* it must not pass through the C library */
        bool refused;              /* the library failed, and knows the cause */

        static bool produce(void *context, hyb_sink *sink, void *sink_context) {
            storing &job = *static_cast<storing *>(context);
            detail::sink_buffer buffer(sink, sink_context);
            std::ostream out(&buffer);
            try {
                sdsl::serialize(job.structure, out);
            } catch (...) {
                job.thrown = std::current_exception();
            }
            job.refused = !out;
            return !job.thrown && !job.refused;
        }
    } job = {structure, nullptr, false};
    detail::outcome failure;
    const hyb_status status = hyb_replace_file(path.c_str(), storing::produce, &job, &failure);
    if (job.thrown && !job.refused) std::rethrow_exception(job.thrown);
    failure.must(status);
    return true;
}

} // namespace hybmap

#endif
