# `docker compose up` tracks a simulated walk. Copy .env.example to .env for your own site and radio.
# The stages talk through sockets in the data volume, or through NATS, and may start in any order.

x-image: &image
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      USER_ID: ${SCATTERFIX_USER_ID:-1000}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # rotates

x-stage: &stage
  <<: *image
  volumes:
    - &data data:/data
    - &site ${SCATTERFIX_SITE_DIR:-./deploy/site}:/site
  environment: &environment
    SCATTERFIX_SITE: ${SCATTERFIX_SITE:-demo}
    SCATTERFIX_HEARTBEAT: /tmp/heartbeat
    SCATTERFIX_BROKER: ${SCATTERFIX_BROKER:-}
    SCATTERFIX_KEYS: ${SCATTERFIX_KEYS:-}
  healthcheck: &healthcheck
    test: find "$$SCATTERFIX_HEARTBEAT" -newermt '-10 seconds' | grep -q .
    interval: 10s
    timeout: 5s
    start_period: 120s  # long enough to compile for another processor

x-usb: &usb
  # The whole bus, since a radio gets a new device file each time it is plugged in or reset.
  # The udev rules in deploy/ decide which of its devices can be opened.
  volumes: [*data, *site, /dev/bus/usb:/dev/bus/usb]
  device_cgroup_rules: ["c 189:* rw"]
  group_add: ["${SCATTERFIX_USB_GROUP_ID:-46}"]

services:
  capture:
    <<: *stage
    command: [scatterfix, capture, --data-dir, /data, --source, "${SCATTERFIX_SOURCE:-sim}"]
    environment:
      <<: *environment
      SCATTERFIX_LOOP: ${SCATTERFIX_LOOP:-}
    deploy:
      replicas: ${SCATTERFIX_CAPTURE:-1}

  tracker:
    <<: *stage
    command: [scatterfix, tracker, --data-dir, /data]
    environment:
      <<: *environment
      SCATTERFIX_MAP: ${SCATTERFIX_MAP:-}
      SCATTERFIX_LAG: ${SCATTERFIX_LAG:-}
    deploy:
      replicas: ${SCATTERFIX_TRACKERS:-1}  # more than one needs the profile nats

  api:
    <<: *stage
    command: [scatterfix, api, --data-dir, /data, --host, 0.0.0.0, --port, "${SCATTERFIX_PORT:-8000}"]
    ports:
      - "${SCATTERFIX_PUBLISH_ON:-127.0.0.1}:${SCATTERFIX_PORT:-8000}:${SCATTERFIX_PORT:-8000}"
    environment:
      <<: *environment
      SCATTERFIX_TOKEN: ${SCATTERFIX_TOKEN:-}
      SCATTERFIX_ALLOW_HOST: ${SCATTERFIX_ALLOW_HOST:-}
      SCATTERFIX_HISTORY_DAYS: ${SCATTERFIX_HISTORY_DAYS:-}
      SCATTERFIX_HISTORY_MB: ${SCATTERFIX_HISTORY_MB:-}
      SCATTERFIX_MQTT: ${SCATTERFIX_MQTT:-}
      SCATTERFIX_MQTT_PASSWORD: ${SCATTERFIX_MQTT_PASSWORD:-}

  pluto:
    <<: [*usb, *stage]
    profiles: [pluto]
    command: [scatterfix, capture, --data-dir, /data, --source, "pluto=${SCATTERFIX_PLUTO:-pluto://192.168.2.1}"]

  usrp:
    <<: [*usb, *stage]
    profiles: [usrp]
    command: [scatterfix, capture, --data-dir, /data, --source, "usrp=${SCATTERFIX_USRP:-usrp://type=b200}"]

  rtlsdr:
    <<: [*usb, *stage]
    profiles: [rtlsdr]
    command: [scatterfix, capture, --data-dir, /data, --source, "rtlsdr=${SCATTERFIX_RTLSDR:-rtlsdr://}"]

  nats:
    <<: *image
    profiles: [nats]
    command: [nats-broker, /data, 0.0.0.0, "4222"]
    volumes: [*data]
    ports: ["${SCATTERFIX_PUBLISH_ON:-127.0.0.1}:4222:4222"]

  mosquitto:
    <<: *image
    profiles: [mqtt]
    command: [mqtt-broker, 0.0.0.0, "1883"]
    ports: ["${SCATTERFIX_PUBLISH_ON:-127.0.0.1}:1883:1883"]
    environment:
      SCATTERFIX_MQTT_PASSWORD: ${SCATTERFIX_MQTT_PASSWORD:-}

volumes:
  data:
