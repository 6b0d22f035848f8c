#include "budget_file.hpp"

#include "budget_rules.hpp"

#include <carhost/xml.hpp>

#include <algorithm>

namespace carhost::watchdog {
namespace {

constexpr std::int64_t kMebibyte = std::int64_t{1} << 20;

class BudgetFile {
 public:
  explicit BudgetFile(const XmlFile& file) : file_(file) {}

  Result<OveruseConfiguration> read() {
    const pugi::xml_node root = file_.root();
    CARHOST_TRY(file_.children(root, {"componentType", "safeToKillPackages", "vendorPackagePrefixes",
                                      "packagesToAppCategoryTypes", "ioOveruseConfiguration"}));
    const pugi::xml_node type = CARHOST_TRY(only(root, "componentType"));
    result_.component =
        CARHOST_TRY(named(type, XmlFile::text(type),
                          std::vector{Component::SYSTEM, Component::VENDOR, Component::THIRD_PARTY}));
    for (const pugi::xml_node node : CARHOST_TRY(items(root, "safeToKillPackages", "package")))
      result_.safe_to_kill.push_back(CARHOST_TRY(text_of(node)));
    for (const pugi::xml_node node : CARHOST_TRY(items(root, "vendorPackagePrefixes", "packagePrefix")))
      result_.vendor_prefixes.push_back(CARHOST_TRY(text_of(node)));
    for (const pugi::xml_node node :
         CARHOST_TRY(items(root, "packagesToAppCategoryTypes", "packageAppCategory"))) {
      const Category category = CARHOST_TRY(category_in(node, "type"));
      const std::string package = CARHOST_TRY(text_of(node));
      result_.categories.push_back({package, category});
    }
    const pugi::xml_node io = CARHOST_TRY(only(root, "ioOveruseConfiguration"));
    CARHOST_TRY(read_thresholds(io));
    Result<OveruseConfiguration> configuration = checked(result_);
    if (!configuration) return file_.error(io, configuration.error());
    return configuration;
  }

 private:
  Status read_thresholds(pugi::xml_node io) {
    CARHOST_TRY(file_.children(io, {"componentLevelThresholds", "packageSpecificThresholds",
                                    "appCategorySpecificThresholds", "systemWideThresholds"}));
    result_.thresholds = CARHOST_TRY(budgets_in(CARHOST_TRY(only(io, "componentLevelThresholds"))));
    for (const pugi::xml_node node :
         CARHOST_TRY(items(io, "packageSpecificThresholds", "perStateThreshold"))) {
      const std::string package = CARHOST_TRY(file_.attribute(node, "id"));
      const Budgets bytes = CARHOST_TRY(budgets_in(node));
      result_.package_thresholds.push_back({package, bytes});
    }
    for (const pugi::xml_node node :
         CARHOST_TRY(items(io, "appCategorySpecificThresholds", "perStateThreshold"))) {
      const Category category = CARHOST_TRY(category_in(node, "id"));
      const Budgets bytes = CARHOST_TRY(budgets_in(node));
      result_.category_thresholds.push_back({category, bytes});
    }
    for (const pugi::xml_node node : CARHOST_TRY(items(io, "systemWideThresholds", "alertThreshold"))) {
      const std::vector<std::int64_t> params =
          CARHOST_TRY(numbers_in(node, "param", {"duration_seconds", "written_bytes_per_second"}));
      result_.alerts.push_back(
          {static_cast<std::int32_t>(std::clamp<std::int64_t>(params[0], 0, INT32_MAX)), params[1]});
    }
    return {};
  }

  Result<pugi::xml_node> only(pugi::xml_node parent, const char* name) const {
    const pugi::xml_node node = parent.child(name);
    if (!node) return file_.error(parent, "<", parent.name(), "> has no <", name, ">");
    if (const pugi::xml_node second = node.next_sibling(name))
      return file_.error(second, "<", name, "> comes twice");
    return node;
  }

  /// The items of every list of that name.
  Result<std::vector<pugi::xml_node>> items(pugi::xml_node parent, const char* list, const char* item) const {
    std::vector<pugi::xml_node> all;
    for (const pugi::xml_node node : parent.children(list)) {
      const std::vector<pugi::xml_node> some = CARHOST_TRY(file_.children(node, {item}));
      all.insert(all.end(), some.begin(), some.end());
    }
    return all;
  }

  Result<std::string> text_of(pugi::xml_node node) const {
    std::string text = XmlFile::text(node);
    if (text.empty()) return file_.error(node, "<", node.name(), "> is empty");
    return text;
  }

  template <class Enum>
  Result<Enum> named(pugi::xml_node node, const std::string& word, const std::vector<Enum>& choices) const {
    for (const Enum choice : choices) {
      if (equal_ignoring_case(word, name_of(choice))) return choice;
    }
    return file_.error(node, "'", word, "' is not one of ", join(choices));
  }

  Result<Category> category_in(pugi::xml_node node, const char* attribute) const {
    return named(node, CARHOST_TRY(file_.attribute(node, attribute)),
                 std::vector{Category::MAPS, Category::MEDIA});
  }

  /// The numbers in the children, in the order of `ids`, each of which must come once.
  Result<std::vector<std::int64_t>> numbers_in(pugi::xml_node parent, const char* child,
                                               const std::vector<std::string>& ids) const {
    std::map<std::string, std::int64_t> found;
    for (const pugi::xml_node node : CARHOST_TRY(file_.children(parent, {child}))) {
      const std::string id = CARHOST_TRY(file_.attribute(node, "id"));
      const std::optional<std::int64_t> number = parse_integer(XmlFile::text(node));
      if (!contains(ids, id))
        return file_.error(node, "unknown ", child, " '", id, "'", did_you_mean(id, ids));
      if (!number) return file_.error(node, id, " must be a whole number, not '", XmlFile::text(node), "'");
      if (!found.emplace(id, *number).second) return file_.error(node, id, " comes twice");
    }
    std::vector<std::int64_t> numbers;
    for (const std::string& id : ids) {
      if (!found.contains(id)) return file_.error(parent, "<", parent.name(), "> lacks ", id);
      numbers.push_back(found[id]);
    }
    return numbers;
  }

  Result<Budgets> budgets_in(pugi::xml_node parent) const {
    const std::vector<std::int64_t> mebibytes =
        CARHOST_TRY(numbers_in(parent, "state", {"foreground_mode", "background_mode", "garage_mode"}));
    Budgets bytes;
    for (std::size_t i = 0; i < kBudgets.size(); ++i)
      bytes.*kBudgets[i] = std::clamp<std::int64_t>(mebibytes[i], 0, kUnlimited / kMebibyte) * kMebibyte;
    return bytes;
  }

  const XmlFile& file_;
  OveruseConfiguration result_;
};

}  // namespace

Result<OveruseConfiguration> read_budget_file(const std::string& path) {
  const XmlFile file = CARHOST_TRY(XmlFile::read(path, "resourceOveruseConfiguration"));
  return BudgetFile(file).read();
}

}  // namespace carhost::watchdog
