#include "tree.hpp"

#include <carhost/testing/support.hpp>

namespace carhost::sway {

View view_titled(const std::string& title) {
  return parse_tree(cat(R"({"nodes": [{"name": "DP-1", "nodes": [{"shell": "xdg_shell", "name": ")", title,
                        R"("}]}]})"))
      ->views.at(0);
}

TEST_CASE("the tree gives outputs, and windows of Wayland, of X11 and in the scratchpad") {
  const Tree tree = *parse_tree(R"({"nodes": [
    {"name": "__i3", "nodes": [{"floating_nodes": [
      {"shell": "xdg_shell", "id": 9, "app_id": "video", "visible": true, "marks": ["_m"]}]}]},
    {"name": "HDMI-A-1", "dpms": false, "nodes": []},
    {"name": "DSI-1", "nodes": [{"nodes": [
      {"shell": "xwayland", "id": 4, "app_id": null, "window_properties": {"class": "Maps"}, "pid": 70,
       "visible": true, "focused": true, "fullscreen_mode": 1}]}]}]})");
  REQUIRE((tree.outputs.size() == 2 && tree.views.size() == 2));
  CHECK((tree.outputs[0].name == "DSI-1" && tree.outputs[0].on && !tree.outputs[1].on));
  CHECK(tree.focused_output == "DSI-1");
  const View& maps = tree.views[0];
  CHECK(
      (maps.app_id == "Maps" && maps.output == "DSI-1" && maps.pid == 70 && maps.visible && maps.fullscreen));
  const View& video = tree.views[1];
  CHECK((video.output.empty() && !video.visible && video.floating && video.marks.at(0) == "_m"));
}

TEST_CASE("a title is bounded, cut between characters, and always UTF-8") {
  const std::string filler(kMaxLabelSize - 1, 'x');
  CHECK(view_titled(filler + "ж and much more").title == filler);
  CHECK(view_titled("李雷").title == "李雷");
  CHECK(view_titled("caf\xE9").title == "café");
}

TEST_CASE("a reply of another form is an error") {
  for (const char* json : {"", "{", "[1]", R"({"nodes": [3]})", R"({"nodes": [{"name": {}}]})"})
    CHECK(parse_tree(json).code() == Code::UNAVAILABLE);
  CHECK(check_reply(R"([{"success": true}])"));
  CHECK(check_reply(R"([{"success": true}, {"success": false, "error": "no"}])").error().message ==
        "sway refused: no");
}

TEST_CASE("only plain words may go into a command") {
  CHECK((is_plain_word("HDMI-A-1") && is_plain_word("/usr/libexec/carhost")));
  for (const char* word : {"", "a b", "a;b", "a,b", "$a", "a\n", "'a'", "[a]"})
    CHECK_FALSE(is_plain_word(word));
}

}  // namespace carhost::sway
