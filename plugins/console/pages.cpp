#include "pages.hpp"

#include <carhost/file.hpp>
#include <carhost/json.hpp>
#include <carhost/vehicle/catalog.hpp>

#include <dirent.h>

#include <memory>

namespace carhost::console {
namespace {

std::string_view media_type(std::string_view name) {
  if (name.ends_with(".html")) return "text/html; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "";
}

Json as_object(const std::vector<vehicle::Enumerator>& enumerators) {
  std::vector<Json::Member> members;
  members.reserve(enumerators.size());
  for (const vehicle::Enumerator& each : enumerators) members.emplace_back(each.name, each.value);
  return Json::object(members);
}

std::string catalog() {
  std::vector<Json::Member> properties;
  for (const vehicle::StandardProperty& each : vehicle::standard_properties()) {
    properties.emplace_back(
        each.name,
        Json::object({{"unit", each.unit}, {"values", as_object(vehicle::enumerators_of(each.id))}}));
  }
  std::vector<Json::Member> areas;
  for (const std::string_view kind : {"Window", "Mirror", "Seat", "Door", "Wheel"})
    areas.emplace_back(to_upper(kind), as_object(vehicle::enumerators(cat("VehicleArea", kind))));
  return to_text(Json::object({{"properties", Json::object(properties)}, {"areas", Json::object(areas)}}));
}

}  // namespace

Result<Pages> load_pages(const std::string& folder) {
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(::opendir(folder.c_str()), ::closedir);
  if (!listing) return errno_error(folder);
  Pages pages;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the listing is this function's own
  while (const dirent* entry = ::readdir(listing.get())) {
    const std::string path = cat('/', entry->d_name);
    if (media_type(path).empty()) continue;
    std::string content = CARHOST_TRY(read_file(folder + path));
    pages[path == "/index.html" ? "/" : path] = {std::string(media_type(path)), std::move(content)};
  }
  if (!pages.contains("/")) return not_found(folder, " has no index.html");
  pages["/catalog.json"] = {"application/json", catalog()};
  return pages;
}

}  // namespace carhost::console
