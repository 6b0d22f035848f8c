#include "catalog.hpp"

#include <carhost/testing/support.hpp>

#include <random>

namespace carhost::package {

Result<App> entry_with(const std::string& lines) {
  return parse_desktop_entry("[Desktop Entry]\nType=Application\nName=My $(App)\n" + lines, "a", "a.desktop");
}

TEST_CASE("Exec is split by the desktop entry's rules, and means nothing to a shell") {
  using Words = std::vector<std::string>;
  const auto command = [](const std::string& exec) {
    return entry_with("Exec=" + exec)->activities.at(0).command;
  };
  CHECK(command("app  --x %U") == Words{"app", "--x"});
  CHECK(command(R"(sh -c 'a "b"' "it's" c\\ d)") == Words{"sh", "-c", "a \"b\"", "it's", "c d"});
  CHECK(command(R"("/my app" "a \\"b\\" \\$c \\\\" "" 5%%)") == Words{"/my app", R"(a "b" $c \)", "", "5%"});
  CHECK(command("app; rm `x` | %c %k") == Words{"app;", "rm", "`x`", "|", "My $(App)", "a.desktop"});
}

TEST_CASE("a faulty entry is refused with its line") {
  for (const char* line : {"Exec=\"open", "Exec=a %z", "Exec=a %", "junk", "Name=Twice", "[Desktop Entry]",
                           "X-Carhost-DistractionOptimized=yes", "X-Carhost-Version=1.2"}) {
    CHECK_THAT(entry_with(line).error().message, Catch::StartsWith("a.desktop:4: "));
  }
  CHECK_FALSE(parse_desktop_entry("", "a", "a.desktop"));
}

TEST_CASE("a damaged entry is read or refused by name") {
  const std::string whole =
      "Exec=\"a b\" %c\\s\nActions=X;\n[Desktop Action X]\nExec=b\nX-Carhost-Regions=eu;\n";
  std::mt19937 random(3);  // NOLINT(cert-msc32-c,cert-msc51-cpp): repeatable on purpose
  for (int round = 0; round < 2000; ++round) {
    std::string text = whole.substr(0, 1 + random() % whole.size());
    for (int i = 0; i < 3; ++i) text[random() % text.size()] = "\"\\%=[]\n;"[random() % 9];
    const auto app = entry_with(text);
    REQUIRE((app ? !app->activities.empty() : app.error().message.starts_with("a.desktop:")));
  }
}

TEST_CASE("the first folder keeps an id, and windows match by id or class") {
  const testing::TempDir folder;
  const std::string head = "[Desktop Entry]\nType=Application\n";
  folder.write("system/kde/maps.desktop",
               "\xEF\xBB\xBF[Desktop Entry]\r\nType=Application\r\nStartupWMClass=Maps\r\n");
  folder.write("system/gone.desktop", "[Desktop Entry]\nHidden=true\n");
  folder.write("system/broken.desktop", "Type=Application\n");
  for (const char* id : {"gone", "broken", "kde-maps", "Maps"})
    folder.write(cat("other/", id, ".desktop"), head);
  const Catalog catalog =
      read_catalog({{folder / "system", Origin::SYSTEM}, {folder / "none"}, {folder / "other"}}, {});
  CHECK(catalog.apps.size() == 2);
  CHECK(catalog.match("Maps") == Name{"kde-maps", "main"});
  CHECK(catalog.match("kde-maps") == Name{"kde-maps", "main"});
  CHECK_FALSE(catalog.match(""));
  CHECK(catalog.faults ==
        std::vector{folder / "system/broken.desktop:1: a key comes before [Desktop Entry]"});
}

}  // namespace carhost::package
