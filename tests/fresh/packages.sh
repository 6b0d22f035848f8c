#!/usr/bin/env bash
# What an OEM does with the packages. systemd runs it inside the Debian that `run` has made.
exec >/trial/log 2>&1
set -euxo pipefail
trap 'journalctl --no-pager --unit carhost' EXIT
export DEBIAN_FRONTEND=noninteractive HOME=/root

apt-get -qq install -y --no-install-recommends /trial/*.deb >/dev/null
systemd-analyze verify /lib/systemd/system/carhost.{service,socket} 2>&1 | diff /dev/null -
systemd-analyze security carhost.service | tail -n 1
[ "$(systemctl is-active carhost)" = inactive ]

cat >/etc/carhost/50-simulated.toml <<'TOML'
schema = 1
include = ["/usr/share/carhost/manifests/simulated.toml"]
[plugins.night]
isolation = "process"
network = []
TOML
carhostd --check >/dev/null
systemctl enable --now carhost
carctl status --wait 60
[ "$(stat -c %U "/proc/$(systemctl show --property MainPID --value carhost)")" = carhost ]
python3 -c '
import carhost
with carhost.Car() as car:
    assert not car.host.status().failed
    assert car.drivingstate.get().state.name == "PARKED"'
if runuser -u nobody -- carctl property get PERF_VEHICLE_SPEED; then exit 1; fi

cmake -S /usr/share/carhost/sdk/examples/oem-night -B /trial/oem-night -G Ninja -DBUILD_TESTING=OFF
cmake --build /trial/oem-night
cmake --install /trial/oem-night --prefix /usr
carctl night force NIGHT
carctl plugin swap night /usr/lib/carhost/plugins/oem-night/plugin.toml
carctl plugin list | grep -E '^oem-night .* running'
carctl night get | grep NIGHT

carctl user create Kept
systemctl reload carhost
systemctl kill --signal KILL --kill-whom main carhost
until carctl status --wait 60; do sleep 1; done

echo '# mine' >>/etc/carhost/00-production.toml
before=$(systemctl show --property MainPID --value carhost)
dpkg --install /trial/*.deb >/dev/null
[ "$(systemctl show --property MainPID --value carhost)" != "$before" ]
carctl status --wait 60
carctl user list | grep Kept
grep '# mine' /etc/carhost/00-production.toml

apt-get -qq purge -y carhost >/dev/null
[ "$(systemctl is-active carhost)" = inactive ]
ls /var/lib/carhost/store/*
touch /trial/passed
