FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/betaspan && /opt/betaspan/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --system --uid 10001 betaspan && install -d -o betaspan -m 700 /data
COPY --from=build /opt/betaspan /opt/betaspan
ENV PATH=/opt/betaspan/bin:$PATH BETASPAN_HOME=/data PYTHONUNBUFFERED=1
USER betaspan
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["betaspan", "serve", "--host", "0.0.0.0", "--port", "8000"]
