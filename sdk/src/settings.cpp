#include <carhost/settings.hpp>

namespace carhost::settings {

void read(const Context& context, const std::string& name, bool& value) {
  value = context.setting(name) == "true";
}

void read(const Context& context, const std::string& name, std::int64_t& value) {
  value = parse_integer(context.setting(name).value_or("")).value_or(0);
}

void read(const Context& context, const std::string& name, double& value) {
  value = parse_number(context.setting(name).value_or("")).value_or(0);
}

void read(const Context& context, const std::string& name, std::string& value) {
  value = context.setting(name).value_or("");
}

}  // namespace carhost::settings
