"""One sample of each kind of file that a car reads, the manifest that names them, and what each must lead to."""

from support import CHECKOUT, ask, carctl

CONTEXTS = "music navigation voice_command call_ring call alarm notification system_sound".split()

SAMPLES = {
    "car.toml": """schema = 1
development = true
include = ["included.toml"]
[features]
allowed = ["diagnostic"]
[hal]
vehicle = ["vehicle-can", "vehicle-sim"]
audio = ["audio-sim"]
system = ["system-sim"]
apps = ["apps-sim"]
[config]
vehicle-can.buses = [{ mapping = "mapping.toml", replay = "car.log" }]
vehicle-sim = { overrides = ["vehicle.json"], drive = "lap.drive" }
uxrestriction.car_ux_restrictions_map = "restrictions.xml"
audio = { car_audio_configuration = "zones.xml", audio_policy_configuration = "devices.xml" }
power.power_policy = "power.xml"
configuration.car_config = "car_config.json"
diagnostic.code_files = ["codes.txt"]
package.system_folders = ["."]
watchdog = { overuse_configurations = ["overuse.xml"], disk_period_s = 0 }
""",
    "included.toml": """schema = 1
[config.user]
first_user_name = "Zoë"
""",
    "mapping.toml": """dbc = "car.dbc"
[[read]]
property = "PERF_ODOMETER"
signal = "CLUSTER.Odometer"
""",
    "car.dbc": """VERSION ""
BU_: CAR
BO_ 1 CLUSTER: 3 CAR
 SG_ Odometer : 0|24@1+ (0.5,0) [0|1000000] "km" CAR
""",
    "car.log": """(1.000000) can0 001#020000
(1.010000) can0 001#F60000
""",
    "vehicle.json": """{"apiVersion": 1, "properties": [
  {"property": "VehicleProperty::INFO_MAKE", "defaultValue": {"stringValue": "Citroën"}}]}
""",
    "lap.drive": """# Début
0 ENGINE_RPM 1234
""",
    "restrictions.xml": """<?xml version="1.0" encoding="utf-8"?>
<UxRestrictions>
  <RestrictionMapping>
    <DrivingState state="parked"><Restrictions requiresDistractionOptimization="false" uxr="baseline"/></DrivingState>
  </RestrictionMapping>
  <RestrictionParameters><StringRestrictions maxLength="77"/></RestrictionParameters>
</UxRestrictions>
""",
    "zones.xml": f"""<carAudioConfiguration version="1"><zones>
  <zone name="Kabine für alle" isPrimary="true"><volumeGroups><group><device address="bus0">
    {"".join(f'<context context="{name}"/>' for name in CONTEXTS)}
  </device></group></volumeGroups></zone>
</zones></carAudioConfiguration>
""",
    "devices.xml": """<audioPolicyConfiguration>
  <devicePort role="sink" type="AUDIO_DEVICE_OUT_BUS" address="bus0"><gains>
    <gain mode="AUDIO_GAIN_MODE_JOINT" minValueMB="-2300" maxValueMB="0" defaultValueMB="0" stepValueMB="100"/>
  </gains></devicePort>
  <devicePort role="source" type="AUDIO_DEVICE_IN_BUILTIN_MIC" address="mic"/>
</audioPolicyConfiguration>
""",
    "power.xml": """<powerPolicy version="1.0"><policies>
  <policy id="café"><component id="POWER_COMPONENT_MEDIA">off</component></policy>
</policies></powerPolicy>
""",
    "car_config.json": """{"SpeedBump": {
  "acquiredPermitsPerSecond": 0.25, "maxPermitPool": 7, "permitFillDelay": 900}}
""",
    "codes.txt": """P1000 Öltemperatur
P0128 Kühlmittel
""",
    "radio.desktop": """[Desktop Entry]
Type=Application
Exec=radio
Name=Télé
""",
    "overuse.xml": (CHECKOUT / "plugins/watchdog/third_party_overuse.xml").read_text().replace("3072", "3"),
}


def value(host, name):
    return ask(host, "property", "get", name).get("value")


# What shows that a file was read: its names, a question, and the right answer.
PROBES = [
    ("included.toml", lambda host: ask(host, "call", "user", "list")["users"][1]["name"], "Zoë"),
    ("mapping.toml car.dbc car.log", lambda host: value(host, "PERF_ODOMETER"), 123),
    ("vehicle.json", lambda host: value(host, "INFO_MAKE"), "Citroën"),
    ("lap.drive", lambda host: value(host, "ENGINE_RPM"), 1234),
    ("restrictions.xml", lambda host: ask(host, "call", "uxrestriction", "get")["max_string_length"], 77),
    ("zones.xml", lambda host: ask(host, "call", "audio", "get")["zones"][0]["name"], "Kabine für alle"),
    ("devices.xml", lambda host: ask(host, "call", "audio", "get")["zones"][0]["groups"][0]["max_index"], 23),
    ("power.xml", lambda host: "café" in carctl(host, "power", "policies").stdout, True),
    ("car_config.json", lambda host: ask(host, "call", "configuration", "speed_bump")["fill_delay_ms"], 900),
    ("codes.txt", lambda host: ask(host, "diagnostic", "codes")["frames"][0]["description"], "Kühlmittel"),
    ("radio.desktop", lambda host: ask(host, "call", "package", "resolve", '{"name": "radio"}')["title"], "Télé"),
    ("overuse.xml", lambda host: [each["thresholds"]["foreground"] >> 20
                                  for each in ask(host, "call", "watchdog", "configurations")["configurations"]
                                  if each["component"] == "THIRD_PARTY"], [3]),
]
