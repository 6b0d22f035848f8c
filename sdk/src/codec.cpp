#include <carhost/codec.hpp>

namespace carhost::codec {

void Writer::grow(std::size_t size) { words_.resize(size / 4 + 32); }

void Writer::put(Slot slot, const Fd& fd) {
  if (!fd) return;
  put(slot, static_cast<std::int32_t>(fds_.size()));
  fds_.push_back(fd.get());
}

std::size_t Writer::append_string(std::string_view text) {
  const std::size_t position = reserve(4 + text.size() + 1, 4);
  store(position, static_cast<std::uint32_t>(text.size()));
  text.copy(data() + position + 4, text.size());
  return position;
}

std::size_t Writer::begin_vector(std::size_t count, std::size_t item_size) {
  // The items are aligned to their size, and the count stands right before them.
  reserve(0, 4);
  if (item_size == 8 && size_ % 8 == 0) reserve(4, 4);
  const std::size_t position = reserve(4 + count * item_size, 4);
  store(position, static_cast<std::uint32_t>(count));
  return position;
}

bool Reader::spend(std::size_t cost) {
  if (!require(cost <= budget_)) return false;
  budget_ -= cost;
  return true;
}

std::size_t Reader::follow(std::size_t position) {
  const auto offset = load<std::uint32_t>(position);
  return require(offset != 0 && offset < message_.bytes.size() - position) ? position + offset : 0;
}

Reader::Open Reader::table_at(std::size_t position) {
  const std::size_t table = follow(position);
  const std::int64_t vtable = static_cast<std::int64_t>(table) - load<std::int32_t>(table);
  if (!require(vtable >= 0 && vtable < static_cast<std::int64_t>(message_.bytes.size()))) return {};
  const Open open{table, static_cast<std::size_t>(vtable),
                  load<std::uint16_t>(static_cast<std::size_t>(vtable))};
  return require(open.vtable + open.vtable_size <= message_.bytes.size()) && spend(16) ? open : Open{};
}

Reader::List Reader::list_at(std::size_t position, std::size_t item_size) {
  const std::size_t list = follow(position);
  const std::size_t count = load<std::uint32_t>(list);
  if (!ok_ || !require(count <= (message_.bytes.size() - list - 4) / item_size)) return {};
  return spend(count * item_size) ? List{list + 4, count} : List{};
}

std::string_view Reader::string_at(std::size_t position) {
  const List letters = list_at(position, 1);
  if (!require(load<char>(letters.first + letters.count) == '\0')) return {};
  return message_.bytes.substr(letters.first, letters.count);
}

int Reader::fd_at(std::size_t position) {
  const auto index = load<std::uint32_t>(position);
  return require(index < message_.fds.size()) ? message_.fds[index] : -1;
}

void Reader::get(std::size_t position, Fd& fd) {
  // The cost keeps a long list of fields that name one descriptor from using up the process's descriptors.
  const std::size_t cost = (4 * message_.bytes.size() + 1024) / (4 * std::size_t{CARHOST_MAX_MESSAGE_FDS});
  fd = position != 0 && spend(cost) ? Fd::duplicate(fd_at(position)) : Fd();
  require(position == 0 || static_cast<bool>(fd));
}

std::uint64_t mix(std::uint64_t key, std::string_view field) {
  constexpr std::uint64_t kFnvPrime = 0x100000001B3;
  for (const char letter : field) key = (key ^ static_cast<unsigned char>(letter)) * kFnvPrime;
  return key * kFnvPrime;
}

Error malformed(std::string_view type_name) {
  return invalid_argument("the message is not a valid ", type_name);
}

}  // namespace carhost::codec
