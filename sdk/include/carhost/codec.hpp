// Reads and writes the FlatBuffers format for generated message types, without FlatBuffers' heavy headers.
// Any thread. Reading checks every offset, so hostile bytes give an error and nothing worse.
#pragma once

#include <carhost/fd.hpp>
#include <carhost/result.hpp>

#include <bit>
#include <cstring>
#include <span>

namespace carhost {

static_assert(std::endian::native == std::endian::little, "messages are copied as little-endian");

/// Encoded bytes and their descriptors, both borrowed.
struct Message {
  std::string_view bytes;
  std::span<const int> fds = {};
};

/// The request or reply of a method that has none.
struct Empty {
  static constexpr std::string_view type_name = "carhost.Empty";
  bool operator==(const Empty&) const = default;
};

namespace codec {

template <class T>
concept Scalar = std::is_arithmetic_v<T> || std::is_enum_v<T>;
template <class T>
concept Table = requires {
  T::type_name;
};

/// Lays a message out front to back: each table, then what it points at. It keeps its buffer between
/// messages.
class Writer {
 public:
  /// Where a table's field goes.
  struct Slot {
    std::size_t entry;
    std::size_t table;
    std::uint16_t offset;
  };
  struct Open {
    std::size_t vtable;
    std::size_t position;
    Slot slot(std::size_t id, std::uint16_t offset) const { return {vtable + 4 + 2 * id, position, offset}; }
  };

  /// The result lives until the next use of the writer, and no longer than the descriptors in `root`.
  template <Table T>
  Message encode(const T& root) {
    begin_message();
    point(0, write_table(*this, root));
    return message();
  }

  void begin_message() {
    size_ = 0;
    fds_.clear();
    reserve(4, 4);
  }
  Message message() const { return {{data(), size_}, fds_}; }

  Open begin_table(std::uint16_t field_count, std::uint16_t table_size) {
    const auto vtable_size = static_cast<std::uint16_t>(4 + 2 * field_count);
    const std::size_t vtable = reserve(vtable_size, 2);
    const std::size_t table = reserve(table_size, 8);
    store(vtable, vtable_size);
    store(vtable + 2, table_size);
    store(table, static_cast<std::int32_t>(table - vtable));
    return {vtable, table};
  }

  template <Scalar T>
  void put(Slot slot, T value) {
    store(mark(slot), value);
  }
  template <Table T>
  void put(Slot slot, const T& table) {
    link(slot, write_table(*this, table));
  }
  template <class T>
  void put(Slot slot, const std::optional<T>& value) {
    if (value) put(slot, *value);
  }
  void put(Slot slot, const std::string& text) {
    if (!text.empty()) link(slot, append_string(text));
  }
  void put(Slot slot, const Fd& fd);
  template <class T>
  void put(Slot slot, const std::vector<T>& items) {
    if (items.empty()) return;
    const std::size_t list = begin_vector(items.size(), Scalar<T> ? sizeof(T) : 4);
    link(slot, list);
    for (std::size_t i = 0; i < items.size(); ++i) {
      if constexpr (Scalar<T>) {
        store<T>(list + 4 + sizeof(T) * i, items[i]);
      } else if constexpr (Table<T>) {
        point(list + 4 + 4 * i, write_table(*this, items[i]));
      } else {
        point(list + 4 + 4 * i, append_string(items[i]));
      }
    }
  }

  // The steps below are for code that follows a schema at run time.
  std::size_t append_string(std::string_view text);
  std::size_t begin_vector(std::size_t count, std::size_t item_size);
  void link(Slot slot, std::size_t target) { point(mark(slot), target); }
  void point(std::size_t from, std::size_t to) { store(from, static_cast<std::uint32_t>(to - from)); }
  std::size_t mark(Slot slot) {
    store(slot.entry, slot.offset);
    return slot.table + slot.offset;
  }
  template <class T>
  void store(std::size_t position, T value) {
    std::memcpy(data() + position, &value, sizeof value);
  }

 private:
  /// Zeroes padding too, so that no earlier message leaks into this one.
  std::size_t reserve(std::size_t size, std::size_t alignment) {
    const std::size_t start = (size_ + alignment - 1) & ~(alignment - 1);
    if (start + size > words_.size() * 8) grow(start + size);
    std::memset(data() + size_, 0, start + size - size_);
    size_ = start + size;
    return start;
  }
  void grow(std::size_t size);
  char* data() { return reinterpret_cast<char*>(words_.data()); }
  const char* data() const { return reinterpret_cast<const char*>(words_.data()); }

  std::vector<std::uint64_t> words_;
  std::size_t size_ = 0;
  std::vector<int> fds_;
};

/// Reads one message. After a fault every read gives a default, and `ok` is false.
class Reader {
 public:
  /// A checked table. The default one has no fields.
  struct Open {
    std::size_t position = 0;
    std::size_t vtable = 0;
    std::size_t vtable_size = 0;
  };
  struct List {
    std::size_t first = 0;
    std::size_t count = 0;
  };

  // Offsets may share a target, so the budget stops a small message from unfolding into a huge one.
  explicit Reader(Message message) : message_(message), budget_(4 * message.bytes.size() + 1024) {}

  bool ok() const { return ok_; }
  Open root() { return message_.bytes.empty() ? Open{} : table_at(0); }

  /// The position of a field, or 0 if it is absent.
  std::size_t field(const Open& table, std::size_t id) {
    if (6 + 2 * id > table.vtable_size) return 0;
    const auto offset = load<std::uint16_t>(table.vtable + 4 + 2 * id);
    return offset == 0 ? 0 : table.position + offset;
  }

  // Each `get` overwrites the whole value, and reuses its memory.
  template <Scalar T>
  void get(std::size_t position, T& value, T fallback = {}) {
    value = position == 0 ? fallback : load<T>(position);
  }
  template <Table T>
  void get(std::size_t position, T& table) {
    read_table(*this, position == 0 ? Open{} : table_at(position), table);
  }
  template <class T>
  void get(std::size_t position, std::optional<T>& value) {
    if (position == 0) return value.reset();
    if (!value) value.emplace();
    get(position, *value);
  }
  void get(std::size_t position, std::string& text) {
    if (position == 0) return text.clear();
    text = string_at(position);
  }
  void get(std::size_t position, Fd& fd);
  template <class T>
  void get(std::size_t position, std::vector<T>& items) {
    if (position == 0) return items.clear();
    const List list = list_at(position, Scalar<T> ? sizeof(T) : 4);
    items.resize(list.count);
    for (std::size_t i = 0; i < list.count; ++i) {
      if constexpr (Scalar<T>) {
        items[i] = load<T>(list.first + sizeof(T) * i);
      } else {
        get(list.first + 4 * i, items[i]);
      }
    }
  }

  // The steps below are for code that follows a schema at run time. Each takes the position of an offset.
  Open table_at(std::size_t position);
  List list_at(std::size_t position, std::size_t item_size);
  std::string_view string_at(std::size_t position);
  /// The borrowed descriptor that the field at `position` indexes.
  int fd_at(std::size_t position);

  template <class T>
  T load(std::size_t position) {
    if constexpr (std::is_same_v<T, bool>) {
      return load<std::uint8_t>(position) != 0;
    } else {
      T value{};
      if (require(position % sizeof(T) == 0 && position + sizeof(T) <= message_.bytes.size())) {
        std::memcpy(&value, message_.bytes.data() + position, sizeof value);
      }
      return value;
    }
  }

 private:
  bool require(bool condition) { return ok_ = ok_ && condition; }
  bool spend(std::size_t cost);
  std::size_t follow(std::size_t position);

  Message message_;
  std::size_t budget_;
  bool ok_ = true;
};

/// Folds one field into a merge key. Two 32-bit fields never collide.
template <Scalar T>
std::uint64_t mix(std::uint64_t key, T field) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &field, sizeof field);
  return std::rotl(key, 32) ^ bits;
}
std::uint64_t mix(std::uint64_t key, std::string_view field);
inline constexpr std::uint64_t kFirstMergeKey = 0x9E3779B97F4A7C15;

Error malformed(std::string_view type_name);

}  // namespace codec

inline std::size_t write_table(codec::Writer& writer, const Empty& /*empty*/) {
  return writer.begin_table(0, 4).position;
}
inline void read_table(codec::Reader& /*reader*/, const codec::Reader::Open& /*table*/, Empty& /*empty*/) {}
inline std::uint64_t merge_key(const Empty& /*empty*/) { return codec::kFirstMergeKey; }

/// A message known to hold a `T`, so that it can be sent to many, or passed on, without being encoded again.
/// It borrows its bytes.
template <class T>
struct Encoded {
  Message message;
  std::uint64_t merge_key = 0;  ///< Set it to 0 for an event that must never be replaced by a newer one.
};

/// Encodes into a buffer that it keeps, so it does not allocate in the steady state.
class Encoder {
 public:
  /// The result lives until the next use of the encoder, and no longer than the descriptors in `value`.
  template <codec::Table T>
  Encoded<T> encode(const T& value) {
    return {writer_.encode(value), merge_key(value)};
  }

 private:
  codec::Writer writer_;
};

/// Decodes over an existing value, reusing its memory. Descriptors are duplicated. False if malformed.
template <codec::Table T>
[[nodiscard]] bool decode_into(Message message, T& value) {
  codec::Reader reader(message);
  read_table(reader, reader.root(), value);
  return reader.ok();
}

/// Fails with INVALID_ARGUMENT if the message is malformed.
template <codec::Table T>
Result<T> decode(Message message) {
  T value;
  if (!decode_into(message, value)) return codec::malformed(T::type_name);
  return value;
}

/// A message without descriptors as bytes, to store or to hand over. Later versions of the table read it.
template <codec::Table T>
std::string to_bytes(const T& value) {
  return std::string(codec::Writer().encode(value).bytes);
}

template <codec::Table T>
Result<T> from_bytes(std::string_view bytes) {
  return decode<T>({bytes});
}

}  // namespace carhost
