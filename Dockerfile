FROM python:3.13-slim-trixie AS build
WORKDIR /source
COPY requirements/serve.txt .
RUN python -m venv /opt/inar \
    && /opt/inar/bin/pip install --no-cache-dir --no-deps --requirement serve.txt
COPY . .
RUN /opt/inar/bin/pip install --no-cache-dir --no-deps .

FROM python:3.13-slim-trixie
# Debian keeps only the newest build of a package, so a pin would soon break this one.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends valkey-server \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/inar /opt/inar
RUN useradd --uid 10001 --create-home inar && install -d -o inar -m 700 /data
USER 10001
WORKDIR /home/inar
ENV PATH=/opt/inar/bin:$PATH INAR_HOST=0.0.0.0 INAR_DATA_DIR=/data
# Compiled once here. On another kind of processor a container compiles again as it starts.
RUN python -c "import inar_engine; inar_engine.warm_up()"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=3m \
    CMD ["python", "-c", "import http.client, os, sys; api = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('INAR_PORT', 8000))); api.request('GET', '/readyz'); sys.exit(api.getresponse().status != 200)"]
CMD ["inar", "serve"]
