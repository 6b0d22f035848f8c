// The memory holds a header, then slots, and in its last 8 bytes the start of a robust mutex that the writer
// holds. When the writer dies, the kernel itself changes that mutex's lock word.
#include <carhost/shared_table.hpp>

#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <map>
#include <mutex>

namespace carhost {
namespace {

constexpr std::uint32_t kTableMagic = 0x31544843;  // "CHT1"
constexpr std::size_t kCacheLine = 64;
// The rest of the mutex lies in a private page behind the table, because it holds the writer's addresses.
constexpr std::size_t kSharedMutexBytes = 8;
constexpr int kTableSeals = F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE | F_SEAL_SEAL;
constexpr int kReadAttempts = 64;

struct TableHeader {
  std::uint32_t magic;
  std::uint32_t lock_word;  ///< Its offset in the table.
};

/// A sequence lock: the number is odd during a write. The bytes follow.
struct SlotHeader {
  std::uint32_t sequence;
  std::uint32_t size;
  std::uint32_t capacity;
  std::uint32_t padding;
};

// Every access is an acquire or a release, so no fence is needed, and ThreadSanitizer can follow it.
using TableWord = unsigned long;  // NOLINT(google-runtime-int): the widest that every CPU loads in one step
template <class T>
T load_shared(const T& place) {
  return __atomic_load_n(&place, __ATOMIC_ACQUIRE);
}
template <class T>
void store_shared(T& place, T value) {
  __atomic_store_n(&place, value, __ATOMIC_RELEASE);
}

std::size_t round_up_to(std::size_t size, std::size_t step) { return (size + step - 1) / step * step; }
std::size_t page_size() { return static_cast<std::size_t>(::sysconf(_SC_PAGESIZE)); }
pthread_mutex_t* mutex_of(char* memory, std::size_t size) {
  return reinterpret_cast<pthread_mutex_t*>(memory + size - kSharedMutexBytes);
}

}  // namespace

Result<std::unique_ptr<SharedTable>> SharedTable::create(const std::string& name, std::size_t size) {
  if (size == 0 || size > INT32_MAX) return invalid_argument("a shared table cannot have ", size, " bytes");
  std::unique_ptr<SharedTable> table(new SharedTable);
  CARHOST_TRY(table->map(name, round_up_to(size, page_size())));
  CARHOST_TRY(table->mark_alive());
  return table;
}

Status SharedTable::map(const std::string& name, std::size_t size) {
  constexpr std::size_t kLongestName = 200;
  fd_ = Fd(::memfd_create(name.substr(0, kLongestName).c_str(), MFD_CLOEXEC | MFD_ALLOW_SEALING));
  if (!fd_ || ::ftruncate(fd_.get(), static_cast<off_t>(size)) != 0)
    return errno_error("making shared memory");

  void* span =
      ::mmap(nullptr, size + page_size(), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (span == MAP_FAILED) return errno_error("mapping shared memory");
  memory_ = static_cast<char*>(span);
  size_ = size;
  used_ = kCacheLine;
  if (::mmap(span, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd_.get(), 0) == MAP_FAILED ||
      ::madvise(span, size, MADV_DONTFORK) != 0) {
    return errno_error("mapping shared memory");
  }
  if (::fcntl(fd_.get(), F_ADD_SEALS, kTableSeals) != 0) return errno_error("sealing shared memory");
  return {};
}

Status SharedTable::mark_alive() {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  errno = pthread_mutex_init(mutex_of(memory_, size_), &attributes);
  pthread_mutexattr_destroy(&attributes);
  if (errno == 0) errno = pthread_mutex_trylock(mutex_of(memory_, size_));
  if (errno != 0) return errno_error("making a robust mutex");
  locked_ = true;

  // The lock word holds the owner's thread id. It is the first word in glibc, and the second in musl.
  for (std::size_t offset = size_ - kSharedMutexBytes; offset < size_; offset += sizeof(std::uint32_t)) {
    const std::uint32_t word = load_shared(*reinterpret_cast<const std::uint32_t*>(memory_ + offset));
    if ((word & FUTEX_TID_MASK) != static_cast<std::uint32_t>(::gettid())) continue;
    *reinterpret_cast<TableHeader*>(memory_) = {kTableMagic, static_cast<std::uint32_t>(offset)};
    return {};
  }
  return make_error(Code::INCOMPATIBLE, "this C library's mutex has an unknown layout");
}

SharedTable::~SharedTable() {
  if (locked_) {
    pthread_mutex_unlock(mutex_of(memory_, size_));
    pthread_mutex_destroy(mutex_of(memory_, size_));
  }
  if (memory_ != nullptr) ::munmap(memory_, size_ + page_size());
}

std::optional<std::uint32_t> SharedTable::add_slot(std::size_t capacity) {
  if (capacity > size_) return {};
  const std::size_t bytes = round_up_to(sizeof(SlotHeader) + capacity, kCacheLine);
  if (used_ + bytes > size_ - kCacheLine) return {};
  const std::size_t slot = std::exchange(used_, used_ + bytes);
  store_shared(reinterpret_cast<SlotHeader*>(memory_ + slot)->capacity,
               static_cast<std::uint32_t>(bytes - sizeof(SlotHeader)));
  return static_cast<std::uint32_t>(slot);
}

bool SharedTable::write(std::uint32_t slot, std::string_view bytes) {
  auto* header = reinterpret_cast<SlotHeader*>(memory_ + slot);
  const bool fits = bytes.size() <= header->capacity;
  if (!fits) bytes = {};

  const std::uint32_t sequence = header->sequence;
  store_shared(header->sequence, sequence + 1);
  store_shared(header->size, static_cast<std::uint32_t>(bytes.size()));
  auto* words = reinterpret_cast<TableWord*>(header + 1);
  for (; bytes.size() >= sizeof(TableWord); bytes.remove_prefix(sizeof(TableWord))) {
    TableWord word = 0;
    std::memcpy(&word, bytes.data(), sizeof word);
    store_shared(*words++, word);
  }
  if (!bytes.empty()) {
    TableWord word = 0;
    std::memcpy(&word, bytes.data(), bytes.size());
    store_shared(*words, word);
  }
  store_shared(header->sequence, sequence + 2);
  return fits;
}

Result<std::shared_ptr<const SharedView>> SharedView::open(const Fd& fd) {
  struct stat facts {};
  const int seals = ::fcntl(fd.get(), F_GET_SEALS);
  if (seals < 0 || (seals & F_SEAL_SHRINK) == 0 || ::fstat(fd.get(), &facts) != 0 ||
      facts.st_size < static_cast<off_t>(2 * kCacheLine)) {
    return invalid_argument("the descriptor is no sealed shared memory");
  }

  static std::mutex guard;
  static std::map<std::pair<dev_t, ino_t>, std::weak_ptr<const SharedView>> mapped;
  const std::lock_guard lock(guard);
  std::erase_if(mapped, [](const auto& entry) { return entry.second.expired(); });
  auto& known = mapped[{facts.st_dev, facts.st_ino}];
  if (auto view = known.lock(); view && view->alive()) return view;

  const auto size = static_cast<std::size_t>(facts.st_size);
  void* memory = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, fd.get(), 0);
  if (memory == MAP_FAILED) return errno_error("mapping shared memory");
  std::shared_ptr<const SharedView> view(new SharedView(static_cast<const char*>(memory), size));
  const TableHeader header = *static_cast<const TableHeader*>(memory);
  if (header.magic != kTableMagic || header.lock_word % 4 != 0 || header.lock_word > size - 4) {
    return invalid_argument("the shared memory holds no table");
  }
  known = view;
  return view;
}

SharedView::~SharedView() { ::munmap(const_cast<char*>(memory_), size_); }

bool SharedView::alive() const {
  const std::uint32_t offset = reinterpret_cast<const TableHeader*>(memory_)->lock_word;
  const std::uint32_t word = load_shared(*reinterpret_cast<const std::uint32_t*>(memory_ + offset));
  return (word & FUTEX_TID_MASK) != 0 && (word & FUTEX_OWNER_DIED) == 0;
}

std::optional<std::string_view> SharedView::read(std::uint32_t slot,
                                                 std::vector<std::uint64_t>& buffer) const {
  if (slot == 0 || slot % kCacheLine != 0 || slot > size_ - 2 * kCacheLine) return {};
  const auto* header = reinterpret_cast<const SlotHeader*>(memory_ + slot);
  const auto* words = reinterpret_cast<const TableWord*>(header + 1);

  for (int attempt = 0; attempt < kReadAttempts; ++attempt) {
    const std::uint32_t sequence = load_shared(header->sequence);
    if (sequence % 2 != 0) continue;
    const std::size_t size = load_shared(header->size);
    if (size == 0 || size > size_ - kCacheLine - slot) return {};
    if (buffer.size() * 8 < size) buffer.resize((size + 7) / 8);
    char* copy = reinterpret_cast<char*>(buffer.data());
    for (std::size_t i = 0; i * sizeof(TableWord) < size; ++i) {
      const TableWord word = load_shared(words[i]);
      std::memcpy(copy + i * sizeof word, &word, sizeof word);
    }
    if (load_shared(header->sequence) != sequence) continue;
    if (!alive()) return {};
    return std::string_view(copy, size);
  }
  return {};
}

}  // namespace carhost
