#include <carhost/shared_buffer.hpp>

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>

namespace carhost {

Result<std::shared_ptr<SharedBuffer>> SharedBuffer::create(const std::string& name, std::size_t size) {
  constexpr std::size_t kLongestName = 200;
  if (size == 0 || size > INT32_MAX) return invalid_argument("a shared buffer cannot have ", size, " bytes");
  std::shared_ptr<SharedBuffer> buffer(new SharedBuffer);
  buffer->fd_ = Fd(::memfd_create(name.substr(0, kLongestName).c_str(), MFD_CLOEXEC | MFD_ALLOW_SEALING));
  const int fd = buffer->fd_.get();
  if (fd < 0 || ::ftruncate(fd, static_cast<off_t>(size)) != 0) return errno_error("making shared memory");
  void* memory = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);
  if (memory == MAP_FAILED) return errno_error("mapping shared memory");
  buffer->bytes_ = {static_cast<std::uint8_t*>(memory), size};
  if (::madvise(memory, size, MADV_DONTFORK) != 0 ||
      ::fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE | F_SEAL_SEAL) != 0) {
    return errno_error("sealing shared memory");
  }
  return buffer;
}

SharedBuffer::~SharedBuffer() {
  if (!bytes_.empty()) ::munmap(bytes_.data(), bytes_.size());
}

Status check_shared(const Fd& fd, std::size_t size) {
  // Reading memory that shrinks, or huge pages that run out, raises SIGBUS.
  const int seals = ::fcntl(fd.get(), F_GET_SEALS);
  struct statfs system {};
  if (seals < 0 || (seals & F_SEAL_SHRINK) == 0 || (seals & (F_SEAL_WRITE | F_SEAL_FUTURE_WRITE)) == 0 ||
      ::fstatfs(fd.get(), &system) != 0 || system.f_type != TMPFS_MAGIC) {
    return invalid_argument("the buffer is not a memfd that is sealed against shrinking and writing");
  }
  struct stat file {};
  if (::fstat(fd.get(), &file) != 0 || size == 0 || static_cast<std::size_t>(file.st_size) < size)
    return invalid_argument("a buffer of ", file.st_size, " bytes cannot hold ", size);
  return {};
}

Result<BufferPool::Loan> BufferPool::lend(std::size_t size) {
  constexpr std::uint32_t kLastId = 0xFFFFFF;
  const std::lock_guard lock(mutex_);
  if (lent_.size() >= limit_) return make_error(Code::TRY_AGAIN, "all ", limit_, " buffers are in use");
  // The one that came back last is likeliest to be in the cache.
  while (!free_.empty() && free_.back()->bytes().size() < size) free_.pop_back();
  if (free_.empty()) free_.push_back(CARHOST_TRY(SharedBuffer::create(name_, size)));
  last_id_ = last_id_ % kLastId + 1;
  lent_.push_back({last_id_, std::move(free_.back())});
  free_.pop_back();
  return lent_.back();
}

void BufferPool::take_back(std::uint32_t id, bool abandon) {
  const std::lock_guard lock(mutex_);
  const auto loan = std::ranges::find(lent_, id, &Loan::id);
  if (loan == lent_.end()) return;
  if (!abandon) free_.push_back(std::move(loan->buffer));
  lent_.erase(loan);
}

void BufferPool::clear() {
  const std::lock_guard lock(mutex_);
  lent_.clear();
  free_.clear();
}

bool BufferPool::is_lent(std::uint32_t id) const { return contains(lent(), id); }

std::vector<std::uint32_t> BufferPool::lent() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::uint32_t> ids(lent_.size());
  std::ranges::transform(lent_, ids.begin(), &Loan::id);
  return ids;
}

Result<SharedBytes> BufferReader::read(const Fd& fd, std::size_t size) {
  constexpr std::size_t kMaxKept = 32;
  constexpr std::size_t kMaxKeptBytes = std::size_t{128} << 20;
  struct stat file {};
  if (::fstat(fd.get(), &file) != 0) return invalid_argument("the message has no buffer");
  const auto found = std::ranges::find_if(kept_, [&](const Kept& each) {
    return each.inode == file.st_ino && each.device == file.st_dev && each.whole.bytes.size() >= size;
  });
  if (found != kept_.end()) {
    std::rotate(kept_.begin(), found, found + 1);
  } else {
    CARHOST_TRY(check_shared(fd, size));
    void* memory = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, fd.get(), 0);
    if (memory == MAP_FAILED) return errno_error("mapping shared memory");
    const std::shared_ptr<void> mapping(memory, [size](void* mapped) { ::munmap(mapped, size); });
    kept_.insert(kept_.begin(),
                 Kept{file.st_dev, file.st_ino, {{static_cast<const std::uint8_t*>(memory), size}, mapping}});
    std::size_t count = 1;
    for (std::size_t total = size; count < std::min(kept_.size(), kMaxKept); ++count) {
      total += kept_[count].whole.bytes.size();
      if (total > kMaxKeptBytes) break;
    }
    kept_.resize(count);
  }
  return SharedBytes{kept_.front().whole.bytes.first(size), kept_.front().whole.mapping};
}

}  // namespace carhost
