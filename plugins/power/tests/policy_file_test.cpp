#include "policy_file.hpp"

#include <carhost/testing/support.hpp>

namespace carhost::power {

TEST_CASE("Android's sample policy file loads") {
  const auto path = testing::test_data("android/power/google-sample-power_policy.xml");
  if (!path) return;
  const PolicyCatalog catalog = read_policy_file(*path).value();
  CHECK(catalog.policies.size() == 8);
  CHECK(catalog.groups.at("basic_policy_group") ==
        PolicyGroup{"basic_policy_group", "sample_policy_01", "sample_policy_02"});
  CHECK(catalog.groups.at("mixed_default_policy").wait_for_vhal.empty());
  CHECK(catalog.policies.at("sample_policy_01").off.size() == 11);
  CHECK(catalog.policies.at("sample_policy_02").off == std::vector{Component::BLUETOOTH, Component::WIFI});
  CHECK(catalog.policies.at("sample_policy_03").on.size() == 12);
  CHECK(join(catalog.policies.at(kNoUserInteraction).on) == "BLUETOOTH, WIFI, CELLULAR, ETHERNET, NFC, CPU");
}

TEST_CASE("custom components may come last, and the last of a repeated id or component wins") {
  const testing::TempDir folder;
  const PolicyCatalog catalog = read_policy_file(folder.write("p.xml", R"(<powerPolicy version="1.0">
    <policyGroups defaultPolicyGroup="g"><policyGroup id="g"><defaultPolicy state="On" id="p"/></policyGroup></policyGroups>
    <policies>
      <policy id="p"><component id="POWER_COMPONENT_NFC">on</component></policy>
      <policy id="p">
        <component id="SEATS">off</component><otherComponents behavior="off"/><component id="SEATS">on</component>
      </policy>
    </policies>
    <systemPolicyOverrides>
      <policy id="system_power_policy_no_user_interaction"><component id="FRIDGE">on</component></policy>
    </systemPolicyOverrides>
    <customComponents>
      <customComponent value="1000">SEATS</customComponent><customComponent value="1001">FRIDGE</customComponent>
    </customComponents></powerPolicy>)"))
                                    .value();
  CHECK(catalog.default_group == "g");
  CHECK(catalog.policies.at("p").on == std::vector{Component{1000}});
  CHECK(catalog.policies.at("p").off.size() == 17);
  CHECK(catalog.policies.at(kNoUserInteraction).on.back() == Component{1001});
}

TEST_CASE("each violation in a policy file gives its file, line and cause") {
  // The culprit stands on line 3.
  const auto in_root = [](const std::string& open, const std::string& culprit, const std::string& close) {
    return cat("<powerPolicy version='1.0'>\n", open, '\n', culprit, '\n', close, "</powerPolicy>");
  };
  const auto in_policy = [&](const char* culprit) {
    return in_root("<policies><policy id='p'>", culprit, "</policy></policies>");
  };
  const auto in_group = [&](const char* culprit) {
    return in_root("<policyGroups><policyGroup id='g'>", culprit, "</policyGroup></policyGroups>");
  };
  const auto in = [&](const char* section, const std::string& culprit) {
    return in_root(cat('<', section, '>'), culprit, cat("</", section, '>'));
  };
  const auto in_override = [&](const char* culprit) {
    return in_root(cat("<systemPolicyOverrides><policy id='", kNoUserInteraction, "'>"), culprit,
                   "</policy></systemPolicyOverrides>");
  };
  const std::string empty_override = cat("<policy id='", kNoUserInteraction, "'/>");

  const std::vector<std::pair<std::string, std::string>> cases{
      {"\n\n<powerPolicy version='2.0'/>", "the version is 2.0"},
      {"\n\n<powerPolicy/>", "has no version"},
      {"\n\n<other/>", "the root is <other>"},
      {"<powerPolicy version='1.0'/>\n\n<powerPolicy/>", "second root"},
      {in_root("", "<policies></policy>", ""), "bad XML"},
      {in_root("", "<polices/>", ""), "did you mean 'policies'"},
      {in("policies", "<policy/>"), "<policy> has no id"},
      {in("policies", "<policy id='system_power_policy_mine'/>"), "reserved"},
      {in_policy("<part/>"), "unknown element <part>"},
      {in_policy("<component>on</component>"), "<component> has no id"},
      {in_policy("<component id='POWER_COMPONENT_AUDI'>on</component>"),
       "did you mean 'POWER_COMPONENT_AUDIO'"},
      {in_policy("<component id='POWER_COMPONENT_AUDIO'>ON</component>"), "on or off, not 'ON'"},
      {in_policy("<otherComponents behavior='dim'/>"), "not 'dim'"},
      {in_policy("<otherComponents behavior='on'/><otherComponents behavior='on'/>"), "at most one"},
      {in("policyGroups", "<policyGroup/>"), "<policyGroup> has no id"},
      {in_root("", "<policyGroups defaultPolicyGroup='g'/>", ""), "no policy group 'g'"},
      {in_group("<noDefaultPolicy state='Off'/>"), "not 'Off'"},
      {in_group("<noDefaultPolicy state='On'/><noDefaultPolicy state='On'/>"), "On twice"},
      {in_group("<defaultPolicy state='On'/>"), "<defaultPolicy> has no id"},
      {in_group("<defaultPolicy state='On' id='p'/>"), "no policy 'p'"},
      {in_group("<defaultPolicy state='On' id='system_power_policy_all_on'/>"), "only this file's policies"},
      {in("systemPolicyOverrides", "<policy id='system_power_policy_all_on'/>"),
       "not system_power_policy_all_on"},
      {in("systemPolicyOverrides", empty_override + empty_override), "only one"},
      {in_override("<component id='POWER_COMPONENT_DISPLAY'>on</component>"), "DISPLAY cannot be overridden"},
      {in_override("<otherComponents behavior='on'/>"), "unknown element <otherComponents>"},
      {in("customComponents", "<customComponent value='999'>X</customComponent>"), "from 1000"},
      {in("customComponents", "<customComponent value='1000'/>"), "has no name"},
      {in("customComponents", "<customComponent value='1000'>POWER_COMPONENT_CPU</customComponent>"),
       "standard component"},
  };
  const testing::TempDir folder;
  for (const auto& [text, cause] : cases) {
    const std::string path = folder.write("p.xml", text);
    CHECK_THAT(read_policy_file(path).error().message,
               Catch::StartsWith(path + ":3: ") && Catch::Contains(cause));
  }
}

}  // namespace carhost::power
