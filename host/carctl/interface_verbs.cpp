#include "carctl/schemas.hpp"
#include "carctl/verbs.hpp"

#include <algorithm>
#include <cstdio>

namespace carhost::carctl {
namespace {

using runtime::Schema;

Status print_message(const Invocation& invocation, const Schema::Method& method, Message message) {
  const Shown shown = CARHOST_TRY(show_message(*method.reply, message, method.is_stream));
  invocation.print(Json::verbatim(shown.json), shown.text);
  return {};
}

/// Prints the reply, or every event until the stream ends.
Status perform(Invocation& invocation, const Schema& schema, const Schema::Method& method,
               const Result<std::string>& request) {
  if (!request) return command::bad_usage(request.error().message);
  Car& car = invocation.car();
  CARHOST_TRY(car.connection());
  const Method address{schema.name, schema.version.major, method.name};
  std::optional<Status> end;
  Handle pending;
  if (method.is_stream) {
    const StreamOptions options{
        .on_interrupted = [] { std::fputs("carctl: the service is away; waiting for it\n", stderr); },
        .on_lost =
            [](std::uint64_t count) {
              std::fputs(cat("carctl: ", count, " events were replaced by newer ones\n").c_str(), stderr);
            },
        .on_end = [&](const Status& status) { end = status; }};
    pending = car.open(
        address, {*request}, [&](Message event) { return print_message(invocation, method, event).ok(); },
        options);
  } else {
    pending = car.call(address, {*request}, {}, [&](const Status& status, Message reply) {
      end = status ? print_message(invocation, method, reply) : status;
    });
  }
  car.run_until([&] { return end.has_value(); });
  return end.value_or(Status());
}

Status list_interfaces(Invocation& invocation) {
  const host::InterfaceList list = CARHOST_TRY(invocation.car().wait(host_of(invocation).list_interfaces()));
  Rows rows = {{"INTERFACE", "VERSION", "STATE", "FOR", "PROVIDERS", "SUMMARY"}};
  std::vector<Json> interfaces;
  for (const host::InterfaceInfo& each : list.interfaces) {
    rows.push_back({each.name, each.version, each.state, each.internal ? "plugins" : "apps",
                    join(each.providers), each.summary.substr(0, each.summary.find(". "))});
    interfaces.push_back(Json::object({{"name", each.name},
                                       {"version", each.version},
                                       {"state", each.state},
                                       {"internal", each.internal},
                                       {"providers", each.providers},
                                       {"summary", each.summary}}));
  }
  invocation.print(interfaces, command::align(rows));
  return {};
}

Status describe(Invocation& invocation) {
  if (invocation.arguments.empty()) return list_interfaces(invocation);
  const SchemaPtr schema = CARHOST_TRY(find_schema(invocation.car(), invocation.arguments[0]));
  invocation.print(Json::verbatim(describe_json(*schema)), describe_text(*schema));
  return {};
}

Status call(Invocation& invocation) {
  const std::vector<std::string>& words = invocation.arguments;
  const SchemaPtr schema = CARHOST_TRY(find_schema(invocation.car(), words[0]));
  const Schema::Method* method = schema->find(words[1]);
  if (method == nullptr)
    return make_error(Code::UNKNOWN, "'", words[0], "' has no method '", words[1], "'",
                      did_you_mean(words[1], schema->method_names()));
  return perform(invocation, *schema, *method,
                 message_from_json(*method->request, words.size() > 2 ? words[2] : "{}"));
}

std::string with_dashes(std::string_view name) {
  std::string word(name);
  std::replace(word.begin(), word.end(), '_', '-');
  return word;
}

Result<Words> suggest_services(Invocation& invocation, std::string_view placeholder) {
  if (placeholder == "SERVICE") return service_names(invocation.car());
  if (placeholder != "METHOD") return Words();
  return CARHOST_TRY(find_schema(invocation.car(), invocation.arguments[0]))->method_names();
}

Words values_of(const Schema::Field& field) {
  if (field.base == Schema::Base::BOOL) return {"true", "false"};
  Words names;
  if (field.values != nullptr) {
    for (const Schema::Enum::Value& value : field.values->values) names.emplace_back(value.name);
  }
  return names;
}

Words suggest_values(const std::vector<Schema::Field>& fields, const Invocation& invocation,
                     std::string_view placeholder) {
  for (const Schema::Field& field : fields) {
    if (to_upper(field.name) == placeholder) return values_of(field);
  }
  std::size_t filled = invocation.arguments.size();
  for (const Schema::Field& field : fields) {
    if (!invocation.has(with_dashes(field.name)) && filled-- == 0) return values_of(field);
  }
  return {};
}

command::Verb verb_of(const SchemaPtr& schema, const Schema::Method& method) {
  const std::vector<Schema::Field>& fields = method.request->fields;
  std::string usage = with_dashes(method.name);
  std::string summary = join(method.doc, "\n");
  for (const Schema::Field& field : fields) {
    usage += cat(" [--", with_dashes(field.name), ' ', to_upper(field.name), ']');
    summary += cat('\n', to_upper(field.name), ": ", type_text(field), field.doc.empty() ? "" : ". ",
                   join(field.doc, " "));
  }
  if (!fields.empty()) usage += fields.size() == 1 ? cat(" [", to_upper(fields[0].name), ']') : " [VALUE...]";
  if (!method.permission.empty()) summary += cat("\nPermission: ", method.permission);

  return {usage, summary,
          [schema, &method, &fields](Invocation& invocation) -> Status {
            // Bare values fill the fields that no option has, in their order.
            std::map<std::string, std::string> words;
            auto bare = invocation.arguments.begin();
            for (const Schema::Field& field : fields) {
              if (const auto word = invocation.option(with_dashes(field.name))) {
                words.emplace(field.name, *word);
              } else if (bare != invocation.arguments.end()) {
                words.emplace(field.name, *bare++);
              }
            }
            if (bare != invocation.arguments.end())
              return command::bad_usage(cat("unexpected argument '", *bare, "'"));
            return perform(invocation, *schema, method, message_from_words(*method.request, words));
          },
          [schema, &fields](Invocation& invocation, std::string_view placeholder) -> Result<Words> {
            return suggest_values(fields, invocation, placeholder);
          }};
}

}  // namespace

Verbs interface_verbs() {
  return {{"describe [SERVICE]", "Lists the interfaces, or shows the methods, permissions and types of one.",
           describe, suggest_services},
          {"call SERVICE METHOD [JSON]", "Calls any method, or follows any stream.", call, suggest_services}};
}

Result<Words> service_names(Car& car) {
  const host::InterfaceList list =
      CARHOST_TRY(car.wait(host::Proxy(car).list_interfaces(command::kWhileTyping)));
  Words names;
  for (const host::InterfaceInfo& each : list.interfaces) {
    if (!each.internal) names.push_back(each.name);
  }
  return names;
}

Result<Verbs> verbs_of_service(const std::string& service, const std::string& socket_path) {
  Car car(socket_path);
  std::string interface = service;
  auto schema = find_schema(car, interface);
  std::replace(interface.begin(), interface.end(), '-', '_');
  if (!schema && interface != service) schema = find_schema(car, interface);
  if (!schema) return schema.error();
  Verbs verbs;
  for (const Schema::Method& method : (*schema)->methods) verbs.push_back(verb_of(*schema, method));
  return verbs;
}

}  // namespace carhost::carctl
