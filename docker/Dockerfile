# Build from the checkout's root: docker build -f docker/Dockerfile -t wqn-stream .

# pylsl has no liblsl for Linux on Arm, so the image builds it, for either architecture.
FROM python:3.12-slim AS liblsl
RUN apt-get update && apt-get install --yes --no-install-recommends build-essential ca-certificates cmake git
RUN git clone --depth 1 --branch v1.17.7 https://github.com/sccn/liblsl.git /liblsl \
    && cmake -S /liblsl -B /build -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX=/opt/liblsl \
        -DCMAKE_INSTALL_LIBDIR=lib -DLSL_UNIXFOLDERS=ON \
    && cmake --build /build --parallel 2 && cmake --install /build

FROM python:3.12-slim
COPY --from=liblsl /opt/liblsl/lib /opt/liblsl/lib
ENV PYLSL_LIB=/opt/liblsl/lib/liblsl.so

COPY pyproject.toml README.md LICENSE /source/
COPY wqn_stream /source/wqn_stream
RUN pip install --no-cache-dir /source && rm -r /source && useradd --create-home --uid 10001 wqn

USER wqn
WORKDIR /home/wqn
ENV NUMBA_CACHE_DIR=/home/wqn/.numba
ENV WQN_HTTP_DEFAULT_ADDRESS=0.0.0.0:8080 WQN_HTTP_ADDRESS_FILE=/dev/shm/wqn-address
COPY docker/prepare.py docker/health.py ./
RUN python -c "import pylsl" && python prepare.py

EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["python", "health.py"]
ENTRYPOINT ["wqn-stream"]
CMD ["run"]
