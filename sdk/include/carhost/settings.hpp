// What a plugin's generated settings.hpp stands on. The host has checked every value against plugin.toml, so
// reading cannot fail. Loop thread only.
#pragma once

#include <carhost/context.hpp>

namespace carhost::settings {

void read(const Context& context, const std::string& name, bool& value);
void read(const Context& context, const std::string& name, std::int64_t& value);
void read(const Context& context, const std::string& name, double& value);
void read(const Context& context, const std::string& name, std::string& value);

template <class Table>
requires requires(const Context& context) { Table::read(context, ""); }
void read(const Context& context, const std::string& name, Table& value) {
  value = Table::read(context, name + ".");
}

template <class T>
void read(const Context& context, const std::string& name, std::optional<T>& value) {
  if (context.setting(name)) read(context, name, value.emplace());
}

template <class T>
void read(const Context& context, const std::string& name, std::vector<T>& items) {
  std::int64_t count = 0;
  read(context, name, count);
  items.clear();
  for (std::int64_t i = 0; i < count; ++i) {
    T item{};
    read(context, cat(name, '.', i), item);
    items.push_back(std::move(item));
  }
}

}  // namespace carhost::settings
