# Debian's own Python, since UHD's bindings exist only for that one.
FROM debian:bookworm-slim

RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      ca-certificates libiio0 mosquitto python3-uhd python3-venv uhd-host \
 && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /tmp/source/
COPY firmware /tmp/source/firmware
COPY src /tmp/source/src
RUN python3 -m venv /opt/scatterfix \
 && /opt/scatterfix/bin/pip install --no-cache-dir -c /tmp/source/constraints.txt \
      '/tmp/source[nats,plans,pluto,rtlsdr]' \
 && rm -r /tmp/source
COPY deploy/compile-kernels deploy/mqtt-broker deploy/nats-broker /opt/scatterfix/bin/

# The owner of the site folder on the host, so that the editor can save there.
ARG USER_ID=1000
RUN useradd --uid "$USER_ID" --create-home scatterfix \
 && install -d -m 700 -o scatterfix -g scatterfix /data /site /var/cache/scatterfix
USER scatterfix
WORKDIR /site
ENV PATH=/opt/scatterfix/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    NUMBA_CACHE_DIR=/var/cache/scatterfix \
    PYTHONUNBUFFERED=1 \
    UHD_IMAGES_DIR=/data/uhd-images

# For this machine's processor. On another model the first start compiles them again.
RUN compile-kernels

CMD ["scatterfix", "demo", "--host", "0.0.0.0", "--data-dir", "/data"]
