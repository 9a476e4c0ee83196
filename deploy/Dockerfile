# Any image will do whose python3 is 3.11 to 3.14 and can make a venv.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
WORKDIR /src
COPY . .
RUN python3 -m venv /opt/yawcast \
    && /opt/yawcast/bin/pip install --no-cache-dir -c constraints.txt . \
    && /opt/yawcast/bin/pip uninstall --yes pip setuptools \
    && find /opt/yawcast -type d -name tests -prune -exec rm -r {} +

FROM ${BASE}
COPY --from=build /opt/yawcast /opt/yawcast
RUN install -d -o 1000 -g 1000 /srv/results
ENV PATH=/opt/yawcast/bin:/usr/local/bin:/usr/bin:/bin HOME=/tmp NUMBA_CACHE_DIR=/var/cache/yawcast
# Compile once here, and not in every UE's container. Numba reads only a cache that it can write.
RUN python -c "import yawcast.cell.services, common.compiled as c; c.prepare()" \
    && chmod -R a+rwX "$NUMBA_CACHE_DIR"
USER 1000:1000
WORKDIR /srv/results
ENTRYPOINT ["yawcast"]
CMD ["--help"]
