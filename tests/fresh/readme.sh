#!/usr/bin/env bash
# What a new user does first. It runs inside the Debian that `run` has made.
set -euxo pipefail

git clone --quiet file:///trial/carhost.git /root/carhost
cd /root/carhost
PATH=$PWD/build/bin:$PATH

packaging/quickstart run "$@" &
car=$!
until [ -S /run/carhost/socket ]; do
  kill -0 "$car"
  sleep 2
done 2>/dev/null
echo "The demo car is up after $SECONDS s."
carctl status --wait 60
carctl drivingstate get
carctl property set hvac_fan_speed 4 --area row_1_left
carctl property get hvac_fan_speed --area row_1_left --json | grep -E '"value": ?4'
kill "$car"
wait "$car"

packaging/quickstart test "$@"
